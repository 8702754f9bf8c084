"""What the ventricles do by themselves after an attempt's last extrastimulus, short of VF."""

import math

import numpy as np

from torsoscope.core.results import Outcome, Rhythm
from torsoscope.core.settings import Species
from torsoscope.engine.episodes.tachycardias import (
    ESTABLISHED_S,
    OVERDRIVE_STIMULI,
    SUSTAINED_S,
    USUAL_CYCLE_SHARE,
)
from torsoscope.engine.signals import Block, Qrs, Signals

# Up to this many beats are repetitive responses; more are VT.
MOST_REPETITIVE = 5
# A response comes within this share of the resting RR (100 a minute in a human).
LONGEST_RR_SHARE = 0.7
# The sinus node is slower than a drive that captures, so beats under this share of it are not its.
DRIVE_SHARE = 0.9
# VF is recognised within this time of the last stimulus, and VT is back within this of a dropout.
VF_WAIT_S, DROPOUT_S = 6.0, 3.0
# The longest that an artefact during VT can take to prove a shock.
HIDDEN_S = 10.0
# Wide beats that ride on T waves are easily missed, up to this many running, but leave no diastole:
# no such share of a QT in which the leads move by under such a share of their mean.
MOST_MISSED = 3
DIASTOLE_QT, DIASTOLE_SHARE = 0.25, 0.35


class Response:
    """Follows the unbroken run of beats, and of `vt`, that begins at a stimulus."""

    def __init__(
        self, stimulus_s: float, drive_s: float, species: Species, signals: Signals | None
    ) -> None:
        self._species, self._signals = species, signals
        self._stimulus_s = self._beat_s = stimulus_s
        self._longest_s = LONGEST_RR_SHARE * species.rr_ms / 1000
        self._fast_s = USUAL_CYCLE_SHARE * species.rr_ms / 1000
        self._early_s = DRIVE_SHARE * drive_s
        self._n_beats = 0
        self._unbroken = True
        self._vt_s = self._artifact_s = self._overtaken_s = -math.inf
        self._treated = False
        self._n_stimuli = 0
        # An artefact hides how it went on.
        self.hidden = False
        # It has been seen to end, or to be sustained.
        self.settled = False

    def step(self, block: Block, beats: list[Qrs], rhythm: Rhythm) -> None:
        t_s = block.t_s
        for beat in beats:
            self._count(beat)
        if rhythm == "vt" and not self.is_over(t_s):
            self._vt_s = t_s
        established = self._vt_s - self._stimulus_s >= ESTABLISHED_S
        if established and t_s - self._vt_s <= HIDDEN_S:
            self._treated |= bool(block.shocks_s)
        # Stimuli that overtake it are an intervention too.
        for stimulus_s in block.stimuli_s if established else ():
            if stimulus_s - max(self._vt_s, self._overtaken_s) < self._fast_s:
                self._overtaken_s = stimulus_s
                self._n_stimuli += 1
        self._treated |= self._n_stimuli >= OVERDRIVE_STIMULI
        if block.artifact or rhythm == "artifact":
            self._artifact_s = t_s
            self.hidden = not established or t_s - self._vt_s > HIDDEN_S
        self.settled = self._sustained or (self._n_beats > 0 and not self._unbroken)

    def is_over(self, t_s: float) -> bool:
        if self._sustained:
            return True
        running_s = max(self._vt_s, self._beat_s, self._artifact_s)
        return t_s - self._stimulus_s > VF_WAIT_S and t_s - running_s > DROPOUT_S

    @property
    def outcome(self) -> Outcome | None:
        """None if nothing followed the stimulus but its own beat."""
        if self._sustained:
            return "sustained_vt"
        long_run = self._vt_s - self._stimulus_s >= ESTABLISHED_S + DROPOUT_S / 2
        if self._n_beats > MOST_REPETITIVE or long_run:
            return "nonsustained_vt"
        return "repetitive" if self._n_beats else None

    @property
    def _sustained(self) -> bool:
        lasted_s = max(self._beat_s, self._vt_s - DROPOUT_S / 2) - self._stimulus_s
        return self._treated or (lasted_s >= SUSTAINED_S and self._vt_s > self._stimulus_s)

    def _count(self, beat: Qrs) -> None:
        if beat.t_s <= self._stimulus_s or not self._unbroken:
            return
        interval_s = beat.t_s - self._beat_s
        if beat.stimulus_s is not None:
            self._unbroken = beat.stimulus_s <= self._stimulus_s
        else:
            early = interval_s < self._early_s or beat.kind != "normal"
            self._unbroken = interval_s < self._longest_s and early
            cycles = round(1000 * interval_s / (USUAL_CYCLE_SHARE * self._species.rr_ms))
            if self._unbroken:
                self._n_beats += 1
            elif cycles <= MOST_MISSED + 1 and self._is_restless(self._beat_s, beat.t_s):
                self._unbroken = True
                self._n_beats += max(1, cycles)
        if self._unbroken:
            self._beat_s = beat.t_s

    def _is_restless(self, from_s: float, to_s: float) -> bool:
        """Whether there is no diastole between the two times."""
        if (signals := self._signals) is None:
            return False
        start, stop = signals.index(from_s), min(signals.index(to_s), signals.ecg.stop)
        length = max(2, round(DIASTOLE_QT * self._species.qt_ms / 1000 * signals.fs))
        leads = signals.usable(start, stop)
        if start < signals.ecg.start or stop - start < 2 * length or not leads.any():
            return False
        mv, lag = signals.ecg.view(start, stop)[:, leads], max(1, length // 4)
        movement = np.abs(mv[lag:] - mv[:-lag]).mean(axis=1)
        quietest = np.convolve(movement, np.ones(length) / length, "valid").min()
        return bool(quietest > DIASTOLE_SHARE * movement.mean())
