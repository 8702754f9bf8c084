"""Turns an exception in one part of the analysis into a warning, so that the rest goes on."""

import logging
import os
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from torsoscope.core.results import Event

# A part that keeps failing is reported again after this much signal.
REPEAT_S = 60.0

R = TypeVar("R")
Ts = TypeVarTuple("Ts")

logger = logging.getLogger(__name__)


class Failures:
    def __init__(self) -> None:
        self.pending: list[str] = []
        self._reported_s: dict[str, float] = {}

    def add(self, part: str, error: Exception) -> None:
        if os.environ.get("TORSOSCOPE_STRICT"):  # for tests, where a hidden failure helps nobody
            raise error
        logger.debug("%s failed", part, exc_info=error)
        self.add_text(f"Skipped {part}: {type(error).__name__}: {error}")

    def add_text(self, text: str) -> None:
        self.pending.append(text)

    def guard(self, part: str, function: Callable[[*Ts], R], *arguments: *Ts) -> R | None:
        """The function's result, or None if it raised."""
        try:
            return function(*arguments)
        except Exception as error:
            self.add(part, error)
            return None

    def take(self, t_s: float) -> list[Event]:
        events = []
        for text in self.pending:
            part = text.partition(":")[0]
            if t_s - self._reported_s.get(part, -REPEAT_S) >= REPEAT_S:
                self._reported_s[part] = t_s
                events.append(Event(t_s, "warning", text))
        self.pending.clear()
        return events
