"""Random synthetic recordings, for what the databases lack.

They hold very short and long QTs, wide dispersion between leads, notched, biphasic and absent
T waves, and beats that fall on the T wave.
"""

import numpy as np
from scipy import ndimage, signal, special

from tests.engine.delineation.driving import normal_beats
from tests.fitting.delineation.recordings import N_MARKS, NEXT_P, T_PEAK, Annotated, low_passed

FS = 500.0
N_BEATS = 3
# The end is where the slope has fallen to this share of the last limb's steepest: 2.3 standard
# deviations after the peak of a Gaussian, which is about where cardiologists put it.
END_SHARE = 0.25
# A last limb has at least this share of the steepest slope.
LIMB_SHARE = 0.25


def invented_record(seed):
    rng = np.random.default_rng(seed)
    n_leads = rng.choice((1, 2, 4, 8, 12))
    qt_s = rng.uniform(0.13, 0.76) if rng.random() < 0.7 else rng.uniform(0.13, 0.3)
    qrs_s = min(0.36 * qt_s, rng.uniform(0.04, 0.06) + rng.uniform(0, 0.3) ** 1.3 * qt_s)
    t_s = np.arange(0, 1.1 * qt_s + 0.5, 1 / FS)  # from the QRS onset
    if whole := rng.random() < 0.35:
        qt_s = min(qt_s, 0.6)
        qrs_s = qt_s * rng.uniform(0.13, 0.5 if qt_s < 0.4 else 0.3)
        complex_mv, t_wave = _whole_heart(rng, t_s, qt_s, qrs_s, n_leads)
    else:
        t_wave = rng.choice((_lobes, _lobes, _lobes, _action_potentials))(
            rng, t_s, qt_s, qrs_s, n_leads
        )
        t_wave *= np.exp(rng.uniform(np.log(0.06), np.log(0.9))) / abs(t_wave).max()
        complex_mv = _complex(rng, t_s, qrs_s, n_leads)
    absent = not whole and rng.random() < 0.2
    t_wave *= not absent
    late = t_s > max(1.2 * qrs_s, 0.35 * qt_s)
    marks = np.array([_marks(t_s[late], t_wave[late][:, leads]) for leads in
                      [slice(None), *([lead] for lead in range(n_leads))]])  # fmt: skip
    end_s = qt_s if absent else marks[0, 1]
    beat = t_wave + complex_mv
    if rng.random() < 0.3:
        u_wave = (
            _bump(t_s, end_s + rng.uniform(0.08, 0.15), 0.04) * t_wave[abs(t_wave).sum(1).argmax()]
        )
        beat += rng.uniform(0, 0.25) * (0.3 < qt_s < 0.5) * u_wave

    # Beats come from sinus, with a P wave, or from the ventricle and perhaps on the T wave.
    sinus = rng.random() < (0.85 if absent else 0.6)
    pr_s = (0.03 + 0.33 * min(qt_s, 0.45)) * rng.uniform(0.8, 1.3)
    rests_s = pr_s * sinus + 0.02 + rng.random() ** 1.5 * 1.3 * qt_s + rng.uniform(0, 0.03, N_BEATS)
    if sinus and not absent and rng.random() < 0.25:  # the P wave rides on the T wave's tail
        rests_s = pr_s * rng.uniform(0.4, 1.1) + rng.uniform(0, 0.01, N_BEATS)
    if sinus and absent and rng.random() < 0.5:  # the P wave stands where a T wave would
        rests_s = rng.uniform(0.02, 0.3) + rng.uniform(0, 0.01, N_BEATS)
    if not sinus and rng.random() < 0.4:
        rests_s[rng.integers(N_BEATS - 1)] = -rng.uniform(0.03, 0.3) * end_s
    onsets_s = np.round(FS * (0.4 + np.r_[0, np.cumsum(end_s + rests_s)])) / FS
    times_s = np.arange(0, onsets_s[-1] + qrs_s + 0.1, 1 / FS)
    mv = _noise(rng, times_s, n_leads)
    p_wave = sinus * rng.uniform(0.03, 0.2) * rng.normal(0, 0.7, n_leads)
    if rng.random() < 0.3:  # as in one plane of the heart, where only its timing tells it apart
        p_wave = sinus * rng.uniform(0.03, 0.15) * beat[abs(beat).sum(axis=1).argmax()]
    for onset_s in onsets_s:
        rows = mv[round(onset_s * FS) :][: len(beat)]
        rows += beat[: len(rows)]
        mv += _bump(times_s, onset_s - 0.68 * pr_s, 0.12 * pr_s) * p_wave

    if not absent and rng.random() < 0.15:
        corner_hz = rng.uniform(0.05, 0.4) / qt_s
        mv = signal.lfilter(*signal.butter(1, corner_hz, "high", fs=FS), mv, axis=0)

    mv = low_passed(mv, FS, rng.choice((40, np.clip(3.6 / qrs_s, 40, 120))))
    marks = np.c_[np.tile((0, qrs_s), (len(marks), 1)), marks, np.full(len(marks), np.inf)]
    marks[:, 2:NEXT_P] = np.inf if absent else marks[:, 2:NEXT_P]
    marks = onsets_s[:, None, None] + marks
    if sinus:
        marks[:-1, 0, NEXT_P] = onsets_s[1:] - 0.68 * pr_s
    marks[-1] = np.full(N_MARKS, np.nan)
    beats = normal_beats(onsets_s + qrs_s * rng.uniform(0.3, 0.65))
    return Annotated("invented", str(seed), FS, mv, beats, marks[:, 0], marks[:, 1:])


