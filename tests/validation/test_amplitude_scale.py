"""Whether the default thresholds of amplitude and entropy agree on real VF.

Entropy minus log2(amplitude / bin) does not depend on gain. Two thresholds agree if they have the
offset that VF itself has; otherwise a band of gains always gets opposite verdicts.
"""

import numpy as np
import pytest
import wfdb
from scipy import signal
from scipy.interpolate import PchipInterpolator

from tests.feeding import column, describe, feed, windows_of
from tests.validation import scoring
from torsoscope.engine.episodes.default_thresholds import default_thresholds
from torsoscope.markers.vf.entropy import BIN_MV

PORTION_S, SETTLING_S = 4, 2


def real_vf(data, longest_s=20):
    """(name, samples, rate) of each lead's first seconds of each record's first long VF."""
    for record in (*scoring.records_in(data / "cudb"), *scoring.records_in(data / "vfdb")):
        header = wfdb.rdheader(str(record))
        times, states = scoring.rhythm_changes(record)
        for onset, end, state in zip(times, [*times[1:], header.sig_len / header.fs], states):
            if state == scoring.VF and end - onset > PORTION_S + SETTLING_S:
                span = np.array([onset, min(end, onset + SETTLING_S + longest_s)]) * header.fs
                mv = wfdb.rdrecord(str(record), *map(int, span)).p_signal
                yield from ((record.name, lead, header.fs) for lead in mv.T)
                break


def portions(mv, fs, *columns):
    """(portions, columns): the 4 s means."""
    windows = windows_of(feed(describe(1, fs), mv[:, None]), SETTLING_S)
    values = np.column_stack([column(windows, name) for name in columns])
    whole = values[: len(values) // 40 * 40].reshape(-1, 40, len(columns))
    return np.nanmean(whole[np.isfinite(whole).mean(axis=1).min(axis=1) > 0.5], axis=1)


def offset_bits(amplitude_mv, entropy_bits):
    return entropy_bits - np.log2(amplitude_mv / BIN_MV)


def through_every_extremum_mv(mv, fs, noise_mv):
    """The amplitude with no rule on prominence, as the paper's probably is."""
    mv = signal.resample_poly(np.nan_to_num(mv), 1000, round(fs))
    mv = signal.sosfiltfilt(signal.butter(2, (1, 40), "band", fs=1000, output="sos"), mv)
    mv += np.random.default_rng(0).normal(0, noise_mv, len(mv))
    peaks = (signal.argrelmax(sign * mv)[0] for sign in (1, -1))
    upper, lower = (PchipInterpolator(at, mv[at])(np.arange(500, len(mv) - 500)) for at in peaks)
    return np.abs(upper - lower).mean()


def test_envelopes_through_every_extremum_explain_the_papers_scale(data):
    offsets = []
    for _, mv, fs in real_vf(data, PORTION_S + 1):
        if len(found := portions(mv, fs, "entropy_bits")):
            same = mv[round((SETTLING_S - 0.5) * fs) : round((SETTLING_S + PORTION_S + 0.5) * fs)]
            amplitudes = [through_every_extremum_mv(same, fs, noise) for noise in (0, 0.001)]
            offsets.append(offset_bits(np.array(amplitudes), found[0, 0]))
    clean, noisy = np.median(offsets, axis=0)
    print(f"through every extremum: {clean:+.2f} bit, and {noisy:+.2f} with 1 µV of noise")
    assert 0 < clean < 1.0 < noisy


@pytest.fixture(scope="module")
def measured(data):
    found = [portions(mv, fs, "amplitude_mv", "entropy_bits") for _, mv, fs in real_vf(data, 8)]
    return np.vstack(found).T


@pytest.mark.parametrize("prefix", ["", "ecg12_"])
def test_the_two_thresholds_lie_within_half_a_bit_on_real_vf(measured, prefix):
    cuts = [default_thresholds()[prefix + name] for name in ("amplitude_mv", "entropy_bits")]
    apart = offset_bits(*(cut.threshold for cut in cuts)) - offset_bits(*measured)
    verdicts = [cut.disorganized(values) for cut, values in zip(cuts, measured)]
    opposite = np.mean(verdicts[0] != verdicts[1])
    print(f"{len(apart)} portions: {np.median(apart):+.2f} bit apart, {opposite:.0%} opposite")
    assert len(apart) > 25
    assert abs(np.median(apart)) < 0.5
    assert np.mean(np.abs(apart) < 0.5) > 0.9
    assert opposite < 0.15
