"""Runs the conditioning of one unbroken stretch."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.leads import Leads
from torsoscope.core.results import Event
from torsoscope.core.settings import Settings
from torsoscope.engine.conditioning import faults, outliers, shocks
from torsoscope.engine.conditioning.filters import Cleaner, Decimator, LowPass
from torsoscope.engine.conditioning.intake import Intake
from torsoscope.engine.conditioning.quality import LeadQuality
from torsoscope.engine.conditioning.recovery import Recovery
from torsoscope.engine.conditioning.reference import Reference
from torsoscope.engine.conditioning.wander import HighPass, RunningMedian
from torsoscope.engine.leads.twelve_lead import is_limb_lead
from torsoscope.engine.signals import TICK_S, Block, Signals
from torsoscope.engine.stimulation.spikes import LOOKAHEAD_S, SpikeFinder

TICKS_PER_S = round(1 / TICK_S)
# What the spike finder may look back on; it covers the low-pass too.
WIDE_HISTORY_S = 0.1
# While the amplifier recovers nothing is measured, and a higher corner keeps the trace in sight.
RESTORE_HZ = 4.0
# A faulty lead must be clean for this long before it is used again.
FAULT_HOLD_TICKS = round(0.75 / TICK_S)
OUTLIER_HOLD_TICKS = round(1.5 / TICK_S)
# An outlier that is already out stays out down to this share of the limit.
RETURN_SHARE = 0.7
# Noise counts only if it lasts this long, which a QRS does not.
REVIEW_TICKS = 4
# Leads are compared over this span, sampled at about this rate.
COMPARE_S, COMPARE_FS = 2.0, 80
# Over less, a dozen leads can predict anything.
MIN_COMPARE_S = 0.5


class Conditioner:
    """Takes input samples up to `wanted`, then `tick()` moves them into `signals`."""

    def __init__(
        self, leads: Leads, input_fs: float, origin_s: float, settings: Settings,
        quality: LeadQuality,
    ) -> None:  # fmt: skip
        self._raw = settings.raw
        self._quality = quality
        self._on_surface = bool(leads.surface)
        lowpass = LowPass(input_fs, settings.species)
        self._step = 1 if self._raw else lowpass.step
        self.signals = Signals(leads, input_fs, input_fs / self._step, origin_s)
        n_leads, fs = self.signals.n_leads, self.signals.fs
        self._spike_lookahead = math.ceil(LOOKAHEAD_S * input_fs)
        self._lookahead = 0 if self._raw else lowpass.half + self._spike_lookahead

        history = round(WIDE_HISTORY_S * input_fs)
        most = math.ceil(1.5 * TICK_S * input_fs) + self._lookahead + self._step
        self._wide = Intake(leads.surface or leads.invasive, history, most)
        self._decimator = Decimator(lowpass, self._wide.rows, math.ceil(TICK_S * fs))
        self._invasive = Intake(leads.invasive, 1, most) if leads.invasive else None
        self._is_sock = np.array([e.group == "sock" for e in leads.invasive.electrodes])
        self._spikes = SpikeFinder(input_fs, n_leads, settings.species)
        self._faults = faults.FaultFinder(n_leads, input_fs)
        self.shocks = shocks.ShockFinder(self._faults, n_leads)
        self._recovery = Recovery(self.signals)
        self._cleaner = Cleaner(lowpass, fs, n_leads, settings)
        self._baseline = (
            HighPass(settings.highpass_hz, fs, n_leads)
            if settings.baseline == "highpass"
            else RunningMedian(settings.median_s, fs, self.signals.ecg)
        )
        self._restoring = HighPass(RESTORE_HZ, fs, n_leads)
        self._was_drifting: bool | None = None  # None starts the baseline from rest, too
        self._reference = Reference(leads)
        limb_leads = np.array([is_limb_lead(label) for label in leads.surface.labels])
        self._noise = np.zeros((REVIEW_TICKS, n_leads))
        self._likeness = outliers.Likeness(limb_leads, self._reference.applies)
        self._all = np.ones(n_leads, dtype=np.bool_)
        # Leads that were free of steps in each of the last two ticks.
        self._calm = (self._all, self._all)
        self._scan = (0, 0)  # the rows of `_wide` that the latest tick inspected
        self._scanned = -self._spike_lookahead
        self._ticks = 0
        self._clean_from = 0  # the first sample after the latest artefact
        # Ticks lie on one grid for the whole run; the first is at least half a tick long.
        self._tick = math.ceil(origin_s / TICK_S + 0.5)
        self._origin = round(origin_s * input_fs, 6)
        self._plan()

    def _plan(self) -> None:
        self._t_s = self._tick / TICKS_PER_S
        self._end = round(self._t_s * self.signals.input_fs - self._origin)
        # Input samples still needed for the next tick.
        self.wanted = self._end + self._lookahead - self._wide.stop

    @property
    def received(self) -> int:
        return self._wide.stop

    def append(self, data: NDArray[Any]) -> None:
        self._wide.append(data)
        self.wanted -= len(data)
        if self._invasive:
            self._invasive.append(data)

    def tick(self, arrhythmia: bool = False) -> tuple[Block, list[Event]]:
        """`arrhythmia`: VT or VF is under way, so that a shock is to be expected."""
        signals, wide = self.signals, self._wide
        start, stop = signals.ecg.stop, -(-self._end // self._step)
        if self._raw:  # before the spike finder blanks anything
            signals.ecg.append(wide.newest())
            signals.vf.append(wide.newest())
        stimuli_s, found, calm = self._inspect(arrhythmia)
        events = self._quality.step(self._t_s, self._recovery.artifact)
        shocks_s: tuple[float, ...] = ()
        for t_s, sign in found:
            events.append(Event(t_s, "shock", sign))
            shocks_s += (t_s,)
        good = self._quality.good
        weights = self._reference.weights(good, calm)
        if self._invasive:
            self._store_invasive(self._invasive, weights)
        if not self._raw:
            self._filter(start, stop - start, weights, calm)
        block = Block(
            start, stop, self._t_s, good, self._recovery.artifact, stimuli_s, shocks_s,
            self.shocks.disturbance,
        )  # fmt: skip
        signals.blocks.append(block)
        self._ticks += 1
        if block.artifact:
            self._clean_from = stop
        if not self._raw and self._ticks % REVIEW_TICKS == 0:
            self._review(good)
        wide.end_tick()
        self._tick += 1
        self._plan()
        return block, events

    def flush(self) -> tuple[Block, list[Event]] | None:
        """No more samples will come: a last, short tick, as a rat's whole beat fits in one."""
        signals, end = self.signals, self.received - self._lookahead
        if end - signals.ecg.stop * self._step < TICK_S / 4 * signals.input_fs:
            return None
        self._end, self._t_s = end, signals.origin_s + end / signals.input_fs
        return self.tick()

    def _inspect(self, arrhythmia: bool) -> tuple[tuple[float, ...], list[tuple[float, str]], Mask]:
        """Blank spikes and find faults, ahead of the filters: (stimuli, shocks, calm leads)."""
        wide, good = self._wide, self._quality.good
        first, self._scanned = wide.row(self._scanned), wide.stop - self._spike_lookahead
        stop = wide.row(self._scanned)
        spikes = self._spikes.scan(wide.rows[: wide.row(wide.stop)], first, stop, good)
        rows = wide.rows[first - 1 : stop]
        n_faults = self._faults.step(rows, wide.missing, good)

        self._scan = first, stop
        found = self.shocks.step(self._time(stop), wide.missing, good, self._locate, arrhythmia)
        calm = self._faults.faults == faults.NONE if n_faults else self._all
        self._recovery.step(self.shocks.overloaded, calm, self._faults.swing_mv)
        if self._raw:
            self._quality.reject(wide.missing > 0, "missing", 1, fault=True)
        elif n_faults and not self._recovery.excuses_faults:
            for fault, name in faults.FAULT_NAMES.items():
                faulty = self._faults.faults == fault
                self._quality.reject(faulty, name, FAULT_HOLD_TICKS, fault=True)
        if not spikes or self._recovery.artifact:
            return (), found, calm
        return tuple([self._time(row) for row, _ in spikes]), found, calm

    def _locate(self, stilled: bool) -> float:
        """The time of this tick's steepest step, or of the last movement before it."""
        first, stop = self._scan
        # Signal that is still throughout this tick stopped moving in the one before.
        start = max(0, first - (stop - first + 1)) if stilled else first - 1
        find = shocks.last_moving_row if stilled else shocks.steepest_row
        return self._time(start + find(self._wide.rows[start:stop]))

    def _time(self, row: int) -> float:
        return self.signals.origin_s + (row - self._wide.row(0)) / self.signals.input_fs

    def _filter(self, start: int, count: int, weights: Floats, calm: Mask) -> None:
        signals, wide = self.signals, self._wide
        # The low-pass smears a step over the next two ticks.
        settled = calm
        for earlier in self._calm:
            settled = settled if earlier is self._all else settled & earlier
        self._calm = (self._calm[1], calm)
        drifting = self._recovery.drifting
        centre = wide.row(start * self._step)
        low, rows = self._decimator.apply(centre, count), signals.ecg.room(count)
        teaching = ~self._all if drifting else settled
        noise = self._noise[self._ticks % REVIEW_TICKS]
        self._cleaner.apply(low, wide.rows[centre:], start, weights, teaching, rows, noise)
        signals.ecg.advance(count)
        if drifting != self._was_drifting:
            settled, self._was_drifting = ~self._all, drifting
        elif drifting:
            settled = self._all
        baseline = self._restoring if drifting else self._baseline
        baseline.apply(rows, settled, signals.vf.room(count))
        signals.vf.advance(count)

    def _store_invasive(self, invasive: Intake, weights: Floats) -> None:
        rows = invasive.newest()
        if self._reference.applies and self._is_sock.any():
            rows = rows - np.outer(self._reference.follow(self._wide, weights), self._is_sock)
        self.signals.invasive.append(rows)
        invasive.end_tick()

    def _review(self, good: Mask) -> None:
        """Look for outliers; they leave with the next tick."""
        signals, vf = self.signals, self.signals.vf
        start = max(self._clean_from, vf.stop - round(COMPARE_S * signals.fs))
        # Leads on the heart itself differ too much to be compared, and all do after a shock.
        if not self._on_surface or vf.stop - start < (REVIEW_TICKS - 0.5) * TICK_S * signals.fs:
            return
        # Under the floors, where nearly every signal lies, no comparison can fault a lead.
        floor_mv2 = (RETURN_SHARE * outliers.NOISE_FLOOR_MV) ** 2
        if len(good) < outliers.MIN_PEERS and max(self._noise[0].tolist()) <= floor_mv2:
            return
        peers = good if 2 * np.count_nonzero(good) > len(good) else self._calm[1]
        noise_mv2 = self._noise.min(axis=0)
        if noise_mv2.max() > floor_mv2:
            self._reject("noisy", outliers.noisy(np.sqrt(noise_mv2), peers), good)
        if len(good) >= outliers.MIN_PEERS:
            mains_mv = self._cleaner.mains_mv()
            if mains_mv.max() > RETURN_SHARE * outliers.MAINS_FLOOR_MV:
                self._reject("mains", outliers.mains_ridden(mains_mv, peers), good)
        if len(good) >= outliers.MIN_UNLIKE_LEADS and vf.stop - start >= MIN_COMPARE_S * signals.fs:
            stride = max(1, int(signals.fs // COMPARE_FS))
            scores = self._likeness.scores(vf.view(start, vf.stop), stride, peers)
            self._reject("unlike the rest", scores, good)

    def _reject(self, reason: str, scores: Floats, good: Mask) -> None:
        if np.count_nonzero(scores > RETURN_SHARE):
            bad = scores > np.where(good, 1.0, RETURN_SHARE)
            self._quality.reject(bad, reason, OUTLIER_HOLD_TICKS, fault=False)
