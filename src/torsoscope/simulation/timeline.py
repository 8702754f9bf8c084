"""Play a scenario's steps on a heart: how each arrhythmia starts, runs and ends."""

import math
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Action
from torsoscope.simulation import scenario
from torsoscope.simulation.artefacts import SHOCK_RECOVERY_S
from torsoscope.simulation.fibrillation import Fibrillation
from torsoscope.simulation.heart import in_time_scale, with_changes
from torsoscope.simulation.pacing import PREMATURE_COUPLING, S2_STEP_MS, PacedHeart
from torsoscope.simulation.scales import Scales
from torsoscope.simulation.scenario import Arrhythmia, Pace, Step, Torsades, Vf, Vt
from torsoscope.simulation.seeding import generator
from torsoscope.simulation.subject import Subject
from torsoscope.simulation.truth import (
    Initiation,
    Outcome,
    TrueEpisode,
    TrueShock,
    TrueTachycardia,
)

# From the premature beat to the first re-entrant wave, on a human time scale.
REENTRY_MS = 230.0
# The first sinus beat after VF or a shock; after a short run it comes in resting cycles.
ESCAPE_S = {"shocked": 1.5, "self-terminated": 0.9}
POST_RUN_PAUSE = 1.3
# VF quickens as it breaks up (179 to 162 ms in the VF paper), and slows before it stops by itself.
BREAK_UP_CYCLE_RATIO = 0.86
SLOWING_CYCLE_RATIO = 1.08
# Of a `pace` step's episodes.
DISORGANIZE_AFTER_S = 5.0
# A circuit settles: its first cycle is longer by this share, which fades over this many beats.
WARM_UP_SHARE, WARM_UP_BEATS = 0.08, 2.0
# Up to this many beats are repetitive responses. VT is sustained if it lasts this long, or does
# not stop by itself.
MOST_REPETITIVE = 5
SUSTAINED_S = 30.0
# In torsades the cycle and the pace of the twist vary by these shares, and the waves leave from
# between these heights.
TORSADES_JITTER, TWIST_JITTER = 0.05, 0.3
TWIST_HEIGHTS = (0.3, 0.8)


class Origin(Struct, frozen=True):
    initiation: Initiation
    s1s2_ms: float | None = None
    burst: bool = False


