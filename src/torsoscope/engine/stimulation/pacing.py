"""Names each stimulus (S1, S2, ...), says whether it captured, and reports S1-S2 attempts."""

from collections import deque
from itertools import pairwise

from msgspec import Struct, field

from torsoscope.core.results import Attempt, Event, Outcome, Rhythm
from torsoscope.core.settings import Settings
from torsoscope.engine.episodes.tachycardias import SUSTAINED_S
from torsoscope.engine.signals import TICK_S, Block, Qrs, Signals
from torsoscope.engine.stimulation.response import VF_WAIT_S as VF_WAIT_S
from torsoscope.engine.stimulation.response import Response

# Intervals this close are the same: a fraction, plus the uncertainty of a spike's onset.
TOLERANCE = 0.02
JITTER_S = 0.005
# A longer pause ends a train: pacing is never slower than 30 a minute.
LONGEST_CYCLE_S = 2.1
SHORTEST_TRAIN = 3
# S2 to S5. More than that is a change of rate or a burst.
MOST_EXTRAS = 4
# An S2 probes repolarization, so it comes within this many normal QT intervals.
LATEST_S2 = 2.0
# Pacing at under this share of the longest VF cycle is a burst.
BURST = 0.8
# Beats can be this late, while the detector is learning.
BEAT_WAIT_S = 2.5
# VF that begins as VT is put down to an attempt until that VT counts as sustained.
VT_WAIT_S = SUSTAINED_S

_CAPTURE_TEXT = {True: ", captured", False: ", no capture", None: ""}


class _Train(Struct):
    """Evenly spaced stimuli, and the extrastimuli after them."""

    first_s: float
    last_s: float
    count: int = 1
    captured: int = 0
    last_captured_s: float | None = None
    extras: "list[_Stimulus]" = field(default_factory=list)
    # To the latest of the extrastimuli.
    response: Response | None = None

    @property
    def cycle_s(self) -> float:
        return (self.last_s - self.first_s) / (self.count - 1)

    @property
    def tolerance_s(self) -> float:
        return TOLERANCE * self.cycle_s + JITTER_S

    @property
    def s1s2_ms(self) -> float:
        return round(1000 * (self.extras[0].t_s - self.last_s), 1)

    def is_due(self, t_s: float) -> bool:
        if self.count == 1:
            return t_s - self.last_s <= LONGEST_CYCLE_S
        return abs(t_s - self.last_s - self.cycle_s) <= self.tolerance_s


class _Stimulus(Struct):
    t_s: float
    name: str = ""  # empty until the stimuli after it have shown what it is
    train: _Train | None = None  # of an S1
    captured: bool | None = None  # None: not yet known, or not knowable
    judged: bool = False


