"""Through the whole engine, the markers with a paper's name behave as that paper's do."""

import itertools

import numpy as np
from scipy import signal, stats

from tests.validation.marker_tables import ludb_records, normal_beats, ptb_records
from tests.validation.noisy import FS, values_of
from torsoscope.runs.analyze import analyze
from torsoscope.simulation import simulate


def plain_kurt(beat):
    """Meo's kurtosis in plain NumPy, from the beat's T peaks and ends."""
    t_s = beat.wave.start_s + np.arange(len(beat.wave.mv)) / beat.wave.fs
    smoothed, ends_s = signal.savgol_filter(beat.wave.mv, 25, 3, axis=0), beat.marks.t_end_s
    onset_s = beat.t_s + 0.3 * (np.nanmedian(ends_s) - beat.t_s)
    found = []
    for lead in np.flatnonzero(ends_s > onset_s + 0.02):
        inside = (t_s >= onset_s) & (t_s <= ends_s[lead])
        peak_mv = np.interp(beat.marks.t_peak_s[lead], t_s, smoothed[:, lead])
        wave = np.sign(peak_mv) * smoothed[inside, lead]
        density = (wave - wave.min()) / (wave - wave.min()).sum()
        centred = t_s[inside] - density @ t_s[inside]
        found.append(density @ centred**4 / (density @ centred**2) ** 2)
    return np.median(found)


def kurt_correlation(records):
    """Of the records' medians, over the beats that have a Kurt."""
    medians = []
    for beats in records:
        if beats := [beat for beat in beats if "kurt" in beat.measured.values]:
            medians.append(
                np.median([(b.measured.values["kurt"], plain_kurt(b)) for b in beats], 0)
            )
    return stats.spearmanr(medians).statistic


def test_kurt_ranks_hearts_as_the_papers_definition_does(data):
    records = map(normal_beats, itertools.islice(ludb_records(data), 12))
    assert kurt_correlation(records) > 0.9


def test_dtw_tells_an_infarcted_heart_from_a_healthy_one(data):
    records = (normal_beats(mv[: 16 * FS]) for mv in ptb_records(data))
    healthy, infarcted = (np.nanmedian(values_of(beats, "dtw_lv_rv")) for beats in records)
    assert infarcted > 1.3 * healthy


def test_theta_pt_of_simulated_ventricular_pacing_is_obtuse_as_in_arini(tmp_path):
    scenario = tmp_path / "paced.toml"
    scenario.write_text('version = 1\n[[steps]]\ndo = "pace"\ns1_count = 20\n', encoding="utf-8")
    beats = analyze(simulate(scenario, "rabbit"))["beats"]
    angles = [row["theta_pt_deg"] for row in beats if row["kind"] == "paced"]
    assert np.median([angle for angle in angles if angle is not None]) > 120
