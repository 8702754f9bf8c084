"""Dominant frequency on real VF, and on VT built from real beats."""

import numpy as np
import pytest
import wfdb

from tests import wide_beats
from tests.feeding import column, describe, feed, windows_of
from tests.markers.vf.test_frequency import HZ, REGULARITY, by_scipy
from tests.validation import scoring
from torsoscope.core.montage import ECG12_LEADS

# Of each annotated episode.
LONGEST_S = 40
# The device's log has VF from 68 s until its shock.
LP15_S = [(70, 130), (430, 494)]


def vf_spans(data, database):
    if database == "defibrillator":
        yield from ((wfdb.rdrecord(str(data / database / "lp15")), *span) for span in LP15_S)
        return
    for path in scoring.records_in(data / database):
        record = wfdb.rdrecord(str(path))
        times, states = scoring.rhythm_changes(path)
        for onset, end, state in zip(times, [*times[1:], record.sig_len / record.fs], states):
            if state == scoring.VF and end - onset > 4:
                yield record, onset, min(end, onset + LONGEST_S)


def errors_against_scipy(record, onset_s, end_s):
    """Frequency and regularity each second, in each lead; SciPy gets the unfiltered signal."""
    fs, lead_in = round(record.fs), min(3, int(onset_s))
    mv = record.p_signal[round((onset_s - lead_in) * fs) : round(end_s * fs)]
    nothing = np.full(mv.shape[1], np.nan)
    for window in windows_of(feed(describe(mv.shape[1], fs), mv), lead_in + 2)[::10]:
        stop = round(window.t_s * fs)
        theirs = by_scipy(np.nan_to_num(mv[stop - 2 * fs : stop]), fs)
        ours = [window.measured.per_lead.get(name, nothing) for name in (HZ, REGULARITY)]
        yield from np.abs(np.subtract(ours, theirs)).T


@pytest.mark.parametrize("database", ["cudb", "vfdb", "defibrillator"])
def test_real_vf_has_scipys_dominant_frequency(data, database):
    errors = np.array([e for span in vf_spans(data, database) for e in errors_against_scipy(*span)])
    known = errors[np.isfinite(errors[:, 0])]
    share, close = len(known) / len(errors), np.mean(known[:, 0] <= 0.25)
    hz, regularity = np.median(known, axis=0)
    print(
        f"\n{database}: {len(errors)} spans, {share:.1%} with a value, {close:.1%} of them within "
        f"0.25 Hz; median difference {hz:.3f} Hz and {regularity:.3f}"
    )
    assert share > 0.9
    assert close > 0.95
    assert hz < 0.05
    assert regularity < 0.02


@pytest.mark.parametrize("rate_bpm", [150, 200, 250])
def test_vt_from_real_beats_has_its_rate_or_a_harmonic(data, rate_bpm):
    beats, noise = wide_beats.wide_beats(data), wide_beats.recorded_noise(data)
    assert len(beats) >= 8
    multiples = []
    for beat in beats:
        mv, onsets_s = wide_beats.tachycardia(beat, rate_bpm, 5, noise=noise)
        windows = windows_of(feed(describe(ECG12_LEADS, wide_beats.FS), mv), 3)
        multiples.append(np.median(column(windows, HZ)) * np.diff(onsets_s).mean())
    print(f"\n{rate_bpm} a minute: multiples of the rate {np.round(multiples, 2)}")
    np.testing.assert_allclose(multiples, np.round(multiples), rtol=0.03)
