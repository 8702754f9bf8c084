"""Rhythm on real records: a guard against regressions.

`python -m tests.fitting.rhythm.cross_validate` gives the figures to expect on other patients.
"""

import numpy as np
import pytest
import wfdb
from scipy import signal

from tests.feeding import describe, feed, windows_of
from tests.fitting.rhythm import cross_validate, records
from tests.validation import hearts, scoring
from torsoscope.engine.rhythm.model import shipped_model

# The noise stress test's definition: a QRS has the power of a sine of its height.
SNR_DB, QRS_POWER_PER_HEIGHT_SQUARED = 6, 1 / 8
NOISY_S = 60


@pytest.mark.xdist_group("cudb")
def test_vf_is_found_soon_and_little_else(score):
    figures = score("vf", "cudb")
    assert figures["sensitivity_pct"] >= 90
    assert figures["specificity_pct"] >= 95
    assert figures["episodes_found"] >= 0.95 * figures["episodes"]
    assert figures["median_delay_s"] <= 2.5


def test_vf_and_flutter_are_found_in_two_leads_and_vt_is_monomorphic(data, tmp_path):
    """In the records that hold flutter, VF or monomorphic VT, which are the hard ones."""
    paths = [data / "vfdb" / name for name in ("418", "420", "426")]
    figures = cross_validate.figures("vfdb", paths, tmp_path, shipped_model())
    assert figures["sensitivity_pct"] >= 95
    assert figures["specificity_pct"] >= 95
    assert figures["episodes_found"] >= 0.95 * figures["episodes"]
    assert figures["median_delay_s"] <= 2.5
    assert figures["vt_monomorphic_pct"] >= 80
    assert figures["vf_monomorphic_pct"] <= 10


def test_unseen_alarms_for_vt_and_vf_are_borne_out_only_where_they_are_true(data):
    """Every third alarm of each kind, and every true VF."""
    rows = records.rows_of(data / "cinc2015" / "alarms.csv")

    def shown(kind, true, every):
        names = [r["record"] for r in rows if r["alarm"].endswith(kind) and r["true"] == true]
        found = (cross_validate.classified(data / "cinc2015" / name)[0] for name in names[::every])
        return [{rhythm for t_s, rhythm, _ in f if t_s > 60 - scoring.ALARM_S} for f in found]

    assert all("vf" in rhythms for rhythms in shown("Fib", "1", 1))
    true, false = (shown("_Tachycardia", verdict, 3) for verdict in "10")
    assert np.mean([bool(rhythms & {"vt", "vf"}) for rhythms in true]) >= 0.7
    assert np.mean([bool(rhythms & {"vt", "vf"}) for rhythms in false]) <= 0.2
    assert sum("vf" in rhythms for rhythms in false) <= 1


def test_an_animal_stays_in_vf_through_compressions_until_its_shock(data):
    rows, _ = cross_validate.classified(data / "defibrillator" / "lp15")
    assert "vf" not in {rhythm for t_s, rhythm, _ in rows if t_s < 62}
    assert {rhythm for t_s, rhythm, _ in rows if 72 < t_s < 494} == {"vf"}


@pytest.mark.parametrize(
    ("record", "preset"),
    [("dog_01", "dog"), ("dog_05", "pig"), ("dog_05", "rabbit"), ("rabbit_02_part_2", "rabbit")],
)
def test_an_animals_sinus_rhythm_is_beats(data, record, preset):
    mv, fs, _ = hearts.annotated(data / "physiozoo" / record, 40)
    results = feed(describe(1, fs), mv, preset=preset)
    assert {window.rhythm for window in windows_of(results, 3)} == {"beats"}


@pytest.mark.parametrize("leads", [slice(None), slice(1, 2)], ids=["all leads", "one lead"])
def test_real_beats_that_follow_each_other_closely_are_never_vf(data, leads):
    beats = [("pig", hearts.utah_beats(data)["tank"])]
    beats += [("human", hearts.ludb_beat(path)) for path in scoring.records_in(data / "ludb")[::10]]
    for preset, beat in beats:
        if beat is not None:
            mv = hearts.repeated(beat, [beat.qt + 40], 7000 // beat.qt)[0][:, leads]
            results = feed(describe(mv.shape[1], hearts.FS), mv, preset=preset)
            assert "vf" not in {window.rhythm for window in windows_of(results)}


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
