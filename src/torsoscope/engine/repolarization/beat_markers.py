"""Measures every T-wave marker on each delineated beat."""

from collections import deque
from typing import Any

import numpy as np

from torsoscope.core.arrays import Mask
from torsoscope.core.delineated import DelineatedBeat
from torsoscope.core.leads import Leads
from torsoscope.core.marker import Measured
from torsoscope.core.montage import standard_label
from torsoscope.core.settings import Settings
from torsoscope.engine.delineation.time_scale import largest_scale
from torsoscope.engine.leads.twelve_lead import limb_leads, redundant_leads
from torsoscope.engine.repolarization.like_beats import RESTART_BEATS, LikeBeats, Signature
from torsoscope.markers.catalogue import families
from torsoscope.markers.twave import qrs
from torsoscope.markers.twave.angles import theta_pt_deg
from torsoscope.markers.twave.context import Context
from torsoscope.markers.twave.numerics import median
from torsoscope.markers.twave.silence import COMPARED_BEATS, heard_noise
from torsoscope.markers.twave.twave import Noise, TWave, UnmeasurableError, smoothing_s

# The chest leads of a standard ECG, for when no montage gives sides. V3 lies over the septum.
_SIDE_LABELS = {
    "left": {"V4", "V5", "V6", "V7", "V8", "V9"},
    "right": {"V1", "V2", "V3R", "V4R", "V5R", "V6R"},
}
# A beat with no like ones before it takes the noise of another, if that is no older than this.
_NOISE_LIFE_S = 5.0
# NDI's floor rests on this many beats.
_NOISE_BEATS = 9


class _Family:
    def __init__(self, module: Any) -> None:
        self.compute = module.compute
        self.columns = tuple(marker.column for marker in module.MARKERS)
        self.min_leads = max(marker.min_leads for marker in module.MARKERS)
        self.too_few_leads = self.missing(f"needs {self.min_leads} leads")

    def missing(self, reason: str) -> dict[str, str]:
        return dict.fromkeys(self.columns, reason)


class Repolarization:
    """The T-wave markers of one segment."""

    def __init__(self, leads: Leads, settings: Settings) -> None:
        self._settings = settings
        self._scale = largest_scale(settings.species)
        self._smoothing_s = smoothing_s(settings.species)
        self._families = [_Family(module) for module in families("twave") if module is not qrs]
        self._limb_leads = limb_leads(leads.surface.labels) if leads.n_redundant else []
        self._left, self._right = _sides(leads)
        self._has_sides = bool(self._left.any() and self._right.any())
        self._baseline: TWave | None = None
        self._baseline_wanted = False
        self._replaced: tuple[TWave | None, bool] | None = None
        self._connected = np.zeros(len(leads.surface), dtype=np.bool_)
        self._failures: list[str] = []
        self._failed: set[tuple[_Family, type]] = set()
        self._run: deque[TWave] = deque()
        self._memory: dict[object, Any] = {}
        # The noise of the latest like beats; a new tuple whenever it changes.
        self.noises: tuple[Noise, ...] = ()
        self.restart()

    def restart(self) -> None:
        """Forget the run of like beats, after a gap or VF. The baseline stays."""
        self._like: LikeBeats[TWave] = LikeBeats(self._settings.run_beats)

    def set_baseline(self) -> dict[str, float]:
        """Take the latest like beat as the baseline beat; with none yet, one of the first.

        θPT is measured against that beat, so its earlier values no longer apply. Returns its
        baseline value (NaN if there is none yet), for `Phases.set_baseline`.
        """
        self._replaced = self._baseline, self._baseline_wanted
        self._baseline_wanted = not self._run
        self._baseline = baseline = self._run[-1] if self._run else None
        angles = [theta_pt_deg(beat, baseline) for beat in self._run] if baseline else []
        return {"theta_pt_deg": median(angles)}

    def undo_baseline(self) -> None:
        if self._replaced:
            (self._baseline, self._baseline_wanted), self._replaced = self._replaced, None

    def take_failures(self) -> list[str]:
        """A line for each family that has raised a new kind of error since the last call."""
        failures, self._failures = self._failures, []
        return failures

    def measure(self, beat: DelineatedBeat) -> Measured:
        """A value or a reason for every T-wave marker."""
        measured = qrs.compute_without_t_wave(beat)
        try:
            context = self._context(beat)
        except UnmeasurableError as error:
            for family in self._families:
                measured.reasons.update(family.missing(str(error)))
            return measured
        n_leads = np.count_nonzero(context.beat.independent)
        for family in self._families:
            if n_leads < family.min_leads:
                measured.reasons.update(family.too_few_leads)
                continue
            try:
                measured.update(family.compute(context))
            except UnmeasurableError as error:
                measured.reasons.update(family.missing(str(error)))
            except Exception as error:  # one marker's fault must not cost the others
                measured.reasons.update(family.missing("the calculation failed"))
                self._report(family, error)
        return measured

    def _context(self, beat: DelineatedBeat) -> Context:
        wave = TWave(beat, self._independent(beat.good), self._smoothing_s)
        if not np.count_nonzero(beat.good):
            raise UnmeasurableError("no good lead")
        signature = Signature.of(beat.t_s, beat.kind, beat.rr_ms, wave.wave, beat.good, self._scale)
        in_run = self._like.add(signature, wave)
        if self._like.run is not self._run:
            self._run, self._memory = self._like.run, {}
        wave.as_papers = self._settings.definitions == "paper"
        self._listen(wave, in_run)
        self._choose_baseline()
        self._connected |= beat.good
        wave.n_connected = int(np.count_nonzero(self._connected))
        return Context(
            beat=wave,
            settings=self._settings,
            left=self._left,
            right=self._right,
            has_sides=self._has_sides,
            like=self._run,
            in_run=in_run,
            baseline=self._baseline,
            memory=self._memory,
        )

    def _listen(self, wave: TWave, in_run: bool) -> None:
        earlier = list(self._run)[-COMPARED_BEATS - 1 : -1] if in_run else []
        if noise := heard_noise(wave, earlier):
            self.noises = (*self.noises[1 - _NOISE_BEATS :], noise)
        if self.noises and wave.t_s - self.noises[-1].t_s <= _NOISE_LIFE_S:
            wave.noise = self.noises[-1]

    def _independent(self, good: Mask) -> Mask:
        if not self._limb_leads:
            return good
        independent = good.copy()
        independent[redundant_leads(self._limb_leads, good)] = False
        return independent

    def _choose_baseline(self) -> None:
        """Until the operator sets a baseline, the first full run stands in for it."""
        needed = RESTART_BEATS if self._baseline_wanted else self._settings.run_beats
        if self._baseline is None and len(self._run) >= needed:
            self._baseline = self._run[-1]

    def _report(self, family: _Family, error: Exception) -> None:
        if (family, type(error)) not in self._failed:
            self._failed.add((family, type(error)))
            columns = ", ".join(family.columns)
            self._failures.append(f"{columns} skipped: {type(error).__name__}: {error}")


def _labelled(leads: Leads, labels: set[str]) -> Mask:
    return np.array([standard_label(label) in labels for label in leads.surface.labels], dtype=bool)


def _sides(leads: Leads) -> tuple[Mask, Mask]:
    sides = np.array([electrode.side for electrode in leads.surface.electrodes], dtype=str)
    if (sides != "").any():
        return sides == "left", sides == "right"
    return _labelled(leads, _SIDE_LABELS["left"]), _labelled(leads, _SIDE_LABELS["right"])
