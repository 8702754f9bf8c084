"""Measures the sock and catheter channels, on their wide-band signal."""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.delineated import DelineatedBeat
from torsoscope.core.marker import Measured
from torsoscope.core.results import Wave
from torsoscope.core.settings import WINDOW_S, Settings
from torsoscope.engine.delineation.time_scale import largest_scale
from torsoscope.engine.repolarization.like_beats import LikeBeats, Signature
from torsoscope.engine.signals import Block, Signals
from torsoscope.markers.catalogue import declared
from torsoscope.markers.invasive import cycle_length, spreads, times
from torsoscope.markers.invasive.channels import is_bipolar, physiological
from torsoscope.markers.invasive.gradients import Gradients
from torsoscope.markers.invasive.slopes import without_spikes
from torsoscope.markers.twave.context import put_leads

NO_CHANNEL = "every sock and catheter channel is flat, clipped or not an electrogram"
# A beat is read from this long before its QRS onset.
LEAD_IN_S = 0.04


class Invasive:
    def __init__(self, signals: Signals, settings: Settings) -> None:
        self._signals = signals
        self._scale = largest_scale(settings.species)
        self._limits_ms = settings.cycle_limits_ms
        electrodes = signals.leads.invasive.electrodes
        self._bipolar = np.array([is_bipolar(electrode) for electrode in electrodes])
        self._gradients = Gradients(electrodes, settings.gradient_regions)
        self._beat_columns = [m.column for m in declared("invasive") if m.table == "beat"]
        self._like: LikeBeats[Floats] = LikeBeats(settings.run_beats)

    def measure_window(self, block: Block) -> Measured:
        """The intracardiac cycle length of the window that ends with `block`."""
        start_s = block.t_s - WINDOW_S - self._limits_ms[1] / 1000
        if self._signals.spans_artifact(self._signals.index(block.t_s - WINDOW_S), block.stop):
            return Measured(reasons={cycle_length.COLUMN: "artefact"})
        egm, usable = self._read(start_s, block.t_s)
        cycles_ms = cycle_length.cycle_lengths_ms(egm, self._bipolar, self._limits_ms)
        cycles_ms[~usable] = np.nan
        if np.isfinite(cycles_ms).sum() < cycle_length.LEAST_CHANNELS_SHARE * usable.sum():
            cycles_ms[:] = np.nan
        reason = "no cycles of {:g}–{:g} ms".format(*self._limits_ms)
        measured = Measured()
        put_leads(measured, cycle_length.COLUMN, cycles_ms, reason if usable.any() else NO_CHANNEL)
        return measured

    def measure_beat(self, beat: DelineatedBeat) -> Measured:
        """Activation and repolarization times, searched between the beat's all-lead marks."""
        if beat.wave is None or beat.qrs_on_s is None or beat.qrs_end_s is None:
            return Measured(reasons=dict.fromkeys(self._beat_columns, beat.reason))
        close_s = beat.wave.start_s + len(beat.wave.mv) / beat.wave.fs
        egm, usable = self._read(beat.qrs_on_s - LEAD_IN_S, close_s)
        if not usable.any():
            return Measured(reasons=dict.fromkeys(self._beat_columns, NO_CHANNEL))

        qrs_s = (beat.qrs_on_s, beat.qrs_end_s)
        activations_s = np.where(usable, times.activation_times(egm, self._bipolar, *qrs_s), np.nan)
        activation_ms = 1000 * (activations_s - beat.qrs_on_s)
        measured = Measured()
        put_leads(measured, "activation_ms", activation_ms, "no deflection within the QRS")
        if beat.t_end_s is None:
            missing = [column for column in self._beat_columns if column != "activation_ms"]
            measured.reasons.update(dict.fromkeys(missing, beat.reason))
            return measured

        activations_s[self._bipolar] = np.nan
        recoveries_s = times.repolarization_times(egm, activations_s, *qrs_s, beat.t_end_s)
        recovery_ms = 1000 * (recoveries_s - beat.qrs_on_s)
        put_leads(measured, "repolarization_ms", recovery_ms, "no unipolar T wave")
        measured.update(self._gradients.measure(recovery_ms))
        signature = Signature.of(beat.t_s, beat.kind, beat.rr_ms, beat.wave, beat.good, self._scale)
        if self._like.add(signature, recovery_ms):
            measured.update(spreads.measure_spreads(np.array(self._like.run)))
        else:
            measured.reasons.update({m.column: "unlike the beats before" for m in spreads.MARKERS})
        return measured

    def _read(self, start_s: float, stop_s: float) -> tuple[Wave, Mask]:
        """The signal without pacing spikes, and which of its channels are electrograms."""
        signals, ring, fs = self._signals, self._signals.invasive, self._signals.input_fs
        stop = min(ring.stop, math.floor((stop_s - signals.origin_s) * fs + 0.5))
        start = min(stop, max(ring.start, round((start_s - signals.origin_s) * fs)))
        stimuli_s = (s for block in signals.blocks for s in block.stimuli_s)
        egm = Wave(signals.origin_s + start / fs, fs, ring.view(start, stop))
        return without_spikes(egm, stimuli_s), physiological(egm.mv, fs)
