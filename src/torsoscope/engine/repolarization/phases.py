"""The operator's phases, the baseline, and each marker's change from it."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec.structs import replace

from torsoscope.core.results import Baseline, Beat, Event, Phase
from torsoscope.core.species import Species
from torsoscope.engine.delineation.time_scale import largest_scale
from torsoscope.engine.repolarization.baseline import BaselineValues, Candidates, in_words
from torsoscope.engine.repolarization.baseline_choice import UNDONE
from torsoscope.engine.repolarization.like_beats import RESTART_BEATS
from torsoscope.engine.repolarization.summary import Tally, comparable

# A phase's summary is returned after its first beat, and then this often.
SUMMARY_EVERY_BEATS = 20


class _Replaced(NamedTuple):
    """What held until the baseline was set at `t_s`."""

    t_s: float
    baseline: BaselineValues | None
    wanted: bool
    phase: str


class Phases:
    """Lives for a whole run. Beats before the first named phase form one with no name."""

    def __init__(self, species: Species) -> None:
        self._scale = largest_scale(species)
        self._current: Tally | None = None
        # Beats are measured late, so the first few after a change still belong to this one.
        self._previous: Tally | None = None
        self._closed: list[Phase] = []
        self._candidates = Candidates(self._scale)
        self._replaced: _Replaced | None = None
        self._baseline: BaselineValues | None = None
        self._baseline_wanted = False
        self._baseline_phase = ""
        self._baseline_changed = False

    def begin(self, name: str, t_s: float) -> list[Phase]:
        """Start a phase; returns the summaries of the one it ends and of the new one."""
        if self._previous:
            self._closed.append(self._previous.summary())
        self._previous = self._current
        if self._previous:
            self._previous.end_s = t_s
        self._current = Tally(self._previous.number + 1 if self._previous else 1, name, t_s)
        return [self._with_changes(tally.summary()) for tally in self._open()]

    def set_baseline(self, remeasured: Mapping[str, float] | None = None) -> Baseline | None:
        """Take the latest like beats as the baseline. With none yet, `add` does so later.

        `remeasured` is what `Repolarization.set_baseline` returns.
        """
        self._baseline_wanted = not self._candidates.beats
        if self._baseline_wanted:
            return None
        self._baseline = BaselineValues(self._candidates.beats, remeasured or {}, self._scale)
        self._baseline_phase = self._current.name if self._current else ""
        self._baseline_changed = True
        return self._baseline.result()

    def replace_baseline(
        self, t_s: float, remeasured: Mapping[str, float]
    ) -> list[Event | Baseline]:
        """`set_baseline` at the operator's word: it says what it took, and can be undone."""
        before, taken = self._baseline, in_words(self._candidates.beats)
        self._replaced = _Replaced(t_s, before, self._baseline_wanted, self._baseline_phase)
        results: list[Event | Baseline] = [Event(t_s, "baseline", taken)]
        if new := self.set_baseline(remeasured):
            results.append(new)
            if before and not comparable(before.kind, new.beat.kind):
                text = f"The baseline is now {taken}, in place of {before.kind} beats."
                results.append(Event(t_s, "warning", text))
        return results

    def undo_baseline(self, t_s: float) -> list[Event | Baseline | Phase]:
        """Only the latest can be undone; if that has been, nothing is returned."""
        if self._replaced is None:
            return []
        set_s, self._baseline, self._baseline_wanted, self._baseline_phase = self._replaced
        self._replaced = None
        undone = Event(set_s, UNDONE, f"at {t_s:.1f} s")
        return [undone, *([self._baseline.result()] if self._baseline else []), *self.finish()]

    def add(self, beat: Beat) -> list[Phase | Baseline]:
        """Fill in the beat's `phase`, `changes` and `baseline_beats`, and count it."""
        if self._current is None:
            self._current = Tally(1, "", beat.t_s)
        late = beat.t_s < self._current.start_s
        tally = self._previous if late and self._previous else self._current
        tally.add(beat)
        beat.phase = tally.name

        results: list[Phase | Baseline] = []
        if beat.measured.values:
            results += self._compare(beat)
        beat.baseline_beats = [
            (one.t_s, one.kind, one.rr_ms, one.measured.values.get("qt_ms"))
            for one in self._candidates.beats
        ]
        if self._baseline_changed:
            self._baseline_changed = False
            results += self.finish()
        elif tally is self._previous or tally.n_beats % SUMMARY_EVERY_BEATS == 1:
            results.append(self._with_changes(tally.summary()))
        return results

    def finish(self) -> list[Phase]:
        """Every phase's summary, with changes from the latest baseline."""
        summaries = self._closed + [tally.summary() for tally in self._open()]
        return [self._with_changes(summary) for summary in summaries]

    def _compare(self, beat: Beat) -> list[Baseline]:
        self._candidates.add(beat)
        new = None
        if self._baseline_wanted and self._candidates.n_seen >= RESTART_BEATS:
            new = self.set_baseline()
        elif self._baseline:
            self._baseline.complete(beat, same_phase=beat.phase == self._baseline_phase)
        if self._baseline:
            beat.changes = self._baseline.changes(beat.measured.values, beat.kind)
        return [new] if new else []

    def _open(self) -> list[Tally]:
        return [tally for tally in (self._previous, self._current) if tally]

    def _with_changes(self, phase: Phase) -> Phase:
        changes = self._baseline.changes(phase.values, phase.kind) if self._baseline else {}
        named = {f"change_{column}": change for column, change in changes.items()}
        return replace(phase, values=phase.values | named)
