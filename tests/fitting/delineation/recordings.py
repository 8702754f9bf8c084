"""Annotated recordings, ready for a Delineator."""

from dataclasses import dataclass, replace

import numpy as np
import wfdb
from scipy import signal

from tests.engine.delineation.driving import empty_signals
from torsoscope.core.settings import Settings
from torsoscope.engine.beats import BeatDetector
from torsoscope.engine.signals import TICK_S, Block, Qrs

QRS_ON, QRS_END, T_PEAK, T_END, NEXT_P = range(N_MARKS := 5)
# A T wave belongs to the last beat at least this long before its peak.
T_AFTER_QRS_S = 0.08
# Stretches of VF: how many per episode, and how long each is.
VF_STRETCHES = 3
VF_STRETCH_S = 6.0
HIGHPASS_HZ = (0.15, 1.5)
# The most noise added: the gain of NSTDB's, per mV of the signal's range.
NOISE_SHARE = 0.22


@dataclass(frozen=True)
class Annotated:
    """Low-passed, with marks (beats, [leads,] marks) in seconds. NaN: unknown; inf: none."""

    source: str
    name: str
    fs: float
    mv: np.ndarray
    beats: list
    all_lead: np.ndarray
    per_lead: np.ndarray

    def of_leads(self, leads):
        return replace(self, mv=self.mv[:, leads], per_lead=self.per_lead[:, leads])

    def mixed(self, matrix):
        return replace(self, mv=self.mv @ matrix, per_lead=np.nan * self.per_lead)

    def with_u_waves(self, rng):
        """A wave after each T wave, up to a third as tall and mostly along it."""
        marks = self.all_lead[:, [T_PEAK, T_END]]
        known = np.flatnonzero(np.isfinite(marks).all(axis=1))
        if not len(known) or marks[known[0], 1] * self.fs >= len(self.mv):
            return self
        peak, end = self.mv[(marks[known[0]] * self.fs).astype(int)]
        end_s = marks[known[0], 1] - self.beats[known[0]].t_s
        mv = (peak - end) * rng.uniform(-0.12, 0.3) * rng.normal(1, 0.5, len(peak))
        width_s = end_s * rng.uniform(0.08, 0.16)
        centres_s = np.array([b.t_s for b in self.beats]) + end_s + width_s * rng.uniform(1.3, 2.6)
        away = (np.arange(len(self.mv))[:, None] / self.fs - centres_s) / width_s
        return replace(self, mv=self.mv + np.exp(-0.5 * away**2).sum(axis=1)[:, None] * mv)

    def stretched(self, factor):
        """The same heart, `factor` times slower."""
        beats = [Qrs(b.t_s * factor, b.kind, b.rr_ms and b.rr_ms * factor) for b in self.beats]
        all_lead, per_lead = self.all_lead * factor, self.per_lead * factor
        return replace(self, fs=self.fs / factor, beats=beats, all_lead=all_lead, per_lead=per_lead)

    def worn(self, noise, rng, highpass_chance=0.5):
        """Perhaps through a tape recorder's high-pass, and perhaps with real noise."""
        mv = self.mv - self.mv.mean(axis=0)
        if rng.random() < highpass_chance:
            corner_hz = np.exp(rng.uniform(*np.log(HIGHPASS_HZ)))
            mv = signal.lfilter(*signal.butter(1, corner_hz, "high", fs=self.fs), mv, axis=0)
        if rng.random() < 0.5:
            starts = rng.integers(len(noise) - len(mv), size=mv.shape[1])
            starts = starts if rng.random() < 0.5 else starts[:1]  # or one source in every lead
            gains = (
                NOISE_SHARE
                * rng.random()
                * rng.uniform(-1, 1, mv.shape[1])
                * np.ptp(mv, axis=0).mean()
            )
            mv = mv + gains * noise[starts + np.arange(len(mv))[:, None]]
        return replace(self, mv=mv)

    def excerpt(self, first, stop):
        """Beats `first` to `stop`, from half a second before the first to the last complex."""
        start = max(0, round((self.beats[first].t_s - 0.5) * self.fs))
        beats, shift_s = self.beats[first:stop], start / self.fs
        return replace(
            self,
            mv=self.mv[start : round((beats[-1].t_s + 0.1) * self.fs)],
            beats=[Qrs(beat.t_s - shift_s, beat.kind, beat.rr_ms) for beat in beats],
            all_lead=self.all_lead[first:stop] - shift_s,
            per_lead=self.per_lead[first:stop] - shift_s,
        )


