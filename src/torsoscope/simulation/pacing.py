"""A heart that beats by itself and answers a stimulator, and the truth about each beat."""

import math
from typing import Literal

import numpy as np

from torsoscope.core.results import BeatKind
from torsoscope.simulation.beats import Excitation, Pattern, PWave
from torsoscope.simulation.heart import HeartState
from torsoscope.simulation.scales import Scales
from torsoscope.simulation.scenario import Burst, Train
from torsoscope.simulation.seeding import generator
from torsoscope.simulation.subject import Subject
from torsoscope.simulation.truth import TrueAttempt, TrueBeat, TrueBurst, TrueStimulus, Truth

# In ms, on a human time scale.
LATENCY_MS = 12.0  # from a stimulus to the muscle's answer
S2_STEP_MS = 10.0
# In resting cycles.
FIRST_BEAT = 0.45
PREMATURE_COUPLING = 0.6
POST_PACING_PAUSE = 1.2
# The weight of the last cycle in the rate that the action potential has adapted to.
LAST_CYCLE_WEIGHT = 0.5


class PacedHeart:
    """`scales` are the heart's against a human's; `step_scales` are its against the steps'."""

    def __init__(
        self, subject: Subject, values: dict[str, float], scales: Scales, step_scales: Scales
    ) -> None:
        # One for each of the truth's beats; the waves of torsades are no beats.
        self.excitations: list[Excitation] = []
        self.waves: list[Excitation] = []
        self.p_waves: list[PWave] = []
        self.truth = Truth()
        self.now_s = 0.0

        self._subject, self._scales, self._step_scales = subject, scales, step_scales
        self._latency_s = LATENCY_MS * scales.qrs / 1000
        self._pr_s = subject.pr_ms * scales.pr / 1000
        self._random = generator(subject.seed, "rhythm")
        self._phase = ""
        self._set_heart(values)
        self._next_sinus_s = FIRST_BEAT * self._heart.rr_s
        self._recent_rr_s = self._heart.rr_s
        self._last: Excitation | None = None

    def _set_heart(self, values: dict[str, float]) -> None:
        self._heart = HeartState(self._subject, values, self._scales)
        phases = self.truth.phases
        if phases and phases[-1].start_s == self.now_s:
            phases.pop()
        phases.append(self._heart.truth(self._phase, self.now_s))

    def _sinus(self, end_s: float, premature_every: int | None = None) -> None:
        """Beats that finish by `end_s`, so that steps join and recordings loop in diastole."""
        heart, count = self._heart, 0
        while (onset_s := self._next_sinus_s) + heart.sinus.t_end_s <= end_s:
            count += 1
            if premature_every and count % premature_every == 0 and self._last:
                early_s = self._last.onset_s + PREMATURE_COUPLING * heart.rr_s
                early_s = max(early_s, heart.captures_from_s("posterior", self._last))
                self._beat(early_s, heart.wave_from("posterior", early_s, self._last), "premature")
            else:
                self._conducted(onset_s, "normal")
            wobble_s = self._random.normal(0, heart.values["rr_sd_ms"] / 1000)
            self._next_sinus_s = onset_s + max(heart.rr_s + wobble_s, heart.rr_s / 2)
        self.now_s = end_s

    def _conducted(self, onset_s: float, kind: BeatKind) -> None:
        self.p_waves.append(PWave(onset_s - self._pr_s, self._scales.pr))
        self._beat(onset_s, self._heart.sinus, kind)

    def _excite(self, onset_s: float, pattern: Pattern, latest_s: float = math.inf) -> Excitation:
        """One wave over the ventricles, whose recovery is delayed by `latest_s` at most."""
        if self._last:
            cycle_s = min(onset_s - self._last.onset_s, 2 * self._heart.rr_s)
            self._recent_rr_s += LAST_CYCLE_WEIGHT * (cycle_s - self._recent_rr_s)
        delay_s = min(self._heart.rate_delay_s(self._recent_rr_s), latest_s)
        jitter_s = self._heart.values["jitter_ms"] / 1000
        number = len(self.excitations) + len(self.waves)
        self._last = Excitation(onset_s, pattern, delay_s, jitter_s, number)
        return self._last

    def _beat(
        self, onset_s: float, pattern: Pattern, kind: BeatKind, latest_s: float = math.inf
    ) -> None:
        self.excitations.append(self._excite(onset_s, pattern, latest_s))
        delay_s = self.excitations[-1].delay_s
        self.truth.beats.append(
            TrueBeat(
                t_s=onset_s + float(np.median(pattern.activation_s)),
                kind=kind,
                qrs_on_s=onset_s,
                qrs_end_s=onset_s + float(pattern.activation_s.max()),
                repolarization_s=onset_s + delay_s + float(pattern.repolarization_s.mean()),
                dispersion_ms=1000 * float(pattern.repolarization_s.std()),
                t_end_s=onset_s + delay_s + pattern.t_end_s,
                phase=self._phase,
            )
        )

    def _stimulate(self, t_s: float, name: Literal["S1", "S2", "burst"], train: Train) -> bool:
        """Deliver one pulse, and say whether the ventricles answered."""
        heart, last = self._heart, self._last
        atrial = train.atrial_s1 and name == "S1"
        onset_s = t_s + (self._latency_s + atrial * self._pr_s)
        captured = last is None or (onset_s if atrial else t_s) >= heart.captures_from_s(
            train.site, last
        )
        self.truth.stimuli.append(TrueStimulus(t_s, name, "RA" if atrial else train.site, captured))
        if captured and atrial:
            self._conducted(onset_s, "paced")
        elif captured:
            self._beat(onset_s, heart.wave_from(train.site, onset_s, last), "paced")
        self.now_s = t_s + self._latency_s
        if captured:
            self._next_sinus_s = onset_s + POST_PACING_PAUSE * heart.rr_s
        return captured

    def _first_stimulus_s(self) -> float:
        """Pacing begins just before the next sinus beat."""
        while self._next_sinus_s - self._pr_s < self.now_s:
            self._conducted(self._next_sinus_s, "normal")
            self._next_sinus_s += self._heart.rr_s
        return self._next_sinus_s - self._pr_s

    def _burst(self, burst: Burst) -> None:
        first_s = self._first_stimulus_s()
        for index in range(max(1, round(burst.duration_s * burst.rate_hz))):
            t_s = first_s + index / burst.rate_hz
            self._stimulate(t_s, "burst", Train(burst.site))
        self.truth.bursts.append(
            TrueBurst(
                start_s=first_s,
                end_s=t_s,
                rate_hz=burst.rate_hz,
                outcome="capture",
                phase=self._phase,
                site=burst.site,
            )
        )

    def _drive(self, train: Train) -> float:
        """Deliver the S1 train, and return its last time."""
        first_s = self._first_stimulus_s()
        for index in range(train.s1_count):
            t_s = first_s + index * train.s1_ms * self._step_scales.rr / 1000
            self._stimulate(t_s, "S1", train)
        return t_s

    def _attempt(self, train: Train, s2_ms: float | None) -> TrueAttempt:
        """A train and its S2. Without `s2_ms`: an early S2 that captures, and VF for certain."""
        s1_s = self._drive(train)
        assert self._last is not None
        refractory_ms = 1000 * (self._heart.captures_from_s(train.site, self._last) - s1_s)
        vulnerable_ms = 1000 * (self._heart.reenters_until_s(train.site, self._last) - s1_s)
        if s2_ms is None:
            step_ms = S2_STEP_MS * self._scales.qt
            s2_ms = step_ms * (math.floor(max(refractory_ms, 0) / step_ms) + 2)
            vulnerable_ms = max(vulnerable_ms, s2_ms + step_ms)
        captured = self._stimulate(s1_s + s2_ms / 1000, "S2", train)
        attempt = TrueAttempt(
            t_s=s1_s + s2_ms / 1000,
            n_s1=train.s1_count,
            s1_ms=train.s1_ms * self._step_scales.rr,
            s1s2_ms=s2_ms,
            outcome=("vf" if s2_ms < vulnerable_ms else "capture") if captured else "no_capture",
            refractory_ms=refractory_ms,
            vulnerable_below_ms=vulnerable_ms,
            phase=self._phase,
            site=train.site,
        )
        self.truth.attempts.append(attempt)
        return attempt