class PacingTracker:
    """Follows the stimuli of one unbroken stretch."""

    def __init__(self, settings: Settings, signals: Signals | None = None) -> None:
        self._species, self._signals = settings.species, signals
        self._latest_s2_s = LATEST_S2 * settings.species.qt_ms / 1000
        self._burst_s = BURST * settings.species.cycle_max_ms / 1000
        self._qrs_s = settings.species.qrs_ms / 1000
        self._unreported: deque[_Stimulus] = deque()
        self._train: _Train | None = None
        self._trials: deque[_Train] = deque()  # attempts whose outcome is open
        self._induced_ms: float | None = None
        self._previous_s = -float("inf")
        self._rhythm: Rhythm = "unknown"

    @property
    def last_attempt_s1s2_ms(self) -> float | None:
        """Of the attempt whose outcome is open, or whose VF is still going on."""
        if self._train is not None and self._train.extras:
            return self._train.s1s2_ms
        return self._trials[-1].s1s2_ms if self._trials else self._induced_ms

    def step(self, block: Block, beats: list[Qrs], rhythm: Rhythm) -> list[Event | Attempt]:
        """Take one tick; return the stimuli and attempts that are now fully known."""
        self._rhythm = rhythm
        if rhythm != "vf":
            self._induced_ms = None
        for t_s in block.stimuli_s:
            stimulus = _Stimulus(t_s, judged=rhythm == "vf")
            self._unreported.append(stimulus)
            self._place(stimulus)
        if not self._unreported and not self._trials:
            return []
        train = self._train
        for trial in (*self._trials, train):
            if trial and trial.response:
                trial.response.step(block, beats, rhythm)
        if train and train.extras and block.t_s - train.extras[-1].t_s > train.cycle_s + TICK_S:
            self._close(train)
        blind = block.artifact or rhythm == "vf"
        self._judge(beats, block.t_s - BEAT_WAIT_S, blind)
        return [*self._events(), *self._attempts(block.t_s)]

    def finish(self) -> list[Event | Attempt]:
        """The signal has ended: whatever is still open stays unknown."""
        if self._train and self._train.extras:
            self._close(self._train)
        self._judge([], -float("inf"), blind=True)
        results: list[Event | Attempt] = [*self._events()]
        results += [_attempt(trial, _cut_short(trial)) for trial in self._trials]
        self._trials.clear()
        return results

    def _place(self, stimulus: _Stimulus) -> None:
        """Add a stimulus to the current train, to its extrastimuli, or to a new train."""
        train, t_s = self._train, stimulus.t_s
        if train and train.extras:
            if t_s - train.extras[-1].t_s >= train.cycle_s - train.tolerance_s:
                self._close(train, t_s)
            elif len(train.extras) < MOST_EXTRAS:
                self._add_extra(train, stimulus)
                return
            else:
                self._train, self._previous_s = None, train.last_s
                for extra in train.extras:
                    self._add_s1(extra)
        elif train and self._is_s2(train, t_s):
            self._add_extra(train, stimulus)
            return
        self._add_s1(stimulus)

    def _add_extra(self, train: _Train, stimulus: _Stimulus) -> None:
        train.extras.append(stimulus)
        train.response = Response(stimulus.t_s, train.cycle_s, self._species, self._signals)

    def _is_s2(self, train: _Train, t_s: float) -> bool:
        if train.count < SHORTEST_TRAIN or train.cycle_s < self._burst_s or self._rhythm == "vf":
            return False
        return t_s - train.last_s < min(train.cycle_s - train.tolerance_s, self._latest_s2_s)

    def _add_s1(self, stimulus: _Stimulus) -> None:
        train, interval_s = self._train, stimulus.t_s - self._previous_s
        if train and train.is_due(stimulus.t_s):
            train.last_s = stimulus.t_s
            train.count += 1
        elif train and train.count == 2 and interval_s <= LONGEST_CYCLE_S:
            # The first of the two was a stray; the train may have begun with the second.
            train.first_s, train.last_s = train.last_s, stimulus.t_s
            train.captured = int(train.last_captured_s == train.first_s)
        else:
            train = self._train = _Train(stimulus.t_s, stimulus.t_s)
        stimulus.train, stimulus.name = train, "S1"
        if train.count > 1:
            name = "burst" if train.count >= SHORTEST_TRAIN and interval_s < self._burst_s else "S1"
            stimulus.name = f"{name} {1000 * interval_s:.0f} ms"
        self._previous_s = stimulus.t_s

    def _close(self, train: _Train, next_s: float | None = None) -> None:
        """No more extrastimuli will follow `train`; `next_s` is the stimulus that showed it."""
        self._train = None
        self._trials.append(train)
        resumed = train.extras[-1]
        if (
            next_s is not None
            and train.is_due(resumed.t_s)
            and train.is_due(next_s - train.cycle_s)
        ):
            # S2 fell between two beats of a drive that never stopped.
            self._add_s1(train.extras.pop())
        previous_s = train.last_s
        for number, extra in enumerate(train.extras, start=2):
            extra.name = f"S{number} {1000 * (extra.t_s - previous_s):.0f} ms"
            previous_s = extra.t_s

    def _judge(self, beats: list[Qrs], overdue_s: float, blind: bool) -> None:
        """Settle capture: by its beat, by a later beat, or by the lack of any."""
        for stimulus in self._unreported:
            if stimulus.judged:
                continue
            if any(beat.stimulus_s == stimulus.t_s for beat in beats):
                stimulus.captured = True
            elif stimulus.t_s < overdue_s or (beats and beats[-1].t_s > stimulus.t_s + self._qrs_s):
                stimulus.captured = False
            stimulus.judged = blind or stimulus.captured is not None

    def _events(self) -> list[Event]:
        events = []
        while self._unreported and self._unreported[0].judged and self._unreported[0].name:
            stimulus = self._unreported.popleft()
            if stimulus.train and stimulus.captured and stimulus.t_s >= stimulus.train.first_s:
                stimulus.train.captured += 1
                stimulus.train.last_captured_s = stimulus.t_s
            text = stimulus.name + _CAPTURE_TEXT[stimulus.captured]
            events.append(Event(stimulus.t_s, "stimulus", text))
        return events

    def _attempts(self, now_s: float) -> list[Attempt]:
        attempts = []
        while self._trials and all(extra.judged for extra in self._trials[0].extras):
            trial = self._trials[0]
            response = trial.response
            assert response
            outcome: Outcome
            if self._rhythm == "vf" and len(self._trials) == 1:
                outcome, self._induced_ms = "vf", trial.s1s2_ms
            elif len(self._trials) > 1 or response.is_over(now_s):
                outcome = response.outcome or _by_capture(trial)
            elif response.hidden:
                outcome = _cut_short(trial)
            else:
                break
            attempts.append(_attempt(self._trials.popleft(), outcome))
        return attempts


def _by_capture(trial: _Train) -> Outcome:
    captured = trial.extras[0].captured
    return "unknown" if captured is None else "capture" if captured else "no_capture"


def _cut_short(trial: _Train) -> Outcome:
    """VF can be ruled out early only if no extrastimulus captured, or VT has run its course."""
    if trial.response and trial.response.settled:
        return trial.response.outcome or "unknown"
    return "no_capture" if all(extra.captured is False for extra in trial.extras) else "unknown"


def _attempt(trial: _Train, outcome: Outcome) -> Attempt:
    return Attempt(
        t_s=trial.extras[0].t_s,
        n_s1=trial.count,
        s1_ms=round(1000 * trial.cycle_s, 1),
        s1_captured=trial.captured,
        s1s2_ms=trial.s1s2_ms,
        extras_ms=" ".join(f"{1000 * (b.t_s - a.t_s):.0f}" for a, b in pairwise(trial.extras)),
        outcome=outcome,
    )
