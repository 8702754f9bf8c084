"""What the page's set-up shows of a draft, of the streams in reach and of the raw signal."""

from collections.abc import Sequence

import msgspec
import numpy as np

from torsoscope.core.channels import PLAIN
from torsoscope.core.errors import InputError
from torsoscope.core.leads import Leads
from torsoscope.core.montage import ECG12_ELECTRODES, by_standard_name
from torsoscope.core.species import SPECIES
from torsoscope.core.stream import Chunk
from torsoscope.core.units import mv_per_unit
from torsoscope.engine.episodes.given_thresholds import chosen_thresholds
from torsoscope.engine.leads.advice import missing_pieces
from torsoscope.engine.leads.selection import select_leads
from torsoscope.live.control.rig_draft import Draft
from torsoscope.live.inputs.listener import shortest_name, signal_streams
from torsoscope.markers.catalogue import all_markers
from torsoscope.review.requests import Message
from torsoscope.sources.lsl.discovery import Visible

# A trace is the lowest and the highest value in each of so many stretches.
TRACE_BINS = 150
_LEVELS = 255


def streams_shown(visible: list[Visible], attached: Visible | None) -> list[Message]:
    return [
        stream.summary() | {"choose": shortest_name(stream, visible), "used": stream is attached}
        for stream in signal_streams(visible)
    ]


def draft_shown(draft: Draft) -> Message:
    analysis = draft.analysis
    settings, montage = analysis.settings, analysis.montage
    shown: Message = {
        "preset": settings.preset,
        "presets": SPECIES,
        "unit": settings.channels.unit or "",
        "montage": montage and (montage.name or "12-lead electrodes only"),
        "own_thresholds": analysis.thresholds is not None,
        "stream": None,
        "refusal": "",
        "ecg12": False,
        **{key: [] for key in ("channels", "surface", "invasive", "missing", "thresholds")},
        "roles": dict.fromkeys(ECG12_ELECTRODES, ""),
        "notes": [],
        "placeable": [],
    }
    if (stream := draft.description) is None:
        return shown
    roles = draft.roles()
    told = {label.casefold() for label in settings.channels.role_of_label()}
    units = {label.casefold(): unit for label, unit in settings.channels.unit_of_label().items()}
    shown["stream"] = {"name": stream.name, "fs": stream.fs}
    shown["notes"] = roles.notes
    shown["placeable"] = draft.leads_from("", "surface")
    shown["channels"] = [
        {
            **msgspec.structs.asdict(use),
            # An ordinary lead's reason would fill the list.
            "reason": use.reason.removeprefix(PLAIN).removeprefix("; "),
            "mv_per_unit": mv_per_unit(use.unit),
            "role_told": use.label.casefold() in told,
            "unit_told": units.get(use.label.casefold(), ""),
        }
        for use in roles.uses
    ]
    try:
        return shown | _leads_shown(select_leads(stream, analysis), draft)
    except InputError as error:
        return shown | {"refusal": str(error)}


def _leads_shown(leads: Leads, draft: Draft) -> Message:
    thresholds, doubts = chosen_thresholds(leads, draft.analysis)
    markers = {marker.column: marker for marker in all_markers()}
    electrodes = leads.surface.electrodes
    label_of = {name: electrodes[at].label for name, at in by_standard_name(electrodes).items()}
    return {
        "surface": electrodes,
        "invasive": leads.invasive.electrodes,
        "ecg12": leads.ecg12 is not None,
        "roles": {role: label_of.get(role, "") for role in ECG12_ELECTRODES},
        "missing": [missing.piece for missing in missing_pieces(leads)],
        "notes": [*leads.notes, *doubts],
        "thresholds": [
            {"column": c, "label": markers[c].label, "unit": markers[c].unit}
            | msgspec.structs.asdict(threshold)
            for c, threshold in thresholds.items()
            if c in markers
        ],
    }


def traces_shown(chunks: Sequence[Chunk], fs: float) -> Message:
    """Every channel as it arrives, each scaled to its own `spans`, which are in its own unit."""
    n_samples = sum(len(chunk.data) for chunk in chunks)
    per_bin = max(1, n_samples // TRACE_BINS)
    if not (n_bins := min(TRACE_BINS, n_samples)):
        return {"bins": 0, "seconds": 0.0, "spans": [], "levels": b""}
    data = np.concatenate([chunk.data for chunk in chunks])[-n_bins * per_bin :]
    bins = data.reshape(n_bins, per_bin, -1)
    # These two pass over NaN.
    ends = np.stack([np.fmin.reduce(bins, axis=1), np.fmax.reduce(bins, axis=1)]).astype(float)
    ends[~(np.abs(ends) < 1e30)] = np.nan
    lowest = np.fmin.reduce(ends, axis=(0, 1))
    spans = np.fmax.reduce(ends, axis=(0, 1)) - lowest
    shares = np.where(spans > 0, (ends - lowest) / np.where(spans > 0, spans, 1), 0.5)
    # Level 0 is a missing value.
    levels = np.where(np.isnan(ends), 0, 1 + np.round(shares * (_LEVELS - 1))).astype(np.uint8)
    return {
        "bins": n_bins,
        "seconds": len(data) / fs,
        "spans": spans.tolist(),
        "levels": levels.transpose(2, 1, 0).tobytes(),
    }
