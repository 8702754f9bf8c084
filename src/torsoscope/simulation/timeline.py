"""Play a scenario's steps on a heart: what fires when, and the truth about it."""

import math
from typing import Literal

import numpy as np

from torsoscope.core.results import BeatKind
from torsoscope.core.stream import Action
from torsoscope.simulation.artefacts import SHOCK_RECOVERY_S
from torsoscope.simulation.beats import Excitation, Pattern, PWave
from torsoscope.simulation.heart import HeartState, in_time_scale, with_changes
from torsoscope.simulation.scenario import Change, Operator, Pace, Pause, Sinus, Step, Train, Vf
from torsoscope.simulation.seeding import generator
from torsoscope.simulation.subject import Subject
from torsoscope.simulation.truth import (
    TrueAttempt,
    TrueBeat,
    TrueEpisode,
    TrueShock,
    TrueStimulus,
    Truth,
)

# In ms, on a human time scale.
LATENCY_MS = 12.0  # from a stimulus to the muscle's answer
REENTRY_MS = 230.0  # from the premature beat to the first re-entrant wave
S2_STEP_MS = 10.0
# In resting cycles.
FIRST_BEAT = 0.45
PREMATURE_COUPLING = 0.6
POST_PACING_PAUSE = 1.2
# The weight of the last cycle in the rate that the action potential has adapted to.
LAST_CYCLE_WEIGHT = 0.5
# The first sinus beat after VF.
ESCAPE_S = {"shocked": 1.5, "self-terminated": 0.9}
# VF quickens as it breaks up (179 to 162 ms in the VF paper), and slows before it stops by itself.
BREAK_UP_CYCLE_RATIO = 0.86
SLOWING_CYCLE_RATIO = 1.08
# Of a `pace` step's episodes.
DISORGANIZE_AFTER_S = 5.0


