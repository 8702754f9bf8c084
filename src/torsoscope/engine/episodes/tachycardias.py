"""Sustained VT: VT that lasts 30 s, or that does not stop by itself."""

import math
from collections import deque
from statistics import median
from typing import Protocol

from msgspec.structs import replace

from torsoscope.core.results import Event, Tachycardia, Window
from torsoscope.core.settings import HOP_S, Species
from torsoscope.engine.episodes.course import (
    INDUCTION_S,
    Course,
    Ending,
    Surroundings,
    has_beats_slower_than,
)
from torsoscope.engine.signals import Block, Disturbance

SUSTAINED_S = 30.0
# VF often begins with a few regular cycles, and nobody treats a run as short as this.
ESTABLISHED_S = 4.0
# A run is salvos if beats were shown for more than this share of it.
BROKEN_SHARE = 0.15
# Beats with a cycle this many times the tachycardia's are another rhythm.
SLOWER = 1.15
# Stands in for a cycle that was not measured: this share of the resting RR.
USUAL_CYCLE_SHARE = 0.45
# Pacing has ended VT if this many stimuli, faster than it, came this close to its end.
OVERDRIVE_STIMULI, OVERDRIVE_S = 3, 2.0
# Ten minutes of windows.
_CYCLES_KEPT = 6000


class Runs(Protocol):
    """The latest run of VT or VF, as the rhythm classifier sees it in hindsight."""

    @property
    def run_onset_s(self) -> float | None: ...
    @property
    def run_offset_s(self) -> float | None: ...
    @property
    def cycle_ms(self) -> float | None: ...
    @property
    def conviction(self) -> float: ...
    @property
    def jolt(self) -> Disturbance | None: ...


class _Run:
    def __init__(self, row: Tachycardia) -> None:
        # Its number is 0 until it is known to be sustained.
        self.row = row
        self.course = Course(row.onset_s, row.detected_s)
        self.cycles_ms: deque[float] = deque(maxlen=_CYCLES_KEPT)
        self.stimuli_s: deque[float] = deque(maxlen=OVERDRIVE_STIMULI)
        self.overdriven_s = -math.inf
        # For how long beats were shown within it, and since it was last seen.
        self.broken_s = self.beating_s = 0.0

    def unbroken(self, t_s: float) -> bool:
        """Whether it is one tachycardia up to `t_s`, and not salvos with beats between them."""
        return self.broken_s <= BROKEN_SHARE * (t_s - self.row.onset_s)


