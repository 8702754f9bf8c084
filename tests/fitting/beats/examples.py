"""Signals whose beats are known, for fitting the network that tells a T wave from a beat."""

from typing import NamedTuple

import numpy as np
import wfdb
from scipy.signal import fftconvolve, resample_poly
from scipy.special import expit

from tests.engine.beats import synthetic
from tests.validation import hearts, scoring
from torsoscope.core.species import SPECIES
from torsoscope.engine.conditioning.filters import lowpass_hz, lowpass_taps

BEATS_EACH = 12


class Example(NamedTuple):
    record: str  # what must stay together in cross-validation
    mv: np.ndarray  # low-passed
    fs: float
    preset: str
    beats_s: np.ndarray
    stimuli_s: tuple = ()
    skipped_s: tuple = ()  # spans of flutter


def _low_passed(mv, fs, preset):
    taps = lowpass_taps(fs, lowpass_hz(SPECIES[preset], fs))
    return fftconvolve(np.pad(mv, ((len(taps) // 2,) * 2, (0, 0)), "edge"), taps[:, None], "valid")


def recorded(data):
    """Whole records: as they are, and lead by lead as a somewhat faster or slower heart."""
    for record in scoring.records_in(data / "mitdb"):
        mv, fs, beats_s = hearts.annotated(record)
        times_s, states = scoring.rhythm_changes(record)
        spans_s = np.column_stack([times_s, np.r_[times_s[1:], np.inf]])[states == scoring.VF]
        for leads, speed in (([0, 1], 1), ([0], 1.3), ([1], 0.9)):
            low = _low_passed(mv[:, leads], fs * speed, "human")
            yield Example(
                record.name, low, fs * speed, "human", beats_s / speed, (), tuple(spans_s / speed)
            )


def _bells(rng, n_leads, wide):
    """An invented beat with a spatial pattern for each wave."""
    t, patterns = np.arange(800)[:, None], rng.normal(0, 0.7, (4, n_leads))
    patterns[1] += np.sign(patterns[1]) * 0.4
    sd = rng.uniform(17, 34) if wide else rng.uniform(7, 13)
    t_peak, t_sd = rng.uniform(190, 320), rng.uniform(35, 60) if wide else rng.uniform(25, 55)
    if wide:
        patterns[3] = 0.3 * patterns[3] - patterns[1]
    waves = [
        (90, 22, 0 if wide else 0.15), (250, sd, 1), (250 + 2.4 * sd, sd, rng.uniform(0, 0.5)),
        (250 + t_peak, t_sd, rng.uniform(0.25, 0.55)),
    ]  # fmt: skip
    mv = sum(
        size * np.exp(-(((t - at) / width) ** 2) / 2) * pattern
        for (at, width, size), pattern in zip(waves, patterns, strict=True)
    )
    if rng.random() < 0.3:  # ischaemia, or a lead on the heart: an ST plateau with a steep end
        rise, fall = expit((t - 250 - 2 * sd) / 8), expit((250 + t_peak - t) / rng.uniform(8, 25))
        mv = mv + rng.uniform(0.1, 0.5) * rise * fall * (patterns[3] + rng.normal(0, 0.3, n_leads))
    t_end = round(250 + t_peak + 2.3 * t_sd)
    return hearts.RealBeat(mv[: t_end + 60], round(250 - 3 * sd), round(250 + 4 * sd), t_end)


def _faster(beat, factor):
    rows = np.arange(0, len(beat.mv) - 1, factor)
    mv = np.column_stack([np.interp(rows, np.arange(len(beat.mv)), lead) for lead in beat.mv.T])
    return hearts.RealBeat(mv, *(round(mark / factor) for mark in beat[1:]))


def _varied(rng, record, beat, preset, ventricular, noises):
    """`beat` changed at random and repeated, among ventricular beats and stimuli."""
    n_leads = min(beat.mv.shape[1], rng.choice([1, 1, 2, 3, 12]))
    beat = beat._replace(mv=beat.mv[:, rng.permutation(beat.mv.shape[1])[:n_leads]])
    size_mv = np.ptp(beat.mv[beat.qrs_on : beat.qrs_end], axis=0).mean()
    beat = hearts.lengthened(beat, round(max(0, rng.uniform(-0.3, 0.75)) * beat.qt))
    beat = hearts.with_taller_t(beat, rng.choice([1, rng.uniform(1, 4)]))
    scale = SPECIES[preset].qrs_ms / 90
    other = _bells(rng, n_leads, wide=True)
    if rng.random() < 0.6:
        other = ventricular[rng.integers(len(ventricular))]
        other = other._replace(mv=other.mv[:, rng.permutation(12)[:n_leads]].copy())
        other.mv[: other.qrs_on] = other.mv[other.qrs_on] * np.linspace(0, 1, other.qrs_on)[:, None]
    gain = size_mv / np.ptp(other.mv, axis=0).mean() * rng.lognormal(0.25, 0.4)
    other = _faster(other._replace(mv=gain * other.mv), rng.uniform(0.95, 1.3) / scale)
    share, paced = rng.choice([0, 0.2, 0.5]), rng.random() < 0.5
    rest, irregular = rng.choice([40, rng.uniform(40, 600) * scale]), rng.choice([0.02, 0.3])
    mv, at, last = np.zeros((30_000, n_leads)), 300, None
    beats, stimuli = [], []
    stray = rng.uniform(0.4, 1) if rng.random() < 0.5 else None  # atrial, or no capture
    p_wave = np.hanning(round(rng.uniform(50, 120) * scale))[:, None] * rng.normal(0, 1, n_leads)
    p_wave *= size_mv * rng.choice([0, 0.1, 0.2])
    for number in range(BEATS_EACH):
        this = other if number > 1 and rng.random() < share else beat
        if last and this is other:
            at += round(last.qt * rng.uniform(0.7 if paced else 0.85, 1.4))
            stimuli += [at - rng.uniform(5, 40) * scale] * paced
        elif last:
            at += round(last.qt + max(40, rest * rng.lognormal(0, irregular)))
        mv[at - this.qrs_on :][: len(this.mv)] += this.mv * rng.lognormal(0, 0.06)
        beats.append(at + (this.qrs_end - this.qrs_on) / 2)
        if stray and not share:
            stimuli.append(at + stray * this.qt)
            mv[round(stimuli[-1]) :][: len(p_wave)] += p_wave
        last = this
    mv = mv[: at + last.qt + 200]
    for noise, most in zip(noises, (0.25, 0.05), strict=True):
        starts = rng.integers(len(noise) - len(mv), size=n_leads)
        level = size_mv * most * rng.random() ** 3
        mv = mv + level * np.column_stack([noise[start:][: len(mv)] for start in starts])
    mv = _low_passed(mv + rng.normal(0, 0.004, mv.shape), hearts.FS, preset)[::2]
    stimuli_s = tuple(np.sort(stimuli) / hearts.FS)
    return Example(record, mv, hearts.FS / 2, preset, np.array(beats) / hearts.FS, stimuli_s)


def assembled(data, seed=0):
    """Single real and invented beats, each in many guises. The Utah beats are kept for testing."""
    rng = np.random.default_rng(seed)
    noises = [
        wfdb.rdrecord(str(data / "nstdb" / name)).p_signal[:40_000, 0] for name in ("bw", "ma")
    ]
    noises = [resample_poly(noise - noise.mean(), 25, 9) / noise.std() for noise in noises]
    ludb = {r.name: hearts.ludb_beat(r) for r in scoring.records_in(data / "ludb")}
    ventricular = [beat for beat in ludb.values() if beat.qrs_end - beat.qrs_on > 125]
    sources = [(f"ludb {name}", beat, 12) for name, beat in ludb.items()]
    sources += [(f"bells {k}", _bells(rng, 12, wide=k % 6 == 0), 3) for k in range(300)]
    for record, beat, count in sources:
        for _ in range(count):
            preset = rng.choice(["human", "pig", "dog"])
            speed = 90 / SPECIES[preset].qrs_ms * rng.choice([1, rng.uniform(0.85, 1.9)])
            yield _varied(rng, record, _faster(beat, speed), preset, ventricular, noises)
    for record, beats in hearts.dog_beats(data).items():
        for beat in beats[:120]:
            yield _varied(rng, record, beat, rng.choice(["dog", "pig"]), ventricular, noises)


def detect(example):
    return synthetic.beats_in(
        example.mv, fs=example.fs, preset=str(example.preset), stimuli_s=example.stimuli_s
    )
