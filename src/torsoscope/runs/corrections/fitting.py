"""Goes through the entries, and keeps count of those that do not fit the run."""

import math
from collections.abc import Callable, Collection
from typing import Any

from torsoscope.core.errors import InputError
from torsoscope.runs.corrections.entries import Entry, choose
from torsoscope.runs.corrections.file import NAME
from torsoscope.runs.reader import Run

# A time read off the page, or rounded by hand, may lie this far outside the run.
_EDGE_S = 0.5


class ConflictError(Exception):
    """The entry asks for what cannot be. Raised before it has changed anything."""


class NotFoundError(ConflictError):
    """The entry names what the run does not have."""


class Fitting:
    """A conflict is a fault of the file, unless the entry is `known`: it fitted once, and it is
    the run that has changed. Such an entry, and any that names nothing, is only reported.
    """

    def __init__(
        self, run: Run, entries: list[Entry], known: Collection[str], required: Entry | None = None
    ) -> None:
        self.run = run
        self.entries = entries
        self._known, self._required = known, required
        self.start_s: float = run.info.get("start_s", 0.0)
        # A run that was killed does not say; its windows do.
        self.end_s: float = run.info.get("end_s") or math.inf
        self.misfits: dict[tuple[str, int], str] = {}
        self.remarks: list[str] = []

    def each(self, kind: str, act: Callable[[Any], None]) -> None:
        for entry in self.entries:
            if entry.kind == kind:
                try:
                    act(entry.values)
                except ConflictError as error:
                    self._refuse(entry, error)

    def fitted(self, kind: str) -> list[Entry]:
        return [e for e in self.entries if e.kind == kind and (kind, e.index) not in self.misfits]

    def fault(self, entry: Entry, cause: object) -> InputError:
        if self._required:
            return InputError(str(cause))
        return InputError(f"{self.run.folder / NAME}, {entry.name}: {cause}")

    def inside(self, key: str, t_s: float) -> float:
        if not self.start_s - _EDGE_S <= t_s <= self.end_s + _EDGE_S:
            raise ConflictError(f"{key} = {t_s:g} lies outside the run; {self._limits()}")
        return min(max(t_s, self.start_s), self.end_s)

    def span(self, from_s: float | None, to_s: float | None) -> tuple[float, float]:
        """The part of it that lies in the run."""
        first_s = max(self.start_s, from_s or 0.0)
        last_s = self.end_s if to_s is None else min(self.end_s, to_s)
        if first_s >= last_s:
            raise ConflictError(f"its span lies outside the run; {self._limits()}")
        return first_s, last_s

    def labels(self, *keys: str) -> list[str]:
        segments = self.run.segments
        return list(dict.fromkeys(x for segment in segments for k in keys for x in segment[k]))

    def label(self, label: str, *keys: str) -> str:
        """As the run spells it."""
        labels = self.labels(*keys)
        same = [x for x in labels if x.strip().casefold() == label.strip().casefold()]
        if not same:
            raise ConflictError(f"the run has no such lead as '{label}'; {choose(label, labels)}")
        return label if label in same else same[0]

    def _limits(self) -> str:
        return f"give seconds between {self.start_s:g} and {self.end_s:g}"

    def _refuse(self, entry: Entry, error: ConflictError) -> None:
        if entry == self._required:
            raise InputError(str(error)) from error
        if not isinstance(error, NotFoundError) and entry.fingerprint not in self._known:
            raise InputError(f"{self.run.folder / NAME}, {entry.name}: {error}") from error
        self.misfits[entry.kind, entry.index] = str(error)
