"""Recognises a shock by what it does to most leads at once, whatever the amplifier's range.

A shock is abrupt, takes the signal away for a while, and gives it back. An electrode that is
pulled at drifts to the rail, large waves only touch it, and a cable that is out stays out.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from torsoscope.core.arrays import Floats, Ints, Mask
from torsoscope.core.kernels import lean_kernel
from torsoscope.engine.conditioning.faults import FEW_LEADS, PINNED_TICKS, STILL_MV, FaultFinder
from torsoscope.engine.signals import TICK_S, Disturbance

# A lead's usual level, excursion and swing are means over about this many ticks.
USUAL_TICKS = round(2.0 / TICK_S)
LEARN_TICKS = round(1.0 / TICK_S)
# A step is this many usual swings in a tick, and at least this high.
STEP_RATIO, STEP_MV = 3.5, 1.0
# Displaced is this many usual excursions from the level (twice a sine's peak), and at least so far.
DISPLACED_RATIO, DISPLACED_MV = 3.0, 1.5
# Polarized electrodes displace the signal within this time of the step, and for about this long.
STEP_TICKS, DISPLACED_S = round(0.3 / TICK_S), 1.5
# A shock takes the signal from its usual range to a rail, and holds it there, within this time.
RISE_S = 2.5 * TICK_S
# No wave of the heart stays at a rail, or so far from its level, for this long.
LOST_S = 0.275
# A tug at an electrode is mostly over sooner than this.
CERTAIN_S = 0.475
# Amplifiers and defibrillators' monitors are back within this time.
BLANK_S = 8.0
# Signal lost again this soon is the same disturbance, and no defibrillator recharges any faster.
SAME_S = 2.0
# A contact that is loose has lost the signal within this time before, or loses it so briefly.
TROUBLE_S, CHATTER_S = 5.0, 0.175
# Only a shock moves even a single lead so far.
MASSIVE_MV = 50.0
# A lead that stands still now and then is coarsely quantised, not blanked.
LIVELY_TICKS = round(5.0 / TICK_S)

_LEVEL, _EXCURSION, _SWING = range(3)


@dataclass
class _Upset:
    """A disturbance while it is being weighed."""

    start_s: float
    abrupt: bool
    # The signal simply stopped.
    blanked: bool
    expected: bool
    # The signal had already been lost just before.
    troubled: bool
    end_s: float = -math.inf
    # For how long the signal was dead, and either dead or displaced.
    dead_s: float = 0.0
    lost_s: float = 0.0
    # The latest and the longest unbroken part of the latter: waves keep crossing their level.
    spell_s: float = 0.0
    longest_s: float = 0.0
    overloaded: bool = False
    # The longest time that it was dead without a break.
    stillest_s: float = 0.0
    reported: bool = False

    @property
    def shock_like(self) -> bool:
        lasting = self.lost_s >= LOST_S and self.longest_s >= LOST_S / (2 if self.dead_s else 1)
        return self.abrupt and lasting

    @property
    def chatters(self) -> bool:
        return not self.overloaded and self.stillest_s < min(CHATTER_S, self.dead_s - TICK_S / 2)

    def is_certain(self, *, many_leads: bool) -> bool:
        if not self.shock_like or self.troubled or self.end_s - self.start_s > BLANK_S:
            return False
        if not many_leads and (self.chatters or not self.expected):
            return False  # one loose electrode does as much
        if self.blanked:
            # Samples go missing for many reasons, so a mere blank counts only during VT or VF.
            polarized = self.lost_s > self.dead_s
            if self.dead_s >= LOST_S:
                return self.expected or polarized
            return self.lost_s >= CERTAIN_S and self.dead_s >= LOST_S / 2
        if self.overloaded or (many_leads and self.dead_s > 0 and self.longest_s >= LOST_S):
            return True
        return self.dead_s >= LOST_S and self.lost_s >= CERTAIN_S

    def gives_way(self, t_s: float, step_s: float, *, dead: bool) -> bool:
        """A shock often follows the handling of electrodes, or a large wave."""
        free_s = t_s - self.end_s - TICK_S
        if not self.abrupt and not self.dead_s:
            return free_s > TICK_S / 2
        if self.dead_s or self.overloaded:
            return not self.reported and step_s > self.end_s and free_s > LOST_S
        return (dead or not self.shock_like) and step_s > self.end_s and free_s > TICK_S / 2


class ShockFinder:
    def __init__(self, faults: FaultFinder, n_leads: int) -> None:
        self._faults = faults
        self._usual = np.zeros((3, n_leads))
        self._judged: Mask = np.ones(n_leads, dtype=np.bool_)
        self._ticks = self._dead_ticks = 0
        self._still_tick = -LIVELY_TICKS
        # (tick, time) of the latest step.
        self._step = (-LIVELY_TICKS, 0.0)
        self._absent_s, self._was_absent = -math.inf, False
        self._upset: _Upset | None = None
        self._signalled_s: deque[float] = deque()
        self._shock_s = self._trouble_s = -math.inf
        # Of the latest tick: what disturbed it, and whether the amplifier has yet to recover.
        self.disturbance: Disturbance | None = None
        self.overloaded = False

    def signal(self, t_s: float) -> None:
        """The rig says that its defibrillator fired."""
        self._signalled_s.append(t_s)

    def step(
        self, t_s: float, missing: Ints, good: Mask, locate: Callable[[bool], float], expected: bool
    ) -> list[tuple[float, str]]:
        """Take the tick that the fault finder has just seen; return each new shock and its sign.

        `locate` gives the time of the tick's steepest step or, with True, of its last movement.
        `expected` says that VT or VF is under way.
        """
        faults, upset = self._faults, self._upset
        self._ticks += 1
        if upset and t_s - upset.end_s > SAME_S:
            upset = self._upset = None
        if good is not self._judged and good.any():  # a blank takes every lead out
            self._judged = good
        early = upset is not None and upset.abrupt and t_s - upset.start_s <= DISPLACED_S
        learning = 0.0 if early else 1 / min(self._ticks, USUAL_TICKS)
        stepped, displaced, still, absent = _compare(
            faults.lowest, faults.highest, missing, self._judged, learning, self._usual
        )
        if not (upset or stepped or displaced or still or absent or faults.overloaded):
            self._dead_ticks, self._was_absent, self.disturbance = 0, False, None
            shocks = self._confirm(t_s, dead=False, overloaded=False) if self._signalled_s else []
            self.overloaded = bool(shocks)
            return shocks
        learnt = self._ticks > LEARN_TICKS
        lively = self._ticks - self._still_tick > LIVELY_TICKS
        dead = still and learnt and (absent or displaced or lively)
        if still and not dead:
            self._still_tick = self._ticks
        self._dead_ticks = self._dead_ticks + 1 if dead else 0
        overloaded = faults.overloaded and self._ticks > 1
        # Of several steps the first counts, unless that may have been a QRS.
        follows = (early or expected) and self._ticks - self._step[0] <= STEP_TICKS
        if (stepped or overloaded) and not follows:
            self._step = (self._ticks, locate(False))
        if absent and not self._was_absent:
            self._absent_s = t_s - TICK_S
        self._was_absent = absent
        self.disturbance = None
        if dead or overloaded or (displaced and learnt):
            self._lose(t_s, locate, expected, dead=dead, displaced=displaced or overloaded)
        shocks = self._confirm(t_s, dead=dead, overloaded=overloaded)
        self.overloaded = (
            overloaded or bool(shocks) or (self._dead_ticks >= PINNED_TICKS and not absent)
        )
        return shocks

    def _lose(
        self, t_s: float, locate: Callable[[bool], float], expected: bool, *, dead: bool,
        displaced: bool,
    ) -> None:  # fmt: skip
        upset, (step_tick, step_s) = self._upset, self._step
        stepped = self._ticks - step_tick <= STEP_TICKS
        if upset is None or upset.gives_way(t_s, step_s, dead=dead):
            blanked = dead and not displaced and not stepped
            start_s = step_s if stepped else locate(True) if dead else t_s - TICK_S
            if stepped and 0 < start_s - self._absent_s < PINNED_TICKS * TICK_S:
                start_s = self._absent_s  # the first swing was off the scale
            troubled = self._trouble_s > max(t_s - TROUBLE_S, self._shock_s + BLANK_S)
            upset = self._upset = _Upset(start_s, stepped or blanked, blanked, expected, troubled)
        # A low rail leaves no room for a high step.
        upset.abrupt |= dead and t_s - upset.start_s < RISE_S
        overloaded = self._faults.overloaded
        if dead or overloaded or t_s - upset.start_s <= DISPLACED_S:
            upset.spell_s = TICK_S + (upset.spell_s if t_s - upset.end_s < 1.5 * TICK_S else 0)
            upset.longest_s = max(upset.longest_s, upset.spell_s)
            upset.end_s = t_s
            upset.lost_s += TICK_S
            if dead and upset.dead_s >= LOST_S / 2:
                self._trouble_s = t_s
            upset.dead_s += TICK_S * dead
            upset.overloaded |= overloaded and not dead
            upset.stillest_s = max(upset.stillest_s, self._dead_ticks * TICK_S)
            if dead or overloaded or upset.shock_like:
                self.disturbance = Disturbance(upset.start_s, t_s, upset.shock_like)

    def _confirm(self, t_s: float, *, dead: bool, overloaded: bool) -> list[tuple[float, str]]:
        found, upset = [], self._upset
        while self._signalled_s and self._signalled_s[0] <= t_s:
            found.append((self._signalled_s.popleft(), "signalled by the defibrillator"))
        if upset:
            jump_mv = self._faults.jump_mv
            many = int(np.count_nonzero(self._judged)) > FEW_LEADS
            massive = overloaded and not self.overloaded and jump_mv > (0 if many else MASSIVE_MV)
            if massive or (upset.is_certain(many_leads=many) and not dead and not upset.reported):
                upset.reported = True
                sign = "blanking" if upset.blanked else "shock or amplifier overload"
                found.append((self._step[1] if massive else upset.start_s, sign))
        shocks = []
        for shock_s, sign in found:
            if shock_s - self._shock_s > SAME_S:
                self._shock_s = shock_s
                shocks.append((shock_s, sign))
        return shocks


@lean_kernel
def _compare(
    lowest: Floats, highest: Floats, missing: Ints, judged: Mask, learning: float, usual: Floats
) -> tuple[bool, bool, bool, bool]:
    """Whether most leads made a step, are displaced, stand still, and lack samples."""
    n_leads = n_stepped = n_displaced = n_still = n_absent = 0
    for lead in range(len(lowest)):
        swing, middle = highest[lead] - lowest[lead], (highest[lead] + lowest[lead]) / 2
        if learning == 1:
            usual[_LEVEL, lead] = middle
        away = abs(middle - usual[_LEVEL, lead])
        if judged[lead]:
            n_leads += 1
            n_stepped += swing > max(STEP_MV, STEP_RATIO * usual[_SWING, lead])
            n_displaced += away > max(DISPLACED_MV, DISPLACED_RATIO * usual[_EXCURSION, lead])
            n_still += swing < STILL_MV
            n_absent += missing[lead] > 0
        if swing >= STILL_MV:
            usual[_LEVEL, lead] += learning * (middle - usual[_LEVEL, lead])
            # A lone jolt must not deafen the lead to the shock that follows it.
            most = STEP_RATIO * usual[_SWING, lead] + DISPLACED_MV
            usual[_EXCURSION, lead] += learning * (min(away, most) - usual[_EXCURSION, lead])
            usual[_SWING, lead] += learning * (min(swing, most) - usual[_SWING, lead])
    half = n_leads // 2
    return n_stepped > half, n_displaced > half, n_still > half, n_absent > half


def steepest_row(rows: Floats) -> int:
    return 1 + int(np.abs(np.diff(rows, axis=0)).sum(axis=1).argmax())


def last_moving_row(rows: Floats) -> int:
    moving = np.count_nonzero(np.abs(np.diff(rows, axis=0)) >= STILL_MV, axis=1)
    return 1 + int(np.flatnonzero(2 * moving > rows.shape[1]).max(initial=0))
