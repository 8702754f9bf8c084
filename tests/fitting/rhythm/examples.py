"""Draws labelled clips from the records, varied in the ways that other patients would be."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from tests.fitting.rhythm import tachycardia
from tests.fitting.rhythm.degrading import degraded, height, log_uniform, played, without_heart
from tests.fitting.rhythm.records import ANY, OTHER, VF, VT
from torsoscope.engine.rhythm.features import FRAME, MEMORY_SHAPE, N_FEATURES, describe
from torsoscope.engine.rhythm.history import FS

CLIP_S = 16
SAMPLES = CLIP_S * FS
# Clips from each record: as recorded, and with a built rhythm.
DRAWS = {
    "cudb": (90, 40), "vfdb": (70, 40), "mitdb": (90, 60), "cinc2015": (4, 7),
    "defibrillator": (30, 0), "qtdb": (4, 12), "ludb": (0, 14), "physiozoo": (50, 10),
}  # fmt: skip
# More are drawn around each kind of ventricular rhythm, by the root of its seconds, so that long
# episodes do not dominate; and before ventricular alarms, which hold the hardest artefact.
DRAWS_PER_ROOT_S, DRAWS_PER_ALARM, DRAWS_PER_TRUE_ALARM = 9, 5, 14
DRAWS_OF_NOISE = 100
# Shares of the clips that are left as they are, that mix their leads, and that are spliced.
UNTOUCHED, MIXED, SPLICED = 0.2, 0.4, 0.3
# Shares of the built beats with a tall T wave or ST elevation, and of VF clips that are reshaped.
CONCORDANT, RESHAPED = 0.2, 0.5
# Playback speeds. Late VF is slow, and an animal's is fast even on its own time scale.
SPEEDS = {OTHER: (0.8, 1.25), VT: (0.9, 1.2), VF: (0.7, 1.6)}
ANIMAL_SPEEDS = (0.45, 1.3)
# After a change of rhythm, both the old and the new label are allowed for this long.
LAG_S = 1.2
# The `steep_s` under which a beat is narrow, and over which it is wide.
NARROW_S, WIDE_S = 0.06, 0.085


class Clip(NamedTuple):
    features: np.ndarray  # (leads, frames, features)
    labels: np.ndarray  # (frames,)
    somewhere: int = 0


class Kind(NamedTuple):
    """A kind of built rhythm, and the limits of what `tachycardia` is given for it."""

    share: float
    label: int
    rr_s: tuple[float, float]
    steep_s: tuple[float, float] | None  # None leaves the QRS as it is
    jitter: tuple[float, float]
    twist: tuple[float, float]
    turn: tuple[float, float] = (0, 0)


KINDS = {
    "flutter": Kind(0.06, VF, (0.16, 0.24), (0.08, 0.16), (0.003, 0.08), (0.003, 0.3)),
    "polymorphic": Kind(0.06, VF, (0.14, 0.27), (0.06, 0.14), (0.06, 0.25), (0.25, 0.8)),
    "torsades": Kind(0.06, VF, (0.19, 0.3), (0.09, 0.17), (0.02, 0.1), (0.05, 0.3), (0.25, 0.6)),
    "breaking up": Kind(0.05, VF, (0.26, 0.37), (0.08, 0.16), (0.04, 0.15), (0.25, 0.7)),
    "fast": Kind(0.13, VT, (0.265, 0.35), (0.08, 0.16), (0.002, 0.04), (0.002, 0.05)),
    "wide": Kind(0.21, VT, (0.35, 0.56), (WIDE_S, 0.18), (0.002, 0.08), (0.002, 0.12)),
    "irregular": Kind(0.06, VT, (0.4, 0.55), (WIDE_S, 0.18), (0.08, 0.2), (0.05, 0.5)),
    "slow and wide": Kind(0.11, OTHER, (0.64, 1.1), (WIDE_S, 0.26), (0.01, 0.25), (0.01, 0.4)),
    "as it is": Kind(0.21, OTHER, (0.27, 0.6), None, (0.002, 0.2), (0.002, 0.08)),
    "small heart": Kind(0.05, OTHER, (0.15, 0.35), (0.015, 0.03), (0.002, 0.02), (0.002, 0.03)),
}


def features_of(wave):
    out = np.empty((wave.shape[1], len(wave) // FRAME, N_FEATURES), np.float32)
    for lead, frames in zip(wave.T, out, strict=True):
        describe(np.ascontiguousarray(lead), np.zeros(MEMORY_SHAPE, np.float32), frames)
    return out


def two_leads(rng, mv, *, mixed):
    """At most two of the leads, or two that lie between them."""
    mv = mv[:, rng.permutation(mv.shape[1])[:2]]
    if mixed and mv.shape[1] == 2:
        angles = rng.uniform(0, np.pi) + np.array([0, rng.uniform(0.6, 2.5)])
        mv = (mv - mv[0]) / (mv.std(axis=0) + 0.02) @ [np.cos(angles), np.sin(angles)]
    return mv


def recorded(rng, record, end_s, speed, *, mixed):
    """The wave and each sample's label for a clip that ends as near to `end_s` as there is room."""
    speed = min(speed, record.duration_s / (CLIP_S + 0.1))
    length = int(np.ceil((CLIP_S + 0.02) * speed * record.fs))
    start = int(np.clip(end_s * record.fs - length, 0, len(record.mv) - length))
    mv = two_leads(rng, record.mv[start : start + length], mixed=mixed)
    labels = record.label_at(start / record.fs + np.arange(SAMPLES) * speed / FS)
    return played(mv, record.fs, speed)[:SAMPLES], labels


