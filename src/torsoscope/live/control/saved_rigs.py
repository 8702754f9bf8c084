"""The rigs that are kept in the runs folder. Nothing outside that folder is read or written."""

import contextlib
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.live.control.names import checked_name, file_name
from torsoscope.runs.choices import Choices, load_choices
from torsoscope.runs.rig import Rig, read_rig, write_rig
from torsoscope.runs.thresholds_file import write_thresholds
from torsoscope.sources.channels.montage_file import files_named

FOLDER = "rigs"
_THRESHOLDS = ".thresholds.toml"


class SavedRigs:
    def __init__(self, runs: Path) -> None:
        self._runs = runs
        self.folder = runs / FOLDER

    def names(self) -> list[str]:
        """The last one saved comes first."""
        saved_at = {}
        with contextlib.suppress(OSError):
            for path in self.folder.glob("*.toml"):
                if not path.name.endswith(_THRESHOLDS) and path.stem.isprintable():
                    with contextlib.suppress(OSError):
                        saved_at[path.stem] = path.stat().st_mtime
        return sorted(saved_at, key=lambda name: -saved_at[name])

    def path(self, name: str) -> Path:
        return self.folder / f"{name}.toml"

    def read(self, name: str) -> Choices:
        if name not in self.names():
            raise InputError(f"there is no rig {name!r} in {self.folder}")
        rig = read_rig(path := self._inside(self.path(name)))
        for named in filter(None, (rig.montage, rig.thresholds)):
            self._inside(named)
        for points in files_named(rig.montage) if rig.montage and rig.montage.is_file() else ():
            self._inside(points)
        return load_choices(config=path)

    def name_for(self, typed: str) -> str:
        name = checked_name(typed, "rig's name")
        if name in self.names():
            return name
        if not (name := file_name(name)):
            raise InputError("the rig needs a name with a letter or digit; type one")
        return name

    def write(self, name: str, choices: Choices) -> Path:
        path, thresholds = self.path(name), None
        try:
            for ending in (".toml", ".montage.csv", _THRESHOLDS):
                for draft in ("", ".part"):
                    self._inside(self.folder / f"{name}{ending}{draft}")
            self.folder.mkdir(parents=True, exist_ok=True)
            if choices.thresholds:
                thresholds = self.folder / f"{name}{_THRESHOLDS}"
                write_thresholds(part := Path(f"{thresholds}.part"), choices.thresholds)
                part.replace(thresholds)
            rig = Rig(
                settings=choices.settings,
                stream=choices.stream,
                thresholds=thresholds,
                runs=self._runs,
            )
            write_rig(path, rig, choices.montage)
        except OSError as error:
            raise InputError(f"cannot write to {self.folder} ({error.strerror})") from error
        return path

    def _inside(self, path: Path) -> Path:
        if not path.resolve().is_relative_to(self._runs.resolve()):
            raise InputError(
                f"{path.name} lies outside the runs folder, where the page cannot reach; "
                "start the monitor with --config instead"
            )
        return path
