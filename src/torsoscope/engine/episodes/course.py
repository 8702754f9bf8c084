"""The course of one arrhythmia, VT or VF: how it began, and how and when it ended."""

import math
from bisect import bisect_right
from collections import Counter, deque
from typing import NamedTuple

from torsoscope.core.results import Event, Initiation, Morphology, Termination, Window
from torsoscope.core.settings import HOP_S
from torsoscope.engine.signals import Block, Disturbance

# An arrhythmia that begins within this time of a stimulus or a shock was induced by it.
INDUCTION_S = 1.0
# Clean beats must hold for this long to end it, so that a dropout does not split it. The longer it
# has lasted the less likely it is to stop, so they must hold for a share of its age, up to a limit.
DROPOUT_S, DROPOUT_SHARE, LONGEST_DROPOUT_S = 2.0, 0.1, 6.0
# Without clean beats it is given up after this long.
UNREADABLE_S = 15.0
# A shock has failed once the arrhythmia has been back this long. Less may be the amplifier still
# settling, or the few cycles that often outlive a successful shock.
FAILED_SHOCK_S = 4.0
# What had long gone on, and stops soon after a shock, was stopped by it: soon is a share of its
# age, up to a limit. Wander and chest compressions pass for VF in that time.
LATE_SHARE, LATEST_S = 0.3, 12.0
# After a shock it takes this long to see that VF is still there.
AFTER_SHOCK_S = 3.0
# A shock that stops VF for 5 s has worked, by the usual definition. What follows then is another
# episode, so from this time half as much of another rhythm will do.
WORKED_S = 6.0
# VF that comes back passes for VT at first, so that counts for less.
VT_WEIGHT = 0.375
# An amplifier may overload again and again after one shock, but this much arrhythmia parts two.
BETWEEN_SHOCKS_S = 1.0
# It takes this much to part a shock from what only may be another: the verdict trails the signal.
BEFORE_SUSPECT_S = 2.5
# What may be a shock gives way to one that is, or to a far longer one, if this much parts them.
AFTER_SUSPECT_S = 0.3
# A change of rhythm this close to a disturbance is not a clean one.
NEAR_S = 1.0
# Stimuli this close, 10 a second, are a burst.
BURST_S = 0.105
_MARKS_KEPT = 64


class Ending(NamedTuple):
    end_s: float
    termination: Termination
    n_shocks: int
    # The shock that ended it, if nothing but that effect has shown it to be one.
    events: tuple[Event, ...] = ()


class _Mark(NamedTuple):
    """A shock, or a disturbance that is one if the arrhythmia ends there."""

    start_s: float
    lasted_s: float
    certain: bool

    @property
    def over_s(self) -> float:
        """From when on a window of the arrhythmia speaks against it."""
        return self.start_s + min(self.lasted_s, NEAR_S)


class Surroundings:
    """What came before an arrhythmia."""

    def __init__(self, since_s: float) -> None:
        self.stimulus_s = self.shock_s = self._burst_s = -math.inf
        # The last readable window of another rhythm.
        self.other_s = -math.inf
        self.earliest_onset_s = since_s

    def note(self, block: Block) -> None:
        for t_s in block.stimuli_s:
            if t_s - self.stimulus_s <= BURST_S:
                self._burst_s = t_s
            self.stimulus_s = t_s
        if block.shocks_s:
            self.shock_s = block.shocks_s[-1]

    def beginning(self, onset_s: float | None, t_s: float) -> tuple[float, Initiation]:
        """Of an arrhythmia that is detected at `t_s`, and seems to have begun at `onset_s`."""
        # What a burst drives is not yet the heart's own.
        earliest_s = max(self.earliest_onset_s, self._burst_s)
        onset_s = t_s if onset_s is None else min(max(onset_s, earliest_s), t_s)
        if self.other_s < self.shock_s > t_s - UNREADABLE_S:
            # The amplifier's recovery hides the onset of what a shock induces.
            return max(self.shock_s, self.earliest_onset_s), "induced"
        if max(self.stimulus_s, self.shock_s) >= onset_s - INDUCTION_S:
            return onset_s, "induced"
        return onset_s, "spontaneous" if self.other_s >= onset_s - INDUCTION_S else "unknown"