def invented_fibrillation(seed):
    """Wandering oscillators on many leads, some of whose waves are taken for beats."""
    rng = np.random.default_rng(seed)
    n_sources, n_leads = rng.integers(2, 7), rng.choice((2, 4, 12, 12))
    hz, t_s = rng.uniform(3.5, 8), np.arange(0, 3, 1 / FS)[:, None]
    rates, wobbles = hz * rng.normal(1, 0.1, n_sources), rng.uniform(0.2, 1.2, n_sources)
    phases = 2 * np.pi * (rates * t_s + rng.random(n_sources))
    phases += rng.uniform(0, 1.5) * np.sin(2 * np.pi * (wobbles * t_s + rng.random(n_sources)))
    sources = np.sin(phases) + rng.uniform(0, 0.4) * np.sin(2 * phases + rng.uniform(0, 6))
    strengths = rng.uniform(0.3, 0.8) ** np.arange(n_sources)
    mv = 0.5 * sources * strengths @ rng.normal(size=(n_sources, n_leads))
    steep, _ = signal.find_peaks(np.linalg.norm(mv, axis=1), distance=0.7 * FS / hz)
    chosen = steep[(np.cumsum(rng.integers(1, 6, 5)) + 1).clip(max=len(steep) - 1)]
    beats = normal_beats(np.unique(chosen) / FS)
    marks = np.full((len(beats), 1 + n_leads, N_MARKS), np.nan)
    marks[:-1, 0, T_PEAK:] = np.inf
    return Annotated("invented", str(seed), FS, mv, beats, marks[:, 0], marks[:, 1:])


def _bump(t_s, centre_s, width_s):
    return np.exp(-0.5 * ((t_s[:, None] - centre_s) / width_s) ** 2)


def _complex(rng, t_s, qrs_s, n_leads):
    lobes = _bump(t_s, qrs_s * np.array([0.3, 0.5, 0.7]), qrs_s / 9)
    mv = lobes @ (rng.normal(size=(3, n_leads)) * [[0.4], [1], [0.6]])
    return mv * rng.uniform(0.8, 2) / abs(mv).max()


def _lobes(rng, t_s, qt_s, qrs_s, n_leads):
    """One or two lobes per lead, each lead with a timing of its own."""
    fall_s = qt_s * rng.uniform(0.12, 0.3)
    ends_s = qt_s * (1 + rng.choice((0.01, 0.05, 0.1, 0.16)) * rng.uniform(-1, 1, n_leads))
    rounded, skew = rng.random() < 0.5, rng.uniform(0.9, 1.9)

    def lobe(peaks_s, fall_s):
        away = t_s[:, None] - peaks_s
        phase = away / np.where(away < 0, skew * fall_s, fall_s)
        bell = np.exp(-0.5 * (2.5 * phase) ** 2)
        return np.cos(np.pi / 2 * phase.clip(-1, 1)) ** 2 if rounded else bell

    if rng.random() < 0.5:
        fall_s, skew = qt_s * rng.uniform(0.11, 0.21), rng.uniform(0.9, 1.3)
        n_shapes = rng.choice((1, n_leads))
        first = rng.choice((-1, 1), n_shapes) * np.exp(rng.uniform(-0.8, 0.8, n_shapes))
        first *= rng.random(n_shapes) < 0.9
        earlier = first * lobe(ends_s - qt_s * rng.uniform(0.18, 0.34) - fall_s, fall_s)
    else:
        plateau = special.expit((ends_s - fall_s - t_s[:, None]) / (0.2 * fall_s))
        earlier = rng.choice((0, 0.1, 0.3)) * rng.normal(size=n_leads) * plateau
    heights = rng.choice((-1, 1), n_leads) * rng.uniform(0.15, 1, n_leads)
    return heights * (lobe(ends_s - fall_s, fall_s) + earlier) * _after(t_s, qrs_s)


