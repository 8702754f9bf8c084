"""The operator's phases, the baseline, and each marker's change from it."""

from collections import deque
from collections.abc import Mapping

from msgspec.structs import replace

from torsoscope.core.results import Baseline, Beat, Phase
from torsoscope.engine.repolarization.baseline import BaselineValues
from torsoscope.engine.repolarization.like_beats import RESTART_BEATS
from torsoscope.engine.repolarization.summary import BASELINE_BEATS, Tally

# A phase's summary is returned after its first beat, and then this often.
SUMMARY_EVERY_BEATS = 20


class Phases:
    """Lives for a whole run. Beats before the first named phase form one with no name."""

    def __init__(self) -> None:
        self._current: Tally | None = None
        # Beats are measured late, so the first few after a change still belong to this one.
        self._previous: Tally | None = None
        self._closed: list[Phase] = []
        self._recent: deque[Beat] = deque(maxlen=2 * BASELINE_BEATS)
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
        self._baseline_wanted = not self._recent
        if self._baseline_wanted:
            return None
        self._baseline = BaselineValues(self._recent, remeasured or {})
        self._baseline_phase = self._current.name if self._current else ""
        self._baseline_changed = True
        return self._baseline.result()

    def add(self, beat: Beat) -> list[Phase | Baseline]:
        """Fill in the beat's `phase` and `changes`, and count it."""
        if self._current is None:
            self._current = Tally(1, "", beat.t_s)
        late = beat.t_s < self._current.start_s
        tally = self._previous if late and self._previous else self._current
        tally.add(beat)
        beat.phase = tally.name

        results: list[Phase | Baseline] = []
        if beat.measured.values:
            results += self._compare(beat)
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
        self._recent.append(beat)
        new = None
        if self._baseline_wanted and len(self._recent) >= RESTART_BEATS:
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
