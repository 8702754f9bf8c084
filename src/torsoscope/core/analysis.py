"""Everything besides the signal that decides a run's results."""

from msgspec import Struct, field

from torsoscope.core.montage import Montage
from torsoscope.core.settings import Settings
from torsoscope.core.thresholds import Thresholds


class Analysis(Struct, frozen=True):
    settings: Settings = field(default_factory=Settings)
    # None: the source's own, if it carries one.
    montage: Montage | None = None
    # None: those derived from the VF paper.
    thresholds: Thresholds | None = None
