"""The engine's memory that outlasts a gap."""

from dataclasses import dataclass

from torsoscope.core.leads import Leads
from torsoscope.core.settings import Settings
from torsoscope.engine.conditioning import LeadQuality
from torsoscope.engine.episodes import EpisodeTracker
from torsoscope.engine.failures import Failures
from torsoscope.engine.phases import Phases
from torsoscope.engine.repolarization import Repolarization
from torsoscope.engine.triggers import Triggers


@dataclass
class RunContext:
    """Lasts the whole run."""

    settings: Settings
    episodes: EpisodeTracker
    phases: Phases
    failures: Failures
    site: str = ""
    n_beats: int = 0


@dataclass
class SegmentContext:
    """Lasts until the stream changes its shape."""

    leads: Leads
    fs: float
    quality: LeadQuality
    triggers: Triggers
    repolarization: Repolarization
    amplitude_checked: bool = False