class Timeline:
    """`time_scale` is the heart's against a human's; `step_scale` is its against the steps'."""

    def __init__(
        self, subject: Subject, values: dict[str, float], time_scale: float, step_scale: float
    ) -> None:
        self.excitations: list[Excitation] = []
        self.p_waves: list[PWave] = []
        self.actions: list[tuple[float, Action]] = []
        self.truth = Truth()
        self.now_s = 0.0

        self._subject, self._time_scale, self._step_scale = subject, time_scale, step_scale
        self._random = generator(subject.seed, "rhythm")
        self._phase = ""
        self._set_heart(values)
        self._next_sinus_s = FIRST_BEAT * self._heart.rr_s
        self._recent_rr_s = self._heart.rr_s
        self._last: Excitation | None = None

    def play(self, step: Step) -> None:
        match step:
            case Sinus():
                self._sinus(self.now_s + step.duration_s, step.premature_every)
            case Pause():
                self.now_s += step.duration_s
                self._next_sinus_s = max(self._next_sinus_s, self.now_s)
            case Pace():
                self._pace(step)
            case Vf():
                self._vf(step)
            case Change():
                changes = in_time_scale(step, self._step_scale)
                self._set_heart(with_changes(self._heart.values, changes))
                self._recent_rr_s = self._heart.rr_s
            case Operator():
                self.actions.append((self.now_s, Action(step.kind, step.text)))
                if step.kind == "phase":
                    self._phase = step.text
                    self._set_heart(self._heart.values)

    def _set_heart(self, values: dict[str, float]) -> None:
        self._heart = HeartState(self._subject, values, self._time_scale)
        phases = self.truth.phases
        if phases and phases[-1].start_s == self.now_s:
            phases.pop()
        phases.append(self._heart.truth(self._phase, self.now_s))

    def _seconds(self, human_ms: float) -> float:
        return human_ms * self._time_scale / 1000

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
        self.p_waves.append(PWave(onset_s - self._seconds(self._subject.pr_ms), self._time_scale))
        self._beat(onset_s, self._heart.sinus, kind)

    def _beat(self, onset_s: float, pattern: Pattern, kind: BeatKind) -> None:
        if self._last:
            cycle_s = min(onset_s - self._last.onset_s, 2 * self._heart.rr_s)
            self._recent_rr_s += LAST_CYCLE_WEIGHT * (cycle_s - self._recent_rr_s)
        delay_s = self._heart.rate_delay_s(self._recent_rr_s)
        jitter_s = self._heart.values["jitter_ms"] / 1000
        self._last = Excitation(onset_s, pattern, delay_s, jitter_s, len(self.excitations))
        self.excitations.append(self._last)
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

    def _stimulate(self, t_s: float, name: Literal["S1", "S2"], train: Train) -> bool:
        """Deliver one pulse, and say whether the ventricles answered."""
        heart, last = self._heart, self._last
        atrial = train.atrial_s1 and name == "S1"
        onset_s = t_s + self._seconds(LATENCY_MS + atrial * self._subject.pr_ms)
        captured = last is None or (onset_s if atrial else t_s) >= heart.captures_from_s(
            train.site, last
        )
        self.truth.stimuli.append(TrueStimulus(t_s, name, "RA" if atrial else train.site, captured))
        if captured and atrial:
            self._conducted(onset_s, "paced")
        elif captured:
            self._beat(onset_s, heart.wave_from(train.site, onset_s, last), "paced")
        self.now_s = t_s + self._seconds(LATENCY_MS)
        if captured:
            self._next_sinus_s = onset_s + POST_PACING_PAUSE * heart.rr_s
        return captured

    def _drive(self, train: Train) -> float:
        """Deliver the S1 train, from just before the next sinus beat; return its last time."""
        pr_s = self._seconds(self._subject.pr_ms)
        while self._next_sinus_s - pr_s < self.now_s:
            self._conducted(self._next_sinus_s, "normal")
            self._next_sinus_s += self._heart.rr_s
        first_s = self._next_sinus_s - pr_s
        for index in range(train.s1_count):
            t_s = first_s + index * train.s1_ms * self._step_scale / 1000
            self._stimulate(t_s, "S1", train)
        return t_s

    def _attempt(self, train: Train, s2_ms: float | None) -> TrueAttempt:
        """A train and its S2. Without `s2_ms`: an early S2 that captures, and VF for certain."""
        s1_s = self._drive(train)
        assert self._last is not None
        refractory_ms = 1000 * (self._heart.captures_from_s(train.site, self._last) - s1_s)
        vulnerable_ms = 1000 * (self._heart.reenters_until_s(train.site, self._last) - s1_s)
        if s2_ms is None:
            step_ms = S2_STEP_MS * self._time_scale
            s2_ms = step_ms * (math.floor(max(refractory_ms, 0) / step_ms) + 2)
            vulnerable_ms = max(vulnerable_ms, s2_ms + step_ms)
        captured = self._stimulate(s1_s + s2_ms / 1000, "S2", train)
        attempt = TrueAttempt(
            t_s=s1_s + s2_ms / 1000,
            n_s1=train.s1_count,
            s1_ms=train.s1_ms * self._step_scale,
            s1s2_ms=s2_ms,
            outcome=("vf" if s2_ms < vulnerable_ms else "capture") if captured else "no_capture",
            refractory_ms=refractory_ms,
            vulnerable_below_ms=vulnerable_ms,
            phase=self._phase,
            site=train.site,
        )
        self.truth.attempts.append(attempt)
        return attempt

    def _pace(self, step: Pace) -> None:
        if not step.s2_ms:
            self._drive(step)
            self._sinus(self.now_s + step.rest_s)
        failed_ms = 0.0
        for s2_ms in step.s2_ms:
            if s2_ms < failed_ms:
                continue  # as in a real scan, which ends where capture is lost
            attempt = self._attempt(step, s2_ms * self._step_scale)
            if attempt.outcome == "no_capture":
                failed_ms = s2_ms
            elif attempt.outcome == "vf":
                vf = Vf(step.vf_s, disorganize_after_s=DISORGANIZE_AFTER_S)
                self._fibrillate(vf, attempt.s1s2_ms)
            self._sinus(self.now_s + step.rest_s)

    def _vf(self, step: Vf) -> None:
        if step.induce:
            self._fibrillate(step, self._attempt(step.induce, None).s1s2_ms)
            return
        self._conducted(self._next_sinus_s, "normal")
        assert self._last is not None
        early_s = self._heart.captures_from_s("LV", self._last) + self._seconds(2 * S2_STEP_MS)
        self._beat(early_s, self._heart.wave_from("LV", early_s, self._last), "premature")
        self._fibrillate(step, None)

    def _fibrillate(self, step: Vf, s1s2_ms: float | None) -> None:
        assert self._last is not None
        onset_s = self._last.onset_s + self._seconds(REENTRY_MS)
        end_s = onset_s + step.duration_s
        cycle_ms = self._heart.values["vf_cycle_ms"]
        after_s, disorganized_s = step.disorganize_after_s, None
        ratio = SLOWING_CYCLE_RATIO if step.end == "self-terminated" else 1.0
        if after_s is not None and after_s < step.duration_s:
            disorganized_s, ratio = onset_s + after_s, BREAK_UP_CYCLE_RATIO
        self.truth.episodes.append(
            TrueEpisode(
                onset_s=onset_s,
                end_s=end_s,
                initiation="spontaneous" if s1s2_ms is None else "induced",
                termination=step.end,
                disorganized_s=disorganized_s,
                s1s2_ms=s1s2_ms,
                start_cycle_ms=cycle_ms,
                end_cycle_ms=cycle_ms * ratio,
            )
        )
        if step.end == "shocked":
            self.truth.shocks.append(TrueShock(end_s, end_s + SHOCK_RECOVERY_S))
        self.now_s = end_s
        self._next_sinus_s = end_s + ESCAPE_S[step.end]
        self._last, self._recent_rr_s = None, self._heart.rr_s
