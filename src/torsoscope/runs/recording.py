"""The way from a run folder back to its recording, and to how that was analysed."""

import os
from pathlib import Path
from typing import Any

import msgspec

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.montage import IGNORED_GROUP, Electrode, Montage
from torsoscope.core.settings import Settings
from torsoscope.core.stream import Recording, StreamDescription, described
from torsoscope.core.thresholds import Thresholds
from torsoscope.runs.fingerprint import fingerprint
from torsoscope.runs.reader import Run
from torsoscope.runs.spared import spare_parts
from torsoscope.sources import open_recording
from torsoscope.sources.file_recording import FileRecording

# A killed run's tables may reach a little further than its recording.
END_TOLERANCE_S = 5.0


def stem_of(file: Path) -> str:
    """The name of the folder for a recording's tables."""
    # Windows drops the dots and spaces at the end of a folder's name, and then misses it.
    return Path(file.name.removesuffix(".gz")).stem.rstrip(". ") or "recording"


def recording_entry(recording: Recording, folder: Path) -> dict[str, Any]:
    """What run.json needs to find a file again, whether it or the folder is moved or neither."""
    if not isinstance(recording, FileRecording) or recording.path is None:
        return {}
    path = recording.path.resolve()
    try:
        near = Path(os.path.relpath(path, folder.resolve()))
    except ValueError:  # on another drive
        near = path
    return {
        "recording": near.as_posix(),
        "recording_path": path.as_posix(),
        "recording_options": msgspec.to_builtins(recording.hints),
        "recording_fingerprint": fingerprint(path),
    }


def find_recording(run: Run) -> Path | None:
    info, folder = run.info, run.folder
    places = [folder / info[key] for key in ("recording", "recording_path") if info.get(key)]
    if stated := next(filter(Path.exists, places), None):  # Open Ephys records into a folder
        return stated
    if info.get("mode") == "live":  # a run names its recording only when it ends
        places += [*sorted(folder.glob("recording_*.xdf")), *spare_parts(run)]
    elif name := Path(info.get("source", {}).get("origin", "")).name:
        places += [near / name for near in (folder, *folder.resolve().parents[:2])]
    return next((place for place in places if place.is_file()), None)


def last_known(run: Run) -> str:
    """Where its recording was, for a message that it is not found."""
    info = run.info
    return str(info.get("recording_path") or info.get("recording") or info["source"]["origin"])


def open_signal(run: Run, file: Path | None = None) -> tuple[Recording, Analysis]:
    """The run's recording, or `file` in its place, and the analysis that gave its tables."""
    source = run.info.get("source")
    if source is None:
        raise InputError(f"{run.folder} ended before its first sample; there is no signal")
    path = file or find_recording(run)
    if path is None:
        raise InputError(
            f"the recording of {run.folder} ({last_known(run)}) was not found; "
            "put it into that folder, or name it with --recording"
        )
    settings = msgspec.convert(run.info["settings"] | {"definitions": run.definitions}, Settings)
    options = run.info.get("recording_options") or {"fs": source["fs"], "unit": settings.unit}
    recording = open_recording(path, **options)
    description = _description_at(recording, run.info["start_s"])
    same_shape = (description.fs, len(description.channels)) == (source["fs"], source["n_channels"])
    if not same_shape or recording.duration_s < run.info.get("end_s", 0) - END_TOLERANCE_S:
        raise InputError(
            f"{path.name} is not the recording of {run.folder}, which had {source['n_channels']} "
            f"channels at {source['fs']:g} Hz up to {run.info.get('end_s', 0):g} s; "
            "name that one with --recording"
        )
    return recording, _analysis(run, settings, description)


def _description_at(recording: Recording, t_s: float) -> StreamDescription:
    return described(recording, recording.items(t_s))[0] if t_s > 0 else recording.description


def _analysis(run: Run, settings: Settings, description: StreamDescription) -> Analysis:
    if "analysis" in run.info:
        given = msgspec.convert(run.info["analysis"], Analysis)
        return Analysis(settings, given.montage, given.thresholds)
    if run.info["mode"] == "live" and description.analysis:
        recorded = description.analysis
        stored = msgspec.structs.replace(recorded.settings, definitions=settings.definitions)
        return msgspec.structs.replace(recorded, settings=stored)
    # Early folders kept only the outcome: the electrodes that were used, and the thresholds.
    used = msgspec.convert(run.info["segments"][0]["electrodes"], list[Electrode])
    labels = {electrode.label for electrode in used}
    electrodes = [
        *(msgspec.structs.replace(e, group=e.group or "surface") for e in used),
        *(
            Electrode(channel.label, group=IGNORED_GROUP)
            for channel in description.channels
            if channel.label not in labels
        ),
    ]
    thresholds = msgspec.convert(run.info["thresholds"], Thresholds)
    return Analysis(settings, Montage(tuple(electrodes)), thresholds)
