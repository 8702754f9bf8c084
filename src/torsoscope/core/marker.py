"""A marker's declaration, and the values measured for it."""

import math
import re
from typing import Literal

from msgspec import Struct, field
from msgspec.structs import replace

from torsoscope.core.arrays import Floats


class Marker(Struct, frozen=True, kw_only=True):
    """Declared once; tables, messages, page, report and reference docs follow from it."""

    column: str
    label: str
    unit: str
    meaning: str  # one line, for the page
    paper: str
    table: Literal["window", "beat"]
    min_leads: int = 1
    decimals: int = 1  # on the page
    # Also given lead by lead: in beat_leads.csv and on the maps.
    per_lead: bool = False
    # Measured on sock or catheter channels.
    invasive: bool = False
    # Position among the markers shown by default, from 1; None: on request.
    featured: int | None = None
    # The column whose noise floor this is.
    floor_of: str = ""


def floor_of(marker: Marker) -> Marker:
    """Declares what noise alone would make `marker` read: `twr_floor_pct` for `twr_pct`."""
    name, unit = re.split(r"_(?=pct$|mv)", marker.column, maxsplit=1)
    return replace(
        marker,
        column=f"{name}_floor_{unit}",
        label=f"{marker.label} floor",
        meaning=f"How much of {marker.label} the noise between beats could explain",
        paper="",
        per_lead=False,
        featured=None,
        floor_of=marker.column,
    )


class Measured(Struct):
    """Values by column. What cannot be measured has a reason and no value."""

    values: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    # One value per surface lead (per invasive lead for invasive markers); NaN is missing.
    per_lead: dict[str, Floats] = field(default_factory=dict)

    def put(self, column: str, value: float, reason: str = "not measurable") -> None:
        """Keep `value` if it is finite, and `reason` if it is not."""
        if math.isfinite(value):
            self.values[column] = float(value)
        else:
            self.reasons[column] = reason

    def update(self, other: "Measured") -> None:
        self.values.update(other.values)
        self.reasons.update(other.reasons)
        self.per_lead.update(other.per_lead)