class TachycardiaTracker:
    """Follows every run of VT outside an episode of VF, and returns those that are sustained."""

    def __init__(self, species: Species) -> None:
        self._usual_cycle_ms = USUAL_CYCLE_SHARE * species.rr_ms
        self._count = 0
        self._run: _Run | None = None
        self._before = Surroundings(-math.inf)

    @property
    def under_way(self) -> bool:
        return self._run is not None

    def note(self, block: Block) -> None:
        self._before.note(block)
        if (run := self._run) is None:
            return
        run.course.note(block)
        for t_s in block.stimuli_s:
            run.stimuli_s.append(t_s)
            if len(run.stimuli_s) == OVERDRIVE_STIMULI:
                paced_ms = 1000 * (t_s - run.stimuli_s[0]) / (OVERDRIVE_STIMULI - 1)
                if paced_ms < self._cycle_ms(run):
                    run.overdriven_s = t_s

    def step(self, window: Window, runs: Runs, s1s2_ms: float | None) -> list[Tachycardia | Event]:
        t_s, run = window.t_s, self._run
        if run and runs.jolt:
            run.course.disturb(runs.jolt)
        if window.rhythm == "vt":
            run = self._run = run or self._open(t_s, runs, s1s2_ms)
            run.course.goes_on(window, runs.conviction)
            run.broken_s, run.beating_s = run.broken_s + run.beating_s, 0.0
            if runs.cycle_ms:
                run.cycles_ms.append(runs.cycle_ms)
            # The verdict trails the last beat, so 30 s are certain only somewhat later.
            lasted = t_s - run.row.onset_s >= SUSTAINED_S + ESTABLISHED_S / 2 and run.unbroken(t_s)
            changed = run.course.n_shocks != run.row.n_shocks if run.row.tachycardia else lasted
            return [self._publish(run, run.course.n_shocks)] if changed else []
        if window.rhythm not in ("unknown", "artifact"):
            self._before.other_s = t_s
        if run is None:
            return []
        run.beating_s += HOP_S * (window.rhythm == "beats")
        clean = t_s - run.overdriven_s > OVERDRIVE_S / 2 and (
            window.rhythm == "asystole"
            or has_beats_slower_than(window, SLOWER * self._cycle_ms(run))
        )
        if run.course.is_over(window, runs.run_offset_s, clean=clean):
            return self._close(run, run.course.ending(run.course.last_s))
        return []

    def leading_to(self, vf_onset_s: float) -> Tachycardia | None:
        """The run, sustained or not, that was under way when VF began."""
        run = self._run
        if run is None or not run.row.onset_s < vf_onset_s <= run.course.last_s + INDUCTION_S:
            return None
        # Unless a stimulus or a shock has come between.
        provoked_s = max(self._before.stimulus_s, self._before.shock_s)
        return run.row if provoked_s < run.row.detected_s else None

    def give_way(self, vf_onset_s: float) -> list[Tachycardia | Event]:
        """An episode of VF has opened."""
        if (run := self._run) is None:
            return []
        ending = run.course.ending(run.course.last_s)
        if ending.termination == "shocked" or ending.end_s < vf_onset_s - ESTABLISHED_S:
            return self._close(run, ending)
        return self._close(run, Ending(vf_onset_s, "", run.course.n_shocks))

    def interrupt(self, t_s: float) -> list[Tachycardia | Event]:
        """The signal ended or broke off at `t_s`."""
        closed = self._close(self._run, self._run.course.ending(t_s)) if self._run else []
        self.begin_after(t_s)
        return closed

    def begin_after(self, t_s: float) -> None:
        self._before = Surroundings(t_s)

    def _cycle_ms(self, run: _Run) -> float:
        return run.cycles_ms[-1] if run.cycles_ms else self._usual_cycle_ms

    def _open(self, t_s: float, runs: Runs, s1s2_ms: float | None) -> _Run:
        onset_s, initiation = self._before.beginning(runs.run_onset_s, t_s)
        return _Run(
            Tachycardia(
                tachycardia=0,
                onset_s=onset_s,
                detected_s=t_s,
                initiation=initiation,
                s1s2_ms=s1s2_ms if initiation == "induced" else None,
            )
        )

    def _publish(self, run: _Run, n_shocks: int) -> Tachycardia:
        self._count += not run.row.tachycardia
        morphology = run.course.morphology
        steady = morphology == "monomorphic" and run.cycles_ms
        run.row = replace(
            run.row,
            tachycardia=self._count,
            morphology=morphology,
            cycle_ms=round(median(run.cycles_ms), 1) if steady else None,
            n_shocks=n_shocks,
        )
        return run.row

    def _close(self, run: _Run, ending: Ending) -> list[Tachycardia | Event]:
        """An ending without a termination is the onset of VF."""
        self._run = None
        end_s = self._before.earliest_onset_s = max(ending.end_s, run.row.onset_s)
        row = replace(run.row, end_s=end_s, termination=ending.termination or "vf")
        if row.termination in ("self-terminated", "unknown") and (
            run.overdriven_s >= end_s - OVERDRIVE_S
        ):
            row = replace(row, termination="paced")
        cut_short = row.termination in ("shocked", "paced") or (
            row.termination == "vf" and run.course.morphology == "monomorphic"
        )
        needed_s = ESTABLISHED_S if cut_short else SUSTAINED_S
        if not row.tachycardia and (end_s - row.onset_s < needed_s or not run.unbroken(end_s)):
            return []
        run.row = row
        return [*ending.events, self._publish(run, ending.n_shocks)]
