import subprocess
import sys
import tomllib

import pytest

from tests.report.folders import episode, write_run
from torsoscope import InputError, read_thresholds
from torsoscope.study.calibration import calibrate_cases
from torsoscope.study.cases import read_cases

ORGANIZED, DISORGANIZED = [0.5, 0.6, 0.7, 0.8, 0.9, 1.7], [0.75, 1.5, 1.6, 1.8, 1.9, 2.0]
ROWS = [
    f"pig{number},{label},{ndi},{200 - 20 * ndi:g}"
    for label, values in (("organized", ORGANIZED), ("disorganized", DISORGANIZED))
    for number, ndi in enumerate(values)
]
HEADER = "subject,label,ndi_pct,cycle_length_ms"
WITHOUT_EXTRA = (
    "import sys; sys.modules.update(pandas=None, statsmodels=None); "
    "from torsoscope.cli import main; main()"
)


def table(tmp_path, *lines, encoding="utf-8"):
    path = tmp_path / "labels.csv"
    path.write_text("\n".join(lines), encoding=encoding)
    return path


def calibrated(*paths, **options):
    return calibrate_cases(read_cases(paths, **options), "corner")


def without_extra(*arguments):
    command = [sys.executable, "-c", WITHOUT_EXTRA, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


def test_calibrate_writes_thresholds_and_a_plot_without_the_extra(tmp_path):
    out = tmp_path / "new" / "pigs.toml"
    done = without_extra("calibrate", table(tmp_path, HEADER, *ROWS), "--out", out)
    assert done.returncode == 0, done.stderr
    ndi = tomllib.loads(out.read_text())["ndi_pct"]
    assert (ndi["threshold"], ndi["direction"], ndi["n_subjects"]) == (1.2, "above", 6)
    figures = [ndi[key] for key in ("auc", "sensitivity", "specificity")]
    assert figures == pytest.approx([31 / 36, 5 / 6, 5 / 6])
    assert ndi["auc_interval"][0] < ndi["auc"] < ndi["auc_interval"][1]
    assert ndi["left_out_sensitivity"] == pytest.approx(5 / 6)
    cycle = read_thresholds(out)["cycle_length_ms"]
    assert (cycle.threshold, cycle.direction) == (176, "below")
    assert cycle.origin == "calibrated on labels.csv (6 subjects)"
    assert (tmp_path / "new" / "pigs.roc.png").read_bytes().startswith(b"\x89PNG")


def test_study_without_the_extra_names_the_command_that_installs_it(tmp_path):
    done = without_extra("study", "runs.csv", "--out", tmp_path)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert 'pip install ".[study]"' in line


def test_a_table_as_a_spreadsheet_saves_it_gives_the_same(tmp_path):
    saved = [row.upper().replace(",", ";").replace(".", ",").replace("Z", "S") for row in ROWS]
    lines = ["Pigs of März", "", "Subject;Label;NDI pct;Cycle length (ms)", *saved, "PIG9;;3;100"]
    calibration = calibrated(table(tmp_path, *lines, encoding="utf-16"))
    assert [result.threshold.threshold for result in calibration.results] == [1.2, 176]
    assert "Left out for want of a label: 1 row." in calibration.notes


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([HEADER, *ROWS[:6]], "one class only"),
        ([HEADER, *ROWS[:8]], r"too few cases \(6 organized and 2 disorganized"),
        ([HEADER], "too few cases"),
        ([HEADER, "pig1,chaotic,1,1"], "line 2: 'chaotic' is no label"),
        ([HEADER, ",organized,1,1"], "line 2: the subject is empty"),
        ([HEADER, "pig1,organized,high,1"], "line 2: ndi_pct 'high' is not a number"),
        (["label,weight", "organized,1"], "no marker column"),
        (["ndi_pct,stage", "1,organized"], "neither a label column"),
        (["label,ndi_pct", *["organized,1", "disorganized,1"] * 5], "the same value"),
    ],
)
def test_a_table_that_cannot_be_calibrated_is_refused_with_the_reason(tmp_path, lines, reason):
    with pytest.raises(InputError, match=reason):
        calibrated(table(tmp_path, *lines))


def test_a_marker_with_too_few_values_is_named_and_the_rest_calibrated(tmp_path):
    calibration = calibrated(table(tmp_path, "subject,label,entropy_bits,x,ndi_pct", *ROWS))
    (result,) = calibration.results
    assert "opposite to the paper's" in result.threshold.caution
    notes = " ".join(calibration.notes)
    for words in ("ndi_pct has too few cases", "no marker's column: x", "will not call VF"):
        assert words in notes


def test_one_subject_gives_a_threshold_but_no_interval(tmp_path):
    rows = [f"pig,{row.partition(',')[2]}" for row in ROWS]
    result = calibrated(table(tmp_path, HEADER, *rows)).results[0]
    assert (result.threshold.threshold, result.auc_interval, result.left_out) == (1.2, None, None)
    assert "too few subjects" in result.threshold.caution


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """In each, an episode that disorganizes, one that slows and stops, and a short one."""

    def portion(ndi, cycle_ms):
        return {"ndi_pct": ndi, "intracardiac_cycle_length_ms": cycle_ms}

    folder = tmp_path_factory.mktemp("runs")
    for n in range(6):
        write_run(
            folder / f"run{n}",
            episode(1, 10.0, 12.0, portion(0.5 + n / 10, 200.0), portion(2.0 + n, 160.0)),
            episode(2, 40.0, 12.0, portion(0.6, 200.0), portion(0.3, 210.0), "self-terminated"),
            episode(3, 70.0, 3.0),
        )
    return folder


@pytest.mark.parametrize("choice", ["shortened", "shocked"])
def test_runs_give_start_as_organized_and_end_as_disorganized(runs, choice):
    result = calibrated(runs, **{choice: True}).results[0]
    assert (result.threshold.threshold, result.threshold.auc) == (1.5, 1)
    assert (len(result.sample.values), result.auc_interval) == (12, None)
    assert "never overlapped" in result.threshold.caution


def test_episodes_that_stopped_unaided_count_unless_left_out_and_draw_a_note(runs):
    calibration = calibrated(*sorted(runs.glob("run*")))
    assert calibration.results[0].threshold.auc == 0.5
    assert any("6 episodes stopped unaided" in note for note in calibration.notes)


def test_a_sheet_says_which_runs_share_a_subject(runs, tmp_path):
    rows = [f"Pig {n // 2},{runs / f'run{n}'}" for n in range(6)]
    (result,) = calibrated(table(tmp_path, "subject,folder", *rows), shortened=True).results
    assert result.sample.n_subjects == 3
