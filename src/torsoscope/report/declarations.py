"""The markers, thresholds and electrodes that a run was made with, from its run.json."""

from typing import Any

import msgspec

from torsoscope.core.errors import InputError
from torsoscope.core.marker import Marker
from torsoscope.core.montage import Electrode
from torsoscope.core.plain_words import in_plain_words
from torsoscope.core.thresholds import Thresholds
from torsoscope.runs.reader import Run


def markers_of(run: Run, table: str) -> list[Marker]:
    markers: list[Marker] = _converted(run, run.info.get("markers", []), list[Marker])
    return [marker for marker in markers if marker.table == table]


def thresholds_at(run: Run, t_s: float) -> Thresholds:
    return _converted(run, _segment_at(run, t_s).get("thresholds", {}), Thresholds)


def surface_at(run: Run, t_s: float) -> list[Electrode]:
    segment = _segment_at(run, t_s)
    surface = segment.get("electrodes", [])[: len(segment.get("leads", []))]
    return _converted(run, surface, list[Electrode])


def is_simulated(run: Run) -> bool:
    source = run.info.get("source", {})
    return any(source.get(key, "").casefold().startswith("simulated") for key in ("name", "origin"))


def _segment_at(run: Run, t_s: float) -> dict[str, Any]:
    begun = [segment for segment in run.info.get("segments", []) if segment["start_s"] <= t_s]
    return begun[-1] if begun else run.info


def _converted(run: Run, stored: object, kind: Any) -> Any:
    try:
        return msgspec.convert(stored, kind)
    except msgspec.ValidationError as error:
        path = run.folder / "run.json"
        fault = in_plain_words(error)
        raise InputError(f"{path}: {fault}; restore it, or analyse again") from error