def low_passed(mv, fs, hz=40):
    taps = signal.firwin(2 * round(1.6 / hz * fs) + 1, hz, fs=fs)
    padded = np.pad(mv, ((len(taps) // 2,) * 2, (0, 0)), "edge")
    return np.ascontiguousarray(signal.fftconvolve(padded, taps[:, None], "valid", axes=0))


def real_noise(folder):
    """Wander, muscle noise and electrode motion from NSTDB, end to end, in mV."""
    records = (wfdb.rdrecord(str(folder / name), sampto=200_000) for name in ("bw", "ma", "em"))
    return np.concatenate([low_passed(record.p_signal, record.fs)[:, 0] for record in records])


def detected_beats(mv, fs):
    signals = empty_signals(mv.shape[1], fs)
    detector, good = BeatDetector(signals, Settings()), np.ones(mv.shape[1], bool)
    ecg = low_passed(mv, fs)
    level = signal.sosfilt(signal.butter(2, 1, "high", fs=fs, output="sos"), ecg - ecg[0], axis=0)
    beats = []
    for tick in range(1, int(len(mv) / fs / TICK_S) + 1):
        start, stop = signals.ecg.stop, round(tick * TICK_S * fs)
        signals.ecg.append(ecg[start:stop])
        signals.vf.append(level[start:stop])
        signals.blocks.append(Block(start, stop, tick * TICK_S, good))
        beats += detector.step(signals.blocks[-1])
    return beats + detector.finish()


def t_wave_records(folder):
    """LUDB (marks per lead; their median stands for all leads) or QTDB (one set of marks)."""
    for header in sorted(folder.glob("*.hea")):
        path = str(header.with_suffix(""))
        record = wfdb.rdrecord(path)
        beats = detected_beats(record.p_signal, record.fs)
        times_s = np.array([beat.t_s for beat in beats])
        per_lead = np.full((len(beats), record.n_sig, N_MARKS), np.nan)
        if header.with_suffix(".q1c").exists():
            all_lead = _marks(path, "q1c", record.fs, times_s)
        else:
            per_lead = np.stack([_marks(path, n, record.fs, times_s) for n in record.sig_name], 1)
            all_lead = np.ma.median(np.ma.masked_invalid(per_lead), axis=1).filled(np.nan)
        mv = low_passed(record.p_signal, record.fs)
        yield Annotated(folder.name, header.stem, record.fs, mv, beats, all_lead, per_lead)


def _marks(path, extension, fs, beats_s):
    annotation = wfdb.rdann(path, extension)
    symbols, times_s = ["", *annotation.symbol, ""], np.r_[0, annotation.sample, 0] / fs
    marks = np.full((len(beats_s), N_MARKS), np.nan)
    for i, (symbol, t_s) in enumerate(zip(symbols, times_s, strict=True)):
        if symbol in ("", "(", ")", "u") or symbols[i + 1] != ")":
            continue
        beat = np.searchsorted(beats_s, t_s - T_AFTER_QRS_S) - 1
        if symbol == "t" and beat >= 0 and times_s[i + 1] - beats_s[beat] < 0.8:
            marks[beat, [T_PEAK, T_END]] = t_s, times_s[i + 1]
        elif symbol == "p" and beat >= 0:
            marks[beat, NEXT_P] = t_s
        elif symbol not in "tp" and symbols[i - 1] == "(" and abs(beats_s - t_s).min() < 0.1:
            marks[abs(beats_s - t_s).argmin(), [QRS_ON, QRS_END]] = times_s[[i - 1, i + 1]]
    if np.isnan(marks[:, NEXT_P]).all():
        marks[:, NEXT_P] = np.inf
    return marks


def vf_records(folder):
    """The first seconds of each VF episode of CUDB, and later ones, with the 'beats' in them."""
    for header in sorted(folder.glob("*.hea")):
        path = str(header.with_suffix(""))
        annotation, record = wfdb.rdann(path, "atr"), wfdb.rdrecord(path)
        symbols, fs = np.array(annotation.symbol), record.fs
        ends = np.r_[annotation.sample[symbols == "]"], record.sig_len]
        for onset in annotation.sample[symbols == "["]:
            stop = min(ends[ends > onset][0], onset + round(VF_STRETCHES * VF_STRETCH_S * fs))
            start = max(0, onset - round(VF_STRETCH_S * fs))
            mv = record.p_signal[start:stop]
            if np.isnan(mv).mean() > 0.02:
                continue
            known = np.flatnonzero(np.isfinite(mv[:, 0]))
            mv = np.interp(np.arange(len(mv)), known, mv[known, 0])[:, None]
            beats = detected_beats(mv, fs)
            within = np.array([beat.t_s > (onset - start) / fs + 0.5 for beat in beats])
            all_lead = np.full((len(beats), N_MARKS), np.nan)
            all_lead[within, T_PEAK:] = np.inf
            unknown = np.full((len(beats), 1, N_MARKS), np.nan)
            yield Annotated(
                folder.name, header.stem, fs, low_passed(mv, fs), beats, all_lead, unknown
            )
