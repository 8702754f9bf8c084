"""Turns changes of the trigger channels into events."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.results import Event
from torsoscope.engine.stimulation.defibrillator import Defibrillator

# A BioSemi status word keeps its own flags above the trigger inputs.
TRIGGER_BITS = 0xFFFF
# A floating trigger input would otherwise bury every other event.
MOST_PER_SECOND = 25


class Triggers:
    def __init__(
        self,
        columns: tuple[int, ...],
        labels: list[str],
        fs: float,
        defibrillator: str | tuple[str, ...] = (),
    ) -> None:
        self._channels = [(column, labels[column]) for column in columns]
        self._fs = fs
        # Idle inputs need not be zero, so the first value is no event.
        self._codes: dict[int, int] = {}
        self._first_codes: dict[int, int] = {}
        self._idle: dict[int, bytes] = {}  # each channel's latest word, as it is stored
        self._second, self._count = -1, 0
        self.defibrillator = Defibrillator(defibrillator)
        # When it fired, during the latest scan.
        self.fired_s: list[float] = []

    def warnings(self, t_s: float) -> list[Event]:
        labels = [label for _, label in self._channels]
        remedy = f"use {', '.join(labels)}" if labels else "the signal has none"
        return [
            Event(t_s, "warning", f"defibrillator: '{name}' is no trigger channel; {remedy}")
            for name in self.defibrillator.unknown_channels(labels)
        ]

    def scan(self, data: NDArray[Any], origin_s: float, first: int) -> list[Event]:
        """`data[0]` is sample `first` after `origin_s`."""
        changes, self.fired_s = [], []
        for column, label in self._channels:
            words = data[:, column]
            if (stored := words.tobytes()) == self._idle.get(column, b"") * len(words):
                continue
            self._idle[column] = stored[-words.itemsize :]
            for row in (0, *(np.flatnonzero(words[1:] != words[:-1]) + 1).tolist()):
                word = float(words[row])
                if not word.is_integer():  # missing, or smeared by resampling
                    continue
                code = int(word) & TRIGGER_BITS
                if code != (before := self._codes.setdefault(column, code)):
                    self._codes[column] = code
                    first_code = self._first_codes.setdefault(column, before)
                    t_s = origin_s + (first + row) / self._fs
                    changes.append((t_s, f"{label} = {code}"))
                    if self.defibrillator.is_change(label, first_code, before, code):
                        self.fired_s.append(t_s)
        return [event for change in sorted(changes) for event in self._limit(*change)]

    def _limit(self, t_s: float, text: str) -> list[Event]:
        if int(t_s) != self._second:
            self._second, self._count = int(t_s), 0
        self._count += 1
        if self._count == MOST_PER_SECOND:
            text += " (further changes in this second are not listed)"
        return [Event(t_s, "trigger", text)] if self._count <= MOST_PER_SECOND else []
