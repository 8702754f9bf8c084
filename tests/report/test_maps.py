import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import torsoscope
from tests.report.folders import figure_texts
from torsoscope.core.montage import Electrode
from torsoscope.report import write_report
from torsoscope.report.average_beat import read_average
from torsoscope.report.digest import Digest
from torsoscope.report.episode_maps import read_portions
from torsoscope.report.torso_map import Torso, levels_for
from torsoscope.runs.excerpts import Excerpts
from torsoscope.runs.reader import Run
from torsoscope.simulation import simulate
from torsoscope.simulation.saving import save

RELEASED = Path(__file__).parents[1] / "released" / "544d602"


def test_a_dipoles_zero_line_lies_where_it_should_whatever_a_bad_lead_reads():
    turn, z = (a.ravel() for a in np.meshgrid(np.arange(16) * np.pi / 8, np.linspace(0, 300, 8)))
    places = np.column_stack((-170 * np.cos(turn), -110 * np.sin(turn), z))
    torso = Torso([Electrode(str(n), tuple(place)) for n, place in enumerate(places)])
    values, good = np.sin(turn - 0.5), np.arange(len(turn)) != 50
    values[50] = 40
    panel = Figure().subplots()
    torso.draw(panel, "", values, good, levels_for(values[good], signed=True))
    lines = panel.collections[1]
    zero = lines.get_paths()[int(np.abs(lines.levels).argmin())].vertices
    assert np.abs((zero[:, 0] - 0.5 + np.pi / 2) % np.pi - np.pi / 2).max() < 0.08
    assert np.ptp(zero[:, 1]) == pytest.approx(300)
    assert panel.lines[1].get_xydata().tolist() == [pytest.approx([turn[50], z[50]])]


@pytest.fixture(scope="module")
def induction(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    simulation = simulate(str(RELEASED / "scenario.toml"), "rabbit", seed=2, clean=True)
    save(simulation, folder / "rabbit.xdf", lambda _: None)
    torsoscope.analyze_into(folder / "run", folder / "rabbit.xdf")
    return simulation, Run(folder / "run")


def test_an_episodes_maps_hold_its_own_markers_and_the_hearts_potentials(induction):
    simulation, run = induction
    (episode,) = Digest(run, 1).drawn
    portions = read_portions(Excerpts(run), episode)
    for name, portion in zip(("start", "end"), portions, strict=True):
        amplitude_mv = np.median(portion.markers["amplitude_mv"])
        assert amplitude_mv == pytest.approx(episode.row[f"{name}_amplitude_mv"], rel=0.15)
        true_mv = simulation.clean_mv(portion.t_s[0], portion.t_s[0] + 0.01)[0]
        assert np.corrcoef(true_mv, portion.mv[0])[0, 1] > 0.9


def test_the_average_beat_is_the_hearts_own(induction):
    simulation, run = induction
    (typical,) = Digest(run, 0).typical
    beat = read_average(Excerpts(run), typical.rows)
    assert beat.n_beats == 10
    peak_s = typical.rows[0]["t_peak_s"]
    true_mv = simulation.clean_mv(peak_s, peak_s + 0.01)[0]
    drawn_mv = beat.mv[np.searchsorted(beat.t_ms, beat.marks_ms["t_peak_s"])]
    np.testing.assert_allclose(drawn_mv, true_mv - true_mv.mean(), atol=0.1 * np.ptp(true_mv))


def test_the_report_has_both_and_says_why_if_the_recording_is_gone(induction, tmp_path):
    _, run = induction
    texts = {
        text
        for figure in figure_texts(write_report(run.folder).read_text("utf-8"))
        for text in figure
    }
    assert {"VF start", "Amplitude (mV)", "QRST integral (mV·ms)", "T end"} <= texts
    folder = shutil.copytree(
        RELEASED / "run", tmp_path / "run", ignore=shutil.ignore_patterns("*.xdf")
    )
    html = write_report(folder).read_text("utf-8")
    assert "No maps: they need the positions" in html
    assert html.count("No average beat: the recording") == 1
