"""What the user says about a file, and how it combines with what the file says."""

import math
from numbers import Real
from pathlib import Path
from typing import Any

from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.core.units import is_garbled, mv_per_unit


class Hints(Struct, frozen=True):
    fs: float | None = None
    unit: str | None = None
    stream: str | None = None

    @classmethod
    def checked(cls, fs: Any, unit: Any, stream: Any = None) -> "Hints":
        if fs is not None and not (isinstance(fs, Real) and 0 < float(fs) < math.inf):
            given = f"{fs:g}" if isinstance(fs, Real) else repr(fs)
            raise InputError(f"--fs {given} is no sampling rate. Give it in Hz, such as --fs 1000.")
        if unit is not None and (not isinstance(unit, str) or mv_per_unit(unit) is None):
            raise InputError(
                f"--unit {unit!r} is no voltage. Use mV, uV, V or a step such as '5 uV'."
            )
        return cls(None if fs is None else float(fs), unit, None if stream is None else str(stream))

    def rate(self, path: Path, stated: float | None, notes: list[str]) -> float:
        """The file's own rate in Hz, or else the user's. A disagreement is added to `notes`."""
        if stated is None or not (math.isfinite(stated) and stated > 0):
            if self.fs is None:
                raise InputError(f"{path.name} states no sampling rate. Give it in Hz with --fs.")
            return float(self.fs)
        if self.fs is not None and not math.isclose(self.fs, stated, rel_tol=1e-6):
            notes.append(f"--fs {self.fs:g} was not used: the file states {stated:g} Hz.")
        return stated

    def voltage(self, path: Path, stated: str, notes: list[str]) -> str:
        """The file's own voltage unit, or else the user's. A disagreement is added to `notes`."""
        if mv_per_unit(stated) is None:
            if self.unit is None:
                only = f", only {stated.strip()!r}" if stated.strip() else ""
                raise InputError(
                    f"{path.name} states no voltage unit{only}. "
                    "Give it with --unit: mV, uV, or the step of one count, such as '5 uV'."
                )
            note = f"The unit {stated.strip()!r} cannot be read: {self.unit} is used, as set."
            if is_garbled(stated) and note not in notes:
                notes.append(note)
            return self.unit
        note = (
            f"--unit {self.unit} was not used for channels that state {stated}. "
            "To replace a stated unit, set `unit` under [channels] in a --config."
        )
        if self.unit and mv_per_unit(self.unit) != mv_per_unit(stated) and note not in notes:
            notes.append(note)
        return stated
