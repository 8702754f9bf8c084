"""Whether a user's own thresholds were made for this lead set and this heart."""

from collections.abc import Sequence

from msgspec.structs import replace

from torsoscope.core.analysis import Analysis
from torsoscope.core.labels import some
from torsoscope.core.leads import Leads
from torsoscope.core.thresholds import SEPARATOR, Threshold, Thresholds
from torsoscope.engine.episodes.default_thresholds import thresholds_for
from torsoscope.markers.catalogue import ECG12_PREFIX

# Lead sets that share this much are one rig, with a few electrodes left off.
SAME_LEADS_SHARE = 0.9
# How the origin begins in a file that `calibrate` wrote.
CALIBRATED = "calibrated on"
_UNCHECKED = "The thresholds name no lead set or species: check that they were made for this one."


def chosen_thresholds(leads: Leads, analysis: Analysis) -> tuple[Thresholds, tuple[str, ...]]:
    """Those that apply, with a caution on each that may not fit, and notes that say so."""
    if not analysis.thresholds:
        return thresholds_for(leads, analysis.settings), ()
    thresholds, notes = {}, []
    for column, threshold in analysis.thresholds.items():
        # The equivalent 12-lead ECG is the same lead set on any rig.
        labels = () if column.startswith(ECG12_PREFIX) else leads.surface.labels
        doubts = _doubts(threshold, labels, analysis.settings.preset)
        cautions = (threshold.caution, *(d for d in doubts if d not in threshold.caution))
        thresholds[column] = replace(threshold, caution="; ".join(filter(None, cautions)))
        notes += [f"The thresholds were {doubt}: run calibrate." for doubt in doubts]
        if threshold.origin.startswith(CALIBRATED) and not (threshold.preset or threshold.leads):
            notes.append(_UNCHECKED)
    return thresholds, tuple(dict.fromkeys(notes))


def same_leads(first: Sequence[str], second: Sequence[str]) -> bool:
    one, other = ({label.strip().casefold() for label in labels} for labels in (first, second))
    return len(one & other) >= SAME_LEADS_SHARE * len(one | other)


def _doubts(threshold: Threshold, labels: Sequence[str], preset: str) -> list[str]:
    doubts = []
    if threshold.preset and preset not in threshold.preset.split(SEPARATOR):
        doubts.append(f"calibrated on {threshold.preset} hearts, not on {preset}")
    # Split alike, in case a label holds a comma.
    own, here = threshold.leads.split(","), SEPARATOR.join(labels).split(",")
    if threshold.leads and labels and not same_leads(own, here):
        named = some([label.strip() for label in own])
        doubts.append(f"calibrated on another lead set ({named}), not on these {len(labels)}")
    return doubts