def _action_potentials(rng, t_s, qt_s, qrs_s, n_leads):
    """Differences of action potentials, which may recover in two groups as under a local drug."""
    n_sources = 12
    delays = rng.uniform(0.02, 0.07) * rng.normal(size=n_sources)
    delays -= rng.choice((0, 0.3)) * rng.random() * (rng.random(n_sources) < 0.5)
    recovery_s = qt_s * (0.92 + delays - delays.max())
    potentials = special.expit((recovery_s - t_s[:, None]) / (qt_s * rng.uniform(0.02, 0.05)))
    potentials *= 1 - rng.uniform(0, 0.4) * t_s[:, None] / recovery_s
    potentials *= 1 + rng.choice((0, 0.02, 0.1)) * rng.normal(size=n_sources)
    field = rng.normal(size=(n_sources, n_leads)) + np.outer(
        delays / delays.std(), rng.normal(size=n_leads)
    )
    return potentials @ (field - field.mean(axis=0)) * _after(t_s, qrs_s)


def _whole_heart(rng, t_s, qt_s, qrs_s, n_leads):
    """The QRS and the ST-T of one set of action potentials.

    The more recovery follows activation, as in a paced beat, the more the two run together.
    Injured sources, whose plateau is low, raise the ST segment.
    """
    n_sources = 24
    order = rng.beta(2, 2, n_sources)
    order = (order - order.min()) / np.ptp(order)
    activation_s = qrs_s * (0.08 + 0.84 * order)
    own = rng.normal(size=n_sources)
    follows = np.interp(qrs_s / qt_s, (0.15, 0.35), (0, 1)) * rng.uniform(0.4, 1)
    recovery_s = follows * activation_s + qt_s * rng.uniform(0.015, 0.06) * own
    fall_s = qt_s * rng.uniform(0.03, 0.12)
    recovery_s += qt_s - fall_s - recovery_s.max()
    past = (t_s[:, None] - recovery_s) / fall_s
    left = np.exp(-np.exp(past.clip(max=4))) if rng.random() < 0.7 else special.expit(-2 * past)
    left *= 1 + rng.choice((0, 0.03, 0.15), p=(0.5, 0.25, 0.25)) * rng.normal(size=n_sources)
    risen = special.expit((t_s[:, None] - activation_s) / (0.03 * qrs_s + 0.0005))
    field = rng.normal(size=(n_sources, n_leads)) + np.outer(own, rng.normal(size=n_leads))
    field += np.outer(order, rng.normal(0, 2 + 8 * follows, n_leads))
    field -= field.mean(axis=0)
    mv = (risen * left) @ field
    gain = rng.uniform(0.8, 2.5) / abs(mv).max()
    t_wave = gain * (left @ field) * _after(t_s, qrs_s)
    return gain * mv - t_wave, t_wave


def _after(t_s, qrs_s):
    return special.expit((t_s[:, None] - 0.65 * qrs_s) / (0.08 * qrs_s))


def _marks(t_s, t_wave):
    """The peak and end of a noise-free T wave; a shoulder without an apex has no peak."""
    if not t_wave.any():
        return np.nan, np.nan
    speed, size = (np.linalg.norm(v, axis=1) for v in (np.gradient(t_wave, axis=0), t_wave))
    limbs, _ = signal.find_peaks(np.r_[0, speed], LIMB_SHARE * speed.max())
    last = limbs[-1] - 1
    end = last + np.argmax(speed[last:] < END_SHARE * speed[last])
    peak = size[: end + 1].argmax()
    return t_s[peak] if peak else np.nan, t_s[end]


def _noise(rng, times_s, n_leads):
    shape = (len(times_s), n_leads)
    white = np.exp(rng.uniform(np.log(0.0003), np.log(0.025))) * rng.normal(size=shape)
    rumble = ndimage.gaussian_filter1d(rng.normal(size=shape), 0.04 * FS, axis=0)
    phases = 2 * np.pi * (rng.uniform(0.1, 0.4) * times_s[:, None] + rng.random(n_leads))
    return (
        white
        + rng.choice((0, 0, 0.04)) * rng.random() * rumble
        + 0.15 * rng.random() ** 2 * np.sin(phases)
    )
