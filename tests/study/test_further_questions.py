"""Fold change against length, terminations within groups, and premature against control beats."""

import numpy as np
import pytest
from scipy import stats

from tests.report.folders import attempts, episode, write_run
from tests.study.commands import command, rows_of
from tests.study.sheets import sheet_of
from torsoscope import Beat
from torsoscope.core.marker import Measured

N = 20
RNG = np.random.default_rng(0)
LENGTHS = np.round(RNG.uniform(9, 30, N), 1)
FOLDS = np.round(1 + LENGTHS / 30 + RNG.normal(0, 0.2, N), 3)
CONTROL, PREMATURE = np.round(RNG.normal((95, 105), 10, (N, 2)).T, 2)


def train(t_s, s1s2_ms, outcome, widths_ms):
    """Three S1 and an S2, with a width for each of their beats."""
    stimuli_s = t_s + np.array([-1.2, -0.6, 0, s1s2_ms / 1000])
    for stimulus_s, width_ms in zip(stimuli_s.tolist(), widths_ms):
        measured = Measured({"t_width_ms": float(width_ms)})
        at_s = stimulus_s + 0.06
        yield Beat(
            beat=0, t_s=at_s, kind="paced", rr_ms=600.0, t_end_s=at_s + 0.2, measured=measured
        )
    yield from attempts({s1s2_ms: outcome}, "", t_s=float(stimuli_s[-1]))


def heart(n):
    ending = "shocked" if n % 2 else "self-terminated"
    yield episode(
        1, 100.0, float(LENGTHS[n]), {"ndi_pct": 2.0}, {"ndi_pct": 2 * float(FOLDS[n])}, ending
    )
    yield from train(10, 300, "capture", [1, 2, 3, 4])
    yield from train(20, 250, "capture", [500, CONTROL[n] - 1, CONTROL[n] + 1, PREMATURE[n]])
    yield from train(30, 240, "vf", [1, 2, 3, 4])


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for n in range(N):
        write_run(folder / str(n), *heart(n))
    rows = (f"pig{n},{'ab'[n >= N / 2]},{n}" for n in range(N))
    command("study", sheet_of(folder, *rows), "--out", folder)
    return folder


def test_fold_change_is_set_against_the_time_to_self_termination(out):
    (row,) = rows_of(out / "self_termination.csv", marker="ndi_pct")
    expected = stats.pearsonr(LENGTHS[::2], FOLDS[::2])
    assert float(row["pearson_r"]) == pytest.approx(expected.statistic, rel=1e-4)
    assert float(row["pearson_p"]) == pytest.approx(expected.pvalue, abs=0.01)


def test_terminations_are_compared_within_each_group(out):
    (row,) = rows_of(out / "comparisons.csv", question="terminations", scope="VF end, group: b")
    means = float(row["first_mean"]), float(row["second_mean"])
    assert means == pytest.approx((2 * FOLDS[11::2].mean(), 2 * FOLDS[10::2].mean()), rel=1e-5)
    assert row["p"]


def test_the_earliest_premature_beat_is_compared_with_two_controls_by_wilcoxon(out):
    (row,) = rows_of(out / "comparisons.csv", question="premature against control")
    assert (row["marker"], row["test"]) == ("t_width_ms", "Wilcoxon signed-rank")
    assert float(row["first_mean"]) == pytest.approx(CONTROL.mean(), rel=1e-5)
    assert float(row["p"]) == pytest.approx(stats.wilcoxon(PREMATURE, CONTROL).pvalue, rel=1e-4)
    assert 'data-column="t_width_ms"' in (out / "study.html").read_text("utf-8")