class Timeline(PacedHeart):
    def __init__(
        self, subject: Subject, values: dict[str, float], scales: Scales, step_scales: Scales
    ) -> None:
        super().__init__(subject, values, scales, step_scales)
        self.actions: list[tuple[float, Action]] = []
        self.fibrillations: list[Fibrillation] = []
        self._circuit_random = generator(subject.seed, "circuit")
        # Of a run that is degenerating into the next step's VF.
        self._degenerating: Origin | None = None
        self._torsades: TrueEpisode | None = None

    def play(self, step: Step) -> None:
        match step:
            case scenario.Sinus():
                self._sinus(self.now_s + step.duration_s, step.premature_every)
            case scenario.Pause():
                self.now_s += step.duration_s
                self._next_sinus_s = max(self._next_sinus_s, self.now_s)
            case Pace():
                self._pace(step)
            case scenario.FailedBurst():
                self._burst(step)
            case Vf():
                self._fibrillate(step, self._degenerating or self._start(step))
            case Vt():
                self._tachycardia(step, self._start(step))
            case Torsades():
                self._twist(step, self._start(step))
            case scenario.Change():
                changes = in_time_scale(step, self._step_scales)
                self._set_heart(with_changes(self._heart.values, changes))
                self._recent_rr_s = self._heart.rr_s
            case scenario.Operator():
                self.actions.append((self.now_s, Action(step.kind, step.text)))
                if step.kind == "phase":
                    self._phase = step.text
                    self._set_heart(self._heart.values)

    def _pace(self, step: Pace) -> None:
        if not step.s2_ms:
            self._drive(step)
            self._sinus(self.now_s + step.rest_s)
        failed_ms = 0.0
        for s2_ms in step.s2_ms:
            if s2_ms < failed_ms:
                continue  # as in a real scan, which ends where capture is lost
            attempt = self._attempt(step, s2_ms * self._step_scales.qt)
            if attempt.outcome == "no_capture":
                failed_ms = s2_ms
            elif attempt.outcome == "vf":
                vf = Vf(step.vf_s, disorganize_after_s=DISORGANIZE_AFTER_S)
                self._fibrillate(vf, Origin("induced", attempt.s1s2_ms))
            self._sinus(self.now_s + step.rest_s)

    def _start(self, step: Arrhythmia) -> Origin:
        """Play what sets an arrhythmia off, up to the beat that re-enters."""
        if step.induce:
            return Origin("induced", self._attempt(step.induce, None).s1s2_ms)
        if step.burst:
            self._burst(step.burst)
            return Origin("induced", burst=True)
        self._conducted(self._next_sinus_s, "normal")
        if not isinstance(step, Vt):  # whose own first beat is the premature one
            assert self._last is not None
            early_s = self._heart.captures_from_s("LV", self._last)
            early_s += 2 * S2_STEP_MS * self._scales.qt / 1000
            self._beat(early_s, self._heart.wave_from("LV", early_s, self._last), "premature")
        return Origin("spontaneous")

    def _credit(self, origin: Origin, outcome: Outcome) -> None:
        """Give the stimuli that began an arrhythmia their outcome."""
        truth = self.truth
        if origin.burst:
            truth.bursts[-1] = replace(truth.bursts[-1], outcome=outcome)
        elif origin.s1s2_ms is not None:
            truth.attempts[-1] = replace(truth.attempts[-1], outcome=outcome)

    def _first_wave_s(self, cycle_s: float) -> float:
        """A cycle after the last beat, but not before half of the muscle has recovered from it."""
        last = self._last
        assert last is not None
        recovered_s = last.delay_s + float(last.pattern.repolarization_s.mean())
        return max(last.onset_s + max(cycle_s, recovered_s), self.now_s)

    def _tachycardia(self, step: Vt, origin: Origin) -> None:
        cycle_s = step.cycle_ms * self._step_scales.vt / 1000
        pattern = self._heart.paced[step.exit]
        latest_s = self._heart.fitting_delay_s(pattern, cycle_s)
        coupling_s = cycle_s * (1 + WARM_UP_SHARE)
        if origin.initiation == "spontaneous":
            coupling_s = max(coupling_s, PREMATURE_COUPLING * self._heart.rr_s)
        t_s = onset_s = self._first_wave_s(coupling_s)
        count = 0
        while count < (step.beats or math.inf) and t_s - onset_s < (step.duration_s or math.inf):
            self._beat(t_s, pattern, "premature", latest_s)
            count += 1
            wobble = self._circuit_random.lognormal(0, step.jitter_pct / 100)
            t_s += cycle_s * wobble * (1 + WARM_UP_SHARE * math.exp(-count / WARM_UP_BEATS))
        end_s = self._run_end_s(step.end, t_s)
        kind: Literal["repetitive", "nonsustained_vt", "sustained_vt"] = "sustained_vt"
        if step.end == "self-terminated" and end_s - onset_s < SUSTAINED_S:
            kind = "repetitive" if count <= MOST_REPETITIVE else "nonsustained_vt"
        self.truth.tachycardias.append(
            TrueTachycardia(
                onset_s=onset_s,
                end_s=end_s,
                kind=kind,
                n_beats=count,
                cycle_ms=1000 * cycle_s,
                initiation=origin.initiation,
                termination=step.end,
                s1s2_ms=origin.s1s2_ms,
                failed_shocks=len(step.failed_shocks_s),
            )
        )
        self._credit(origin, kind)
        self._finish(step, origin, onset_s, end_s)
        if step.end == "self-terminated":
            pause_s = POST_RUN_PAUSE * max(self._heart.rr_s, cycle_s)
            self._next_sinus_s = self.excitations[-1].onset_s + pause_s

    def _twist(self, step: Torsades, origin: Origin) -> None:
        cycle_s, random = step.cycle_ms * self._step_scales.vt / 1000, self._circuit_random
        t_s = onset_s = self._first_wave_s(cycle_s)
        turns, lowest = random.random(2)
        low, high = TWIST_HEIGHTS
        while t_s - onset_s < step.duration_s:
            height = low + (high - low) * math.sin(math.pi * (turns - lowest)) ** 2
            pattern = self._heart.wave_round(360 * turns, height)
            latest_s = self._heart.fitting_delay_s(pattern, cycle_s)
            self.waves.append(self._excite(t_s, pattern, latest_s))
            turns += random.lognormal(0, TWIST_JITTER) / step.twist_beats
            t_s += cycle_s * random.lognormal(0, TORSADES_JITTER)
        episode = TrueEpisode(
            onset_s=onset_s,
            end_s=self._run_end_s(step.end, t_s),
            initiation=origin.initiation,
            termination="interrupted" if step.end == "vf" else step.end,
            disorganized_s=None,
            s1s2_ms=origin.s1s2_ms,
            start_cycle_ms=1000 * cycle_s,
            end_cycle_ms=1000 * cycle_s,
            began_as="torsades",
            failed_shocks=len(step.failed_shocks_s),
        )
        if step.end == "vf":
            self._torsades = episode
        else:
            self.truth.episodes.append(episode)
        self._credit(origin, "vf")
        self._finish(step, origin, onset_s, episode.end_s)

    def _run_end_s(self, end: str, next_wave_s: float) -> float:
        return self._reentry_s() if end == "vf" else next_wave_s

    def _reentry_s(self) -> float:
        assert self._last is not None
        return self._last.onset_s + REENTRY_MS * self._scales.qt / 1000

    def _fibrillate(self, step: Vf, origin: Origin) -> None:
        onset_s = max(self._reentry_s(), self.now_s if origin.burst else 0)
        cycle_ms = self._heart.values["vf_cycle_ms"]
        after_s, disorganized_s = step.disorganize_after_s, None
        ratio = SLOWING_CYCLE_RATIO if step.end == "self-terminated" else 1.0
        if after_s is not None and after_s < step.duration_s:
            disorganized_s, ratio = onset_s + after_s, BREAK_UP_CYCLE_RATIO
        episode = TrueEpisode(
            onset_s=onset_s,
            end_s=onset_s + step.duration_s,
            initiation=origin.initiation,
            termination=step.end,
            disorganized_s=disorganized_s,
            s1s2_ms=origin.s1s2_ms,
            start_cycle_ms=cycle_ms,
            end_cycle_ms=cycle_ms * ratio,
            failed_shocks=len(step.failed_shocks_s),
        )
        resets_s = tuple(onset_s + after_s for after_s in sorted(step.failed_shocks_s))
        muscle_mm, number = self._subject.ventricles.position_mm, len(self.fibrillations)
        self.fibrillations.append(
            Fibrillation(episode, muscle_mm, self._subject.seed, number, resets_s)
        )
        if first := self._torsades:
            episode = replace(
                episode,
                onset_s=first.onset_s,
                start_cycle_ms=first.start_cycle_ms,
                began_as=first.began_as,
                failed_shocks=first.failed_shocks + episode.failed_shocks,
            )
        self.truth.episodes.append(episode)
        self._torsades = None
        self._credit(origin, "vf")
        self._finish(step, origin, onset_s, episode.end_s)

    def _finish(
        self, step: Vf | Vt | Torsades, origin: Origin, onset_s: float, end_s: float
    ) -> None:
        """Deliver an arrhythmia's shocks, and hand over to VF or to the sinus node."""
        for after_s in sorted(step.failed_shocks_s):
            if (t_s := onset_s + after_s) >= end_s:
                raise InputError(
                    f"A failed shock at {after_s:g} s falls after its arrhythmia, which lasts "
                    f"{end_s - onset_s:.1f} s. Give `failed_shocks_s` in seconds from the onset."
                )
            self.truth.shocks.append(TrueShock(t_s, t_s + SHOCK_RECOVERY_S, succeeded=False))
        if step.end == "shocked":
            self.truth.shocks.append(TrueShock(end_s, end_s + SHOCK_RECOVERY_S))
        self.now_s = end_s
        self._degenerating = origin if step.end == "vf" else None
        if step.end != "vf":
            self._next_sinus_s = end_s + ESCAPE_S[step.end]
            self._last, self._recent_rr_s = None, self._heart.rr_s