def another_vf(rng, wave):
    """VF stays VF with its phases turned, a second wavefront added, and one side made peaked."""
    wave = (signal.hilbert(wave, axis=0) * np.exp(1j * rng.uniform(0, np.pi))).real
    wave = wave + rng.uniform(0, 0.7) * np.roll(wave, rng.integers(SAMPLES), axis=0)
    size = wave.std(axis=0) + 1e-6
    return played(wave + rng.uniform(0, 0.4) * wave * np.tanh(wave / size), FS)


def beating_s(rng, record):
    """A time up to which the record has held beats for a while; None if none is found."""
    t_s = rng.uniform(tachycardia.EXCERPT_S + 0.1, record.duration_s, 30)
    labels = record.label_at(t_s[:, None] - np.arange(0, CLIP_S, 0.5))
    found = t_s[((labels == OTHER) | (labels == OTHER | VT)).all(axis=1)]
    return found[0] if len(found) else None


def built(rng, record, t_s):
    """The wave and labels of a rhythm made from a beat before `t_s`."""
    stop = round(t_s * record.fs)
    mv = record.mv[stop - round(tachycardia.EXCERPT_S * record.fs) : stop]
    mv = two_leads(rng, mv, mixed=rng.random() < MIXED)
    n_leads = mv.shape[1]
    if n_leads == 1:  # its slope stands in for a second axis
        mv = np.column_stack([mv, np.gradient(mv[:, 0]) * record.fs * 0.012])
    kind = KINDS[rng.choice(list(KINDS), p=[kind.share for kind in KINDS.values()])]
    steep_s, rr_s = max(0.02, tachycardia.steep_s(mv, record.fs)), rng.uniform(*kind.rr_s)
    widening = np.clip(rng.uniform(*kind.steep_s) / steep_s, 0.3, 3.5) if kind.steep_s else 1.0
    wide = steep_s * widening > NARROW_S
    discordance = rng.uniform(0.3, 1.3) * (rng.random() < (0.75 if wide else 0.25))
    if kind.label == OTHER and rng.random() < CONCORDANT:
        discordance = -rng.uniform(0.5, 3)
    beat = tachycardia.reshaped(mv, record.fs, rr_s * rng.uniform(0.7, 1.2), widening, discordance)
    if wide and kind.steep_s:  # conduction through muscle leaves few sharp edges
        beat = ndimage.gaussian_filter1d(beat, rng.uniform(0.2, 3), axis=0)
    wave = tachycardia.train(
        rng, beat, CLIP_S + 1.1, rr_s=rr_s, jitter=log_uniform(rng, *kind.jitter),
        twist=log_uniform(rng, *kind.twist), turn=rng.uniform(*kind.turn),
    )  # fmt: skip
    label = OTHER | VT if wide and not kind.steep_s else kind.label
    return played(wave[:, :n_leads], tachycardia.FS)[-SAMPLES:], np.full(SAMPLES, label, np.uint8)


def spliced(rng, around, within):
    """One rhythm breaking into another, for a beat or two, a short run, or to the clip's end."""
    (wave, labels), (run, run_labels) = around, within
    n_leads = min(wave.shape[1], run.shape[1])
    wave, run = wave[:, :n_leads], run[:, :n_leads]
    duration_s = rng.choice([rng.uniform(0.3, 0.8), rng.uniform(1.7, 4), 9], p=[0.15, 0.5, 0.35])
    start_s = rng.uniform(-4 if duration_s > 4 else 3, CLIP_S - 3)
    t_s = np.arange(SAMPLES) / FS
    share = (np.minimum(t_s - start_s, start_s + duration_s - t_s) / 0.08).clip(0, 1)[:, None]
    gain = (height(wave) + 1e-3) / (height(run) + 1e-3) * rng.lognormal(0.1, 0.45, n_leads)
    labels = np.where(share[:, 0] > 0, run_labels, labels) if duration_s > 1 else labels
    return wave * (1 - share) + run * gain * share, labels


