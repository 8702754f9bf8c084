"""Follows whether a ventricular rhythm repeats itself. Times are in human seconds."""

from torsoscope.core.results import Morphology
from torsoscope.engine.rhythm.history import FS, History
from torsoscope.engine.rhythm.lead_votes import LEAST
from torsoscope.engine.rhythm.repetition import LONGEST_LAG, STRETCH, repetition

# The repetition is measured after this many samples, and averaged over about this many measures.
EVERY, AVERAGED = 30, 5
# The mean match from which a rhythm is monomorphic, and how far it must fall to stop being so.
# Noise averages out over many leads, which also show a turn of the axis less than one may.
MONOMORPHIC, MONOMORPHIC_IN_MANY, HYSTERESIS = 0.8, 0.86, 0.06
MANY_LEADS = 3
# A larger map is sampled evenly: its neighbouring leads are nearly alike.
MOST_LEADS = 64
# With less than this share of the power, the newest stretch is the pause that ends a run.
PAUSE_POWER = 0.3


class MorphologyFollower:
    def __init__(self, history: History) -> None:
        self._history = history
        self.forget()

    def forget(self) -> None:
        self.name: Morphology = ""
        self.match = self.cycle_s = 0.0
        self._count = self._due = 0

    def measure(self, since: int) -> None:
        """Take in the latest cycles of a rhythm that began at sample `since`, if that is due."""
        ring, usable_from = self._history.ring, self._history.usable_from
        if ring.stop < self._due:
            return
        start = max(since, ring.stop - STRETCH - LONGEST_LAG, int(usable_from.min()))
        if ring.stop - start < LEAST:
            return
        leads = self._history.ready(ring.stop - start)
        leads = leads[:: 1 + (len(leads) - 1) // MOST_LEADS]
        match, cycle, newest_power = repetition(ring.view(start, ring.stop).take(leads, axis=1))
        self._due = ring.stop + EVERY
        if self.name and newest_power < PAUSE_POWER:
            return
        self._count = min(self._count + 1, AVERAGED)
        needed = MONOMORPHIC_IN_MANY if len(leads) >= MANY_LEADS else MONOMORPHIC
        if self.name == "monomorphic":
            needed -= HYSTERESIS
        self.match += (match - self.match) / self._count
        if match >= needed or self.name != "monomorphic":  # a spoiled stretch keeps the cycle
            self.cycle_s = cycle / FS
        self.name = "monomorphic" if self.match >= needed else "polymorphic"
