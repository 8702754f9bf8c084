"""The rig file: settings, stream, montage, thresholds, runs folder and channels in one TOML."""

import os
from pathlib import Path
from typing import Any

import msgspec
import tomli_w
from msgspec import Struct, field

from torsoscope.core.errors import InputError, as_path
from torsoscope.core.montage import Montage
from torsoscope.core.settings import SETTINGS_VERSION, Settings, checked_settings
from torsoscope.runs.toml_file import read_toml
from torsoscope.sources.channels.montage_file import write_montage

PATH_KEYS = ("montage", "thresholds", "runs")
RIG_KEYS = ("stream", *PATH_KEYS)


class Rig(Struct, frozen=True, kw_only=True):
    # Only the settings that the file gives, `channels` among them.
    settings: dict[str, Any] = field(default_factory=dict)
    stream: str | None = None
    montage: Path | None = None
    thresholds: Path | None = None
    runs: Path | None = None


def read_rig(path: Path | str) -> Rig:
    """Its paths are made absolute. The files that they name are not opened."""
    path = as_path(path, "a settings file")
    settings = read_toml(path, SETTINGS_VERSION)
    given = {key: _text(path, key, settings.pop(key)) for key in RIG_KEYS if key in settings}
    if isinstance(channels := settings.get("channels"), dict):
        settings["channels"] = {key: _as_labels(key, value) for key, value in channels.items()}
    checked_settings(settings, str(path), *RIG_KEYS)
    paths = {key: _beside(path, given[key]) for key in PATH_KEYS if given.get(key)}
    return Rig(settings=settings, stream=given.get("stream") or None, **paths)


def write_rig(path: Path | str, rig: Rig, montage: Montage | None = None) -> Rig:
    """Save it, with `montage` beside it as NAME.montage.csv, and return it as it reads back.

    `rig.settings` may hold a ChannelChoices. Nothing is written if a setting is wrong.
    """
    path = as_path(path, "a rig file")
    settings = {k: v for k, v in msgspec.to_builtins(rig.settings).items() if v is not None}
    checked_settings(settings, "the rig")
    paths = {key: getattr(rig, key) for key in PATH_KEYS}
    path.parent.mkdir(parents=True, exist_ok=True)
    if montage is not None:
        paths["montage"] = path.with_suffix(".montage.csv")
        write_montage(_draft(paths["montage"]), montage)
    table: dict[str, Any] = {"version": SETTINGS_VERSION}
    table |= {"stream": rig.stream} if rig.stream else {}
    table |= {key: _relative(to, path.parent) for key, to in paths.items() if to}
    table |= {key: settings[key] for key in Settings.__struct_fields__ if key in settings}
    _draft(path).write_text(tomli_w.dumps(table), "utf-8")
    # A full disk must not cost the rig that was there.
    for finished in (path,) if montage is None else (paths["montage"], path):
        _draft(finished).replace(finished)
    return read_rig(path)


def _draft(path: Path) -> Path:
    return path.with_name(f"{path.name}.part")


def _text(path: Path, key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{path}: `{key}` cannot be {value!r:.60}; give text in quotes")
    if any(character < " " for character in value):  # "D:\runs" holds a carriage return
        raise InputError(f"{path}: `{key}` has a backslash in double quotes; write / instead")
    return value.strip()


def _as_labels(key: str, value: Any) -> Any:
    """One label needs no list, and a numbered channel no quotes."""
    if key in ("unit", "units"):
        return value
    listed = value if isinstance(value, list) else [value]
    return [str(label) if type(label) is int else label for label in listed]


def _beside(rig: Path, text: str) -> Path:
    named = Path(os.path.expanduser(text.replace("\\", "/")))  # noqa: PTH111 (it never raises)
    return Path(os.path.normpath(rig.absolute().parent / named))


def _relative(path: Path, folder: Path) -> str:
    """Relative if it lies in or just above the rig's folder, so that they can move together."""
    path, folder = Path(path).absolute(), folder.absolute()
    if path.is_relative_to(folder.parent):
        return Path(os.path.relpath(path, folder)).as_posix()
    return path.as_posix()
