"""Cut-offs between organized and disorganized VF, with where they come from."""

from typing import Literal

from msgspec import Struct

THRESHOLDS_VERSION = 1
# Between the labels in `leads`, and between presets if there were several.
SEPARATOR = ", "


class Threshold(Struct, frozen=True):
    threshold: float
    # The side of the threshold that means disorganized.
    direction: Literal["above", "below"]
    origin: str = ""
    # Fractions.
    auc: float | None = None
    sensitivity: float | None = None
    specificity: float | None = None
    # Why this one deserves less trust, if it does.
    caution: str = ""
    # What it was calibrated on, if that is known: the preset, and the leads' labels.
    preset: str = ""
    leads: str = ""

    def disorganized(self, value: float) -> bool:
        return value > self.threshold if self.direction == "above" else value < self.threshold


# By marker column.
Thresholds = dict[str, Threshold]