class Course:
    """Collects the signs of an end, which count only while the arrhythmia has not come back."""

    def __init__(self, onset_s: float, detected_s: float) -> None:
        self.onset_s, self.last_s = onset_s, detected_s
        self.n_shocks = 0
        self._shocks_s: deque[float] = deque(maxlen=_MARKS_KEPT)
        self._disturbances: dict[float, Disturbance] = {}  # by their starts
        # Its latest windows: their times, and for how long it had been seen by each.
        self._seen_at_s: deque[float] = deque([onset_s], maxlen=round(4 * UNREADABLE_S / HOP_S))
        self._seen_for_s: deque[float] = deque([0.0], maxlen=self._seen_at_s.maxlen)
        self._shapes: Counter[Morphology] = Counter()
        # Since it was last seen: where it stopped in hindsight, and since when beats are clean.
        self._offset_s: float | None = None
        self._clean_s: float | None = None
        # The latest shock, or what may be one, and how much of another rhythm has followed.
        self._struck_s, self._other_for_s = -math.inf, 0.0

    @property
    def morphology(self) -> Morphology:
        return max(self._shapes, key=self._shapes.__getitem__, default="")

    def note(self, block: Block) -> None:
        for t_s in block.shocks_s:
            if t_s > self.onset_s:
                self._shocks_s.append(t_s)
                self.n_shocks += 1
                self._strike(t_s)
        if block.disturbance:
            self.disturb(block.disturbance)

    def disturb(self, now: Disturbance) -> None:
        if now.start_s > self.onset_s:
            self._disturbances[now.start_s] = now
            if len(self._disturbances) > _MARKS_KEPT:
                del self._disturbances[min(self._disturbances)]
            if now.shock_like:
                self._strike(now.start_s)

    def _strike(self, t_s: float) -> None:
        if t_s > self._struck_s and (
            self._struck_s < self.onset_s or self._seen(self._struck_s, t_s) >= BETWEEN_SHOCKS_S
        ):
            self._struck_s, self._other_for_s, self._clean_s = t_s, 0.0, None

    def goes_on(self, window: Window, conviction: float) -> None:
        self.last_s = window.t_s
        self._seen_at_s.append(window.t_s)
        self._seen_for_s.append(self._seen_for_s[-1] + conviction * HOP_S)
        self._offset_s = self._clean_s = None
        self._other_for_s = 0.0
        if window.morphology:
            self._shapes[window.morphology] += 1

    def is_over(self, window: Window, offset_s: float | None, *, clean: bool) -> bool:
        """Take a window of another rhythm; `offset_s` is where the classifier puts the change."""
        t_s = window.t_s
        if window.rhythm not in ("unknown", "artifact"):
            if self._offset_s is None:
                recent = offset_s is not None and offset_s > self.last_s - UNREADABLE_S
                self._offset_s = offset_s if recent else self.last_s
            if not clean:
                self._clean_s = None
            elif self._clean_s is None:
                self._clean_s = t_s
            self._other_for_s += HOP_S * (VT_WEIGHT if window.rhythm == "vt" else 1)
            # A shock explains the change, so the rhythm after it need not be clean.
            struck = (
                self._struck_s > self.onset_s and self._seen(self._struck_s, t_s) < FAILED_SHOCK_S
            )
            worked = t_s - max(self._struck_s, self.last_s) >= WORKED_S
            if struck and self._other_for_s >= AFTER_SHOCK_S / (2 if worked else 1):
                return True
        age_s = self.last_s - self.onset_s
        needed_s = min(max(DROPOUT_S, DROPOUT_SHARE * age_s), LONGEST_DROPOUT_S)
        if self._struck_s > self.last_s - BETWEEN_SHOCKS_S:
            needed_s = max(needed_s, AFTER_SHOCK_S)
        held = self._clean_s is not None and t_s - self._clean_s >= needed_s
        return held or t_s - self.last_s >= UNREADABLE_S

    def ending(self, lost_s: float) -> Ending:
        """At a shock, at a change of rhythm, or else at `lost_s`, where it was last seen."""
        stop_s = self.last_s if self._offset_s is None else self._offset_s
        if mark := self._ending_mark(stop_s):
            n_shocks = self.n_shocks - sum(t_s > mark.start_s for t_s in self._shocks_s)
            if mark.certain:
                return Ending(mark.start_s, "shocked", n_shocks)
            event = Event(mark.start_s, "shock", "an abrupt artefact that ended the arrhythmia")
            return Ending(mark.start_s, "shocked", n_shocks + 1, (event,))
        termination: Termination = "unknown" if self._clean_s is None else "self-terminated"
        if self._offset_s is None:
            stop_s, termination = lost_s, "interrupted"
        for start_s, each in sorted(self._disturbances.items(), reverse=True):
            if start_s - NEAR_S <= stop_s and self._seen(each.end_s, stop_s) < 2 * NEAR_S:
                stop_s = min(stop_s, start_s)
                termination = "interrupted" if termination == "interrupted" else "unknown"
        return Ending(max(stop_s, self.onset_s), termination, self.n_shocks)

    def _ending_mark(self, stop_s: float) -> _Mark | None:
        """The first shock after which the arrhythmia did not come back."""
        marks = [_Mark(t_s, 0.0, True) for t_s in self._shocks_s]
        if self._offset_s is not None:  # only another rhythm bears out a suspect
            suspects = (each for each in self._disturbances.values() if each.shock_like)
            marks += [_Mark(each.start_s, each.end_s - each.start_s, False) for each in suspects]
        mark = None
        for later in sorted(marks):
            if mark is None or self._supersedes(later, mark):
                mark = later
        if mark is None:
            return None
        allowed_s = FAILED_SHOCK_S
        if self._offset_s is None:  # whatever came back is still going on
            allowed_s = BEFORE_SUSPECT_S
        elif mark.certain:
            allowed_s = min(max(allowed_s, LATE_SHARE * (mark.start_s - self.onset_s)), LATEST_S)
        return mark if self._seen(mark.over_s, stop_s) < allowed_s else None

    def _supersedes(self, later: _Mark, mark: _Mark) -> bool:
        if not mark.certain and (later.certain or later.lasted_s > 2 * mark.lasted_s):
            same = later.certain and later.start_s - mark.start_s < NEAR_S
            return same or self._seen(mark.start_s, later.start_s) >= AFTER_SUSPECT_S
        needed_s = BETWEEN_SHOCKS_S if later.certain else BEFORE_SUSPECT_S
        return self._seen(mark.over_s, later.start_s) >= needed_s

    def _seen(self, from_s: float, to_s: float) -> float:
        """For how long the arrhythmia was seen between the two times, each window by conviction."""
        first, last = (bisect_right(self._seen_at_s, t_s) - 1 for t_s in (from_s, to_s))
        if last <= first:
            return 0.0 if first >= 0 or to_s <= from_s else math.inf
        return self._seen_for_s[last] - self._seen_for_s[first] if first >= 0 else math.inf


def has_beats_slower_than(window: Window, cycle_ms: float) -> bool:
    """Peaks of an arrhythmia that the classifier misses pass for beats, but not for slow ones."""
    return window.rhythm == "beats" and (window.heart_rate_bpm or 0) * cycle_ms < 60_000
