"""What a program may hand to `analyze`, turned into a recording and an analysis."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypedDict

from msgspec.structs import replace
from numpy.typing import ArrayLike

from torsoscope.core.analysis import Analysis, checked_analysis
from torsoscope.core.errors import InputError
from torsoscope.core.montage import Montage
from torsoscope.core.stream import Recording, StreamDescription
from torsoscope.core.thresholds import Thresholds
from torsoscope.runs.choices import Choices, load_choices
from torsoscope.sources import open_recording
from torsoscope.sources.hints import Hints
from torsoscope.sources.matrices.in_memory import array_recording

Input = Recording | Path | str | ArrayLike


class Options(TypedDict, total=False):
    fs: float | None
    unit: str | None
    stream: str | None
    labels: Sequence[str] | None
    preset: str | None
    raw: bool
    config: Path | str | None
    montage: Montage | Path | str | None
    thresholds: Thresholds | Path | str | None


def prepare(given: Any, analysis: Analysis | None, options: Options) -> tuple[Recording, Analysis]:
    """Options win over `analysis`, and that over what the recording says it was analysed with."""
    if unknown := options.keys() - Options.__annotations__:
        raise InputError(
            f"there is no option '{min(unknown)}'; use {', '.join(Options.__annotations__)}"
        )
    if isinstance(analysis, Analysis):
        options = {"montage": analysis.montage, "thresholds": analysis.thresholds, **options}
        analysis = replace(analysis, montage=None, thresholds=None)
    base = None if analysis is None else checked_analysis(analysis)
    choices = _choices(options)
    unit = choices.unit or (base.settings.unit if base else None)
    hints = Hints.checked(options.get("fs"), unit, options.get("stream"))
    recording = _opened(given, hints, options.get("labels"))
    return recording, checked_analysis(
        choices.over(base, recording.description)
        if base
        else choices.resolve(recording.description)
    )


def _choices(options: Options) -> Choices:
    montage: Any = options.get("montage")
    thresholds: Any = options.get("thresholds")
    ready = {"montage": montage} if isinstance(montage, Montage) else {}
    if isinstance(thresholds, dict):
        ready["thresholds"] = thresholds  # type: ignore[assignment]
    loaded = load_choices(
        config=options.get("config"),
        preset=options.get("preset"),
        montage=None if "montage" in ready else montage,
        thresholds=None if "thresholds" in ready else thresholds,
        unit=options.get("unit"),
        raw=options.get("raw", False),
    )
    return replace(loaded, **ready)


def _opened(given: Any, hints: Hints, labels: Sequence[str] | None) -> Recording:
    is_path = isinstance(given, str | os.PathLike)
    is_open = isinstance(getattr(given, "description", None), StreamDescription)
    if not (is_path or is_open):
        return array_recording(given, hints, labels)
    if labels is not None:
        raise InputError("labels name the columns of an array; a recording has its own")
    if is_path:
        return open_recording(given, fs=hints.fs, unit=hints.unit, stream=hints.stream)
    if hints.fs or hints.stream:
        raise InputError("this recording is open already; give fs and stream to open_recording")
    return given
