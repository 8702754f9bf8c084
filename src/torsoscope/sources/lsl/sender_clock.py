"""When a sample was taken, on this machine's clock, by what its sender has stamped it."""

import math

from torsoscope.sources.lsl.library import local_clock

# LSL keeps six minutes at most. A first stamp that is older is on a clock of the device's own.
MAX_AGE_S = 600.0
# A stamp this near to its arrival is on the LSL clock.
_NEAR_S = 1.0
# Stamps that are counted from a nominal rate drift. Lateness that creeps past `_CREEP_FROM_S`
# more slowly than any two crystals differ is taken for that; a link that is too slow is faster.
_CREEP = 5e-4
_CREEP_FROM_S = 0.5
_PERIOD_S = 1.0


class SenderClock:
    """Stamps that go on unbroken are believed, however late they come.

    Those on another clock than LSL's still tell how much later than at first they come.
    """

    def __init__(self, is_on_this_machine: bool) -> None:
        # Until the offset between two machines has been measured, stamps tell no age.
        self._guessed_offset_s = 0.0 if is_on_this_machine else None
        self._is_measured = False
        self._shift_s: float | None = None
        self._has_jumped = False
        self._last = -math.inf
        self._age_s = 0.0
        self._period_ends = 0.0
        self._ages_s: list[float] = []

    def jumped(self) -> None:
        """The next stamp does not follow from the last, though its sample does."""
        self._has_jumped = True

    def taken_at(self, stamp: float, offset_s: float | None) -> float:
        """Of a sample that has just come. `offset_s` is liblsl's measure, if it has one yet."""
        now = local_clock()
        if offset_s is not None and not self._is_measured:
            self._is_measured, self._shift_s, self._last = True, None, -math.inf
        offset_s = self._guessed_offset_s if offset_s is None else offset_s
        age_s = now - stamp - (offset_s or 0.0)
        if math.isfinite(age_s):
            if self._has_jumped:
                self._anchor(0.0 if abs(age_s) < _NEAR_S else age_s - self._age_s, now)
            elif self._shift_s is None:
                is_believed = offset_s is not None and -_NEAR_S < age_s < MAX_AGE_S
                self._anchor(0.0 if is_believed else age_s, now)
            age_s = self._steadied(age_s, now)
        else:
            age_s = self._age_s
        self._last = min(now, max(self._last, now - age_s))
        self._age_s = now - self._last
        return self._last

    def _anchor(self, shift_s: float, now: float) -> None:
        self._shift_s, self._has_jumped = shift_s, False
        self._period_ends, self._ages_s = now + _PERIOD_S, []

    def _steadied(self, age_s: float, now: float) -> float:
        """Judged by whole periods, so that one wild stamp moves nothing."""
        shift_s = self._shift_s or 0.0
        self._ages_s.append(age_s - shift_s)
        if now >= self._period_ends and len(self._ages_s) > 1:
            if max(self._ages_s) < 0:  # no sample comes from the future
                shift_s += max(self._ages_s)
            elif _CREEP_FROM_S < min(self._ages_s) < _NEAR_S:
                shift_s += _CREEP * _PERIOD_S
            self._anchor(shift_s, now)
        return age_s - shift_s