def finished(rng, wave, labels, noises, *, varied=True, somewhere=0):
    if varied:
        wave = degraded(rng, wave, noises, beating=bool((labels & VF == 0).all()))
    lag = round(LAG_S * FS / FRAME)
    by_frame = np.r_[np.full(lag - 2, ANY, np.uint8), labels[:2], labels[FRAME - 1 :: FRAME]]
    allowed = np.bitwise_or.reduce(np.lib.stride_tricks.sliding_window_view(by_frame, lag + 1), 1)
    # VF may pass for VT until it has lasted a little.
    allowed[np.r_[[True] * lag, allowed[:-lag] != VF] & (allowed & VF > 0)] |= VT
    return Clip(features_of(wave).astype(np.float16), allowed, somewhere)


def ends_to_draw(rng, record):
    """The time at which each recorded clip ends, and the class that it was drawn for."""
    t_s = np.arange(0, record.duration_s, 0.1)
    if record.somewhere:
        return [(record.duration_s, VT)] * DRAWS_PER_TRUE_ALARM
    labels = record.label_at(t_s)
    others = t_s[(labels & VF == 0) & (labels & OTHER > 0)]
    count = DRAWS[record.database][0]
    ends = [(end_s + CLIP_S / 2, OTHER) for end_s in rng.choice(others, count)]
    if record.alarm:
        count = 1 + DRAWS_PER_ALARM * record.alarm.startswith("Ventricular")
        ends += [(record.duration_s - rng.uniform(0, 3), OTHER) for _ in range(count)]
    for label in (VT, VT | VF, VF):
        chosen = t_s[labels == label]
        count = round(DRAWS_PER_ROOT_S * np.sqrt(len(chosen) / 10) / (2 if label == VT | VF else 1))
        for at_s in rng.choice(chosen, count) if count else ():
            ends.append((at_s + rng.uniform(2, CLIP_S - 2), VF if label == VF else VT))
    return ends


def clips_of(rng, record, hosts, noises):
    """One draw of a record's clips. Its rhythms are also spliced into the beats of `hosts`."""

    def host(own):
        other = record if own else hosts[rng.integers(len(hosts))]
        t_s = beating_s(rng, other) if other.duration_s > CLIP_S + 1 else None
        return t_s and recorded(rng, other, t_s, rng.uniform(0.85, 1.0), mixed=False)

    for end_s, drawn_for in ends_to_draw(rng, record):
        varied = rng.random() > UNTOUCHED
        speeds = ANIMAL_SPEEDS if record.database == "physiozoo" else SPEEDS[drawn_for]
        speed = log_uniform(rng, *speeds) if varied else 1.0
        clip = recorded(rng, record, end_s, speed, mixed=varied and rng.random() < MIXED)
        if varied and (clip[1] == VF).all() and rng.random() < RESHAPED:
            clip = another_vf(rng, clip[0]), clip[1]
        if drawn_for != OTHER and not record.somewhere and rng.random() < SPLICED:
            around = host(own=rng.random() < 0.5)
            clip = spliced(rng, around, clip) if around else clip
        varied = varied and not (record.alarm and rng.random() < 0.5)  # they are spoiled already
        yield finished(rng, *clip, noises, varied=varied, somewhere=record.somewhere)
    for _ in range(DRAWS[record.database][1]):
        # The end of an alarm's record may hold no beat that is fit to copy.
        t_s = rng.uniform(5, 35) if record.alarm else beating_s(rng, record)
        if t_s and record.mv[round((t_s - 2) * record.fs) : round(t_s * record.fs)].std() > 0.02:
            clip, around = built(rng, record, t_s), rng.random() < 0.7 and host(rng.random() < 0.5)
            clip = spliced(rng, around, clip) if around else clip
            yield finished(rng, *clip, noises, varied=rng.random() > 2 * UNTOUCHED)


def clips_without_heart(rng, noises):
    for _ in range(DRAWS_OF_NOISE):
        leads = [without_heart(rng, SAMPLES, noises) for _ in range(rng.integers(1, 3))]
        labels = np.full(SAMPLES, OTHER, np.uint8)
        yield finished(rng, np.column_stack(leads), labels, noises, varied=False)
