"""The user's analysis options, checked, and laid over what a recording itself asks for."""

from difflib import get_close_matches
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct, field

from torsoscope.core.analysis import Analysis
from torsoscope.core.channels import judge_channel
from torsoscope.core.errors import InputError
from torsoscope.core.montage import Montage
from torsoscope.core.settings import checked_settings
from torsoscope.core.stream import StreamDescription
from torsoscope.core.thresholds import Thresholds
from torsoscope.core.units import mv_per_unit
from torsoscope.runs.rig import Rig, read_rig
from torsoscope.runs.thresholds_file import read_thresholds
from torsoscope.sources import open_recording
from torsoscope.sources.channels.montage_file import read_montage
from torsoscope.sources.file_recording import FileRecording
from torsoscope.sources.xdf.foreign import SeveralStreamsError


class Choices(Struct, frozen=True):
    # Only the settings that the user gave.
    settings: dict[str, Any] = field(default_factory=dict)
    montage: Montage | None = None
    thresholds: Thresholds | None = None
    # Of the rig file: the stream to attach to, and the folder for new runs.
    stream: str | None = None
    runs: Path | None = None
    # The unit was given as an option, so it replaces the one that a sender states.
    unit_wins: bool = False

    @property
    def unit(self) -> str | None:
        """For a reader, whose file may state none."""
        unit: str | None = self.settings.get("channels", {}).get("unit", self.settings.get("unit"))
        return unit

    def open(
        self, file: Path | str, fs: float | None = None, stream: str | None = None
    ) -> FileRecording:
        """Open a recording. The rig's stream picks among several, but a file need not hold it."""
        try:
            return open_recording(file, fs=fs, unit=self.unit, stream=stream)
        except SeveralStreamsError:
            if stream or not self.stream:
                raise
            return open_recording(file, fs=fs, unit=self.unit, stream=self.stream.partition("@")[0])

    def resolve(self, description: StreamDescription, *, live: bool = False) -> Analysis:
        return self.over(description.analysis or Analysis(), description, live=live)

    def over(
        self,
        recorded: Analysis,
        description: StreamDescription | None = None,
        *,
        live: bool = False,
    ) -> Analysis:
        settings = msgspec.to_builtins(recorded.settings) | self.settings
        senders = description if description and (live or _is_xdf(description)) else None
        replaces = "unit" in settings["channels"] or (
            senders and _states_another(senders, self.unit)
        )
        if self.unit_wins and replaces:
            settings["channels"] = settings["channels"] | {"unit": self.unit}
        return Analysis(
            checked_settings(settings, "the settings"),
            self.montage or recorded.montage,
            self.thresholds or recorded.thresholds,
        )


def load_choices(
    *,
    config: Path | str | None = None,
    preset: str | None = None,
    montage: Path | str | None = None,
    thresholds: Path | str | None = None,
    unit: str | None = None,
    raw: bool = False,
) -> Choices:
    """Options win over the `config` file."""
    rig = read_rig(config) if config else Rig()
    options: dict[str, Any] = {"preset": preset, "unit": unit, "raw": raw}
    settings = rig.settings | {key: value for key, value in options.items() if value}
    if unit and "unit" in settings.get("channels", {}):
        settings["channels"] = settings["channels"] | {"unit": unit}
    checked = checked_settings(settings, "the options")
    if "preset" in settings:
        settings["preset"] = checked.preset
    for key, option, named in (
        ("montage", montage, rig.montage),
        ("thresholds", thresholds, rig.thresholds),
    ):
        if named and not option and not named.is_file():
            raise InputError(
                f"{config}: `{key}` names {named}, which is no file; paths start beside the rig"
            )
    montage, thresholds = montage or rig.montage, thresholds or rig.thresholds
    return Choices(
        settings,
        read_montage(montage) if montage else None,
        known_thresholds(thresholds) if thresholds else None,
        rig.stream,
        rig.runs,
        unit_wins=bool(unit),
    )


def _is_xdf(description: StreamDescription) -> bool:
    """XDF, our recordings included, keeps a sender's header; other files are calibrated."""
    endings = (".xdf", ".xdfz", ".xdf.gz")
    return description.analysis is not None or description.source.lower().endswith(endings)


def _states_another(description: StreamDescription, unit: str | None) -> bool:
    """Whether all leads state one unit, and not this one.

    Where they differ, or some state none, no one unit can be meant for them all: it fills gaps.
    """
    channels = description.channels
    leads = [c for c in channels if judge_channel(c).role not in ("trigger", "ignore")]
    stated = {mv_per_unit(channel.unit) for channel in leads}
    return len(stated) == 1 and not stated & {None, mv_per_unit(unit or "")}


def known_thresholds(path: Path | str) -> Thresholds:
    from torsoscope.markers.catalogue import all_markers  # loads numba

    thresholds = read_thresholds(path)
    columns = [marker.column for marker in all_markers() if marker.table == "window"]
    if unknown := thresholds.keys() - {marker.column for marker in all_markers()}:
        name = min(unknown)
        near = [column for column in columns if column.startswith(name.lower())]
        near += get_close_matches(name, columns)
        hint = f"did you mean [{near[0]}]?" if near else f"use {', '.join(columns)}"
        raise InputError(f"{path}: [{name}] is no marker; {hint}")
    if not thresholds.keys() & columns:
        raise InputError(f"{path} names no window marker; name its tables {', '.join(columns)}")
    return thresholds
