"""The shipped model on the records that it was fitted to: a guard against regressions.

These figures flatter it. `python -m tests.fitting.rhythm.fit cross-validate` gives those to
expect on other patients.
"""

import numpy as np
import pytest
import wfdb
from scipy import signal

from tests.feeding import describe, feed, windows_of

# The noise stress test's definition: a QRS has the power of a sine of its height.
SNR_DB, QRS_POWER_PER_HEIGHT_SQUARED = 6, 1 / 8
NOISY_S = 60


def targets(database, *figures):
    return pytest.param(database, *figures, marks=pytest.mark.xdist_group(database), id=database)


@pytest.mark.parametrize(
    ("database", "sensitivity_pct", "specificity_pct"),
    [targets("cudb", 90, 95), targets("vfdb", 95, 98)],
)
def test_vf_is_found_soon_and_little_else(score, database, sensitivity_pct, specificity_pct):
    figures = score("vf", database)
    assert figures["sensitivity_pct"] >= sensitivity_pct
    assert figures["specificity_pct"] >= specificity_pct
    assert figures["episodes_found"] >= 0.95 * figures["episodes"]
    assert figures["median_delay_s"] <= 2.5


@pytest.mark.xdist_group("mitdb")
def test_other_arrhythmias_are_not_vf(score):
    figures = score("vf", "mitdb")
    assert figures["specificity_pct"] >= 99.9
    assert figures["false_episodes_per_h"] < 0.5


@pytest.mark.parametrize("noise_name", ["em", "ma", "bw"])
@pytest.mark.parametrize(
    ("record", "leads", "start_s"),
    [("ptb/s0010_re", [1], 0), ("twadb/twa00", [0, 1], 400), ("mitdb/205", [0], 800)],
)
def test_noise_at_6_db_on_sinus_rhythm_opens_no_episode(data, record, leads, start_s, noise_name):
    fs = wfdb.rdheader(str(data / record)).fs
    clean = wfdb.rdrecord(str(data / record), channels=leads).p_signal[: NOISY_S * fs]
    noise = wfdb.rdrecord(str(data / "nstdb" / noise_name))
    noise_mv = signal.resample_poly(
        noise.p_signal[start_s * noise.fs :][: 2 * NOISY_S * noise.fs], fs, noise.fs
    )
    noise_mv = noise_mv[: len(clean), : len(leads)]

    def seconds(mv):
        return mv[: len(mv) // fs * fs].reshape(-1, fs, len(leads))

    height_mv = np.median(np.ptp(seconds(clean), axis=1), axis=0)
    wanted = QRS_POWER_PER_HEIGHT_SQUARED * height_mv**2 / 10 ** (SNR_DB / 10)
    gain = np.sqrt(wanted / seconds(noise_mv).var(axis=1).mean(axis=0))
    results = feed(describe(len(leads), fs), clean + gain * noise_mv)
    rhythms = [window.rhythm for window in windows_of(results)]
    assert "vf" not in rhythms
    assert rhythms.count("beats") > len(rhythms) / 2
