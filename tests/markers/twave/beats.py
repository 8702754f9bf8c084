"""Synthetic delineated beats, whose marks are known exactly."""

import numpy as np

from torsoscope.core.delineated import DelineatedBeat
from torsoscope.core.leads import Leads, LeadSet
from torsoscope.core.montage import Electrode
from torsoscope.core.results import Marks, Wave
from torsoscope.core.settings import Settings
from torsoscope.engine.repolarization.beat_markers import Repolarization

# Milliseconds from the QRS fiducial.
START_MS, QRS_ON_MS, QRS_END_MS = -80, -40, 40


def gaussian(t, centre, sd):
    return np.exp(-0.5 * ((t - centre) / sd) ** 2)


def times_ms(fs, stop_ms=560):
    return START_MS + np.arange(round((stop_ms - START_MS) * fs / 1000)) * 1000 / fs


def make_leads(labels, sides=None, n_redundant=0):
    """`labels` may be a count; the leads are then left and right in turn."""
    if isinstance(labels, int):
        sides = sides or [("left", "right")[i % 2] for i in range(labels)]
        labels = [f"E{i}" for i in range(labels)]
    sides = sides or [""] * len(labels)
    electrodes = tuple(Electrode(a, side=side) for a, side in zip(labels, sides, strict=True))
    surface = LeadSet(tuple(range(len(labels))), electrodes, (1.0,) * len(labels))
    return Leads(surface, LeadSet(), (), "none", n_redundant, None, ())


def make_beat(mv, marks_ms, *, fs=500, t_s=1.0, kind="normal", rr_ms=800.0, good=None):
    """`mv` is timed by `times_ms`; `marks_ms` is T onset, peak and end, for all leads or each."""
    n_leads = mv.shape[1]
    good = np.ones(n_leads, dtype=bool) if good is None else good
    on, peak, end = (t_s + np.broadcast_to(mark, n_leads) / 1000 for mark in marks_ms)
    peaks = np.round(((peak - t_s) * 1000 - START_MS) * fs / 1000).astype(int)
    per_lead = (np.full(n_leads, t_s + QRS_ON_MS / 1000), on, peak, end)
    return DelineatedBeat(
        t_s=t_s,
        kind=kind,
        rr_ms=rr_ms,
        qrs_on_s=t_s + QRS_ON_MS / 1000,
        qrs_end_s=t_s + QRS_END_MS / 1000,
        t_on_s=float(np.median(on[good])),
        t_peak_s=float(np.median(peak[good])),
        t_end_s=float(np.median(end[good])),
        good=good,
        marks=Marks(
            *(np.where(good, mark, np.nan) for mark in per_lead),
            tuple("" if ok else "bad lead" for ok in good),
        ),
        polarity=np.where(good, np.sign(mv[peaks, np.arange(n_leads)]), 0.0),
        wave=Wave(t_s + START_MS / 1000, fs, np.ascontiguousarray(mv)),
    )


class Body:
    """Each lead has its own QRS and its own lopsided T wave, which varies from beat to beat."""

    def __init__(self, n_leads, seed=0):
        rng = np.random.default_rng(seed)
        self.qrs = rng.normal(size=(2, n_leads))
        self.height = rng.uniform(0.2, 0.5, n_leads) * rng.choice([-1, 1], n_leads)
        self.peak = rng.uniform(250, 290, n_leads)
        self.rise = rng.uniform(38, 50, n_leads)
        self.fall = rng.uniform(24, 34, n_leads)

    def beat(self, number, *, fs=500, mix=lambda x: x, order=slice(None), later_ms=0, **options):
        rng = np.random.default_rng(number)
        t = times_ms(fs)[:, None]
        peak = self.peak + later_ms + rng.normal(0, 1.5, len(self.peak))
        fall = self.fall + rng.normal(0, 1, len(self.peak))
        mv = self.height * gaussian(t, peak, np.where(t < peak, self.rise, fall))
        mv += self.qrs[0] * gaussian(t, -6, 12) + self.qrs[1] * gaussian(t, 12, 10)
        marks = [mark[order] for mark in (peak - 2.5 * self.rise, peak, peak + 2.5 * fall)]
        options.setdefault("t_s", 1 + 0.8 * number)
        return make_beat(mix(mv[:, order]), marks, fs=fs, **options)


def dipole_beat(t_deg, number, sign=1):
    """The QRS lies along the first of three axes, and the T wave `t_deg` away from it."""
    t = times_ms(500)[:, None]
    direction = np.array([np.cos(np.radians(t_deg)), np.sin(np.radians(t_deg)), 0])
    vector = 20 * gaussian(t, 0, 12) * [1, 0, 0] + 0.1 * gaussian(t, 300, 40) * direction
    field = np.linalg.qr(np.random.default_rng(1).normal(size=(20, 3)))[0].T
    return make_beat(sign * vector @ field, (200, 300, 400), t_s=1 + 0.8 * number)


def measure_on_marks(beats, leads=None, **settings):
    """With the bounds that the beats' marks give, and not each paper's own."""
    return measure_all(beats, leads, definitions="torsoscope", **settings)


def measure_all(beats, leads=None, **settings):
    """Each beat's markers. No family may fail on the way."""
    repolarization = Repolarization(leads or make_leads(len(beats[0].good)), Settings(**settings))
    measured = [repolarization.measure(beat) for beat in beats]
    assert repolarization.take_failures() == []
    return measured
