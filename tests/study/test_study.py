"""From run folders with known contents to the report and its tables."""

import numpy as np
import pytest
from scipy import linalg, stats

from tests.report.folders import (
    FORMULA,
    MARKUP,
    MATHS,
    attempts,
    beats,
    episode,
    figure_texts,
    segment,
    write_run,
)
from tests.study.commands import command, rows_of
from tests.study.sheets import findings_of, sheet_of
from torsoscope import Event, InputError
from torsoscope.report.figures import house_style
from torsoscope.study.figures.panels import grid, name_places

N = 12
PHASES = ("Control", "Dof", MATHS)
START = np.linspace(0.5, 1.6, N)
END = START + 1 + stats.norm.ppf(np.linspace(0.05, 0.95, N))[np.arange(N) * 5 % N] / 4
RNG = np.random.default_rng(0)
TPEAK_TEND = np.round(80 + 20 * np.arange(3) + RNG.normal(0, 10, (N, 3)))
WINDOWS = np.round(2 * (TPEAK_TEND - 40) + RNG.normal(0, 5, (N, 3)) + RNG.normal(0, 5, (N, 1)))


def heart(n):
    """Its two episodes average to START[n] and END[n]."""
    rng = np.random.default_rng(n)
    ending = "shocked" if n % 2 else "self-terminated"
    for k, off in enumerate((-0.2, 0.2)):
        yield episode(
            k + 1,
            100.0 + 50 * k,
            12.0,
            {"ndi_pct": START[n] + off},
            {"ndi_pct": END[n] + off},
            ending,
        )
    yield Event(4.0, "baseline")
    for k, phase in enumerate(PHASES):
        tpeak_tend, (asy, kurt, noise) = TPEAK_TEND[n, k], rng.normal(1, 0.1, 3)
        values = {"asy": asy, "kurt": kurt, "rtg_global_ms": tpeak_tend * noise}
        spelled = phase.upper() if n and phase == "Dof" else phase
        yield from beats(spelled, 20.0 * k, tpeak_tend_ms=tpeak_tend, **values)
        yield from beats(spelled, 20.0 * k + 5, 9, "paced", tpeak_tend_ms=500.0)
        scan = {500: "capture", 200 + WINDOWS[n, k]: "vf", 200: "vf", 190: "no_capture"}
        yield from attempts(scan, spelled)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    groups = ['"{}"'.format(name.replace('"', '""')) for name in (MARKUP, FORMULA)]
    for n in range(N):
        write_run(folder / "runs" / str(n), *heart(n))
    rows = (rf"pig{n},{groups[n >= N / 2]},runs\{n}" for n in range(N))
    command("study", sheet_of(folder, *rows), "--out", folder / "out")
    return folder / "out"


@pytest.mark.parametrize(
    ("question", "scope", "expected"),
    [
        ("start against end", "All episodes", stats.ttest_rel(END, START)),
        ("start against end", "Shocked", stats.ttest_rel(END[1::2], START[1::2])),
        ("groups", "VF start", stats.ttest_ind(START[6:], START[:6], equal_var=False)),
        ("terminations", "VF end", stats.mannwhitneyu(END[::2], END[1::2])),
    ],
)
def test_subjects_not_episodes_are_compared(out, question, scope, expected):
    (row,) = rows_of(out / "comparisons.csv", question=question, scope=scope, marker="ndi_pct")
    assert (float(row["statistic"]), float(row["p"])) == pytest.approx(tuple(expected), rel=1e-3)


def test_a_phase_is_compared_with_the_baseline_on_normal_beats_only(out):
    (row,) = rows_of(out / "comparisons.csv", scope="Dof", marker="tpeak_tend_ms")
    means = float(row["first_mean"]), float(row["second_mean"])
    assert means == pytest.approx(TPEAK_TEND[:, :2].mean(axis=0), rel=1e-5)


def test_surface_markers_are_set_against_invasive_ones(out):
    rows = rows_of(out / "agreement.csv", invasive="rtg_global_ms")
    assert {row["surface"]: float(row["within_p_model"]) < 1e-6 for row in rows} == {
        "tpeak_tend_ms": True, "asy": False, "kurt": False,
    }  # fmt: skip
    assert [row["surface"] for row in rows if float(row["within_p"]) < 0.05] == ["tpeak_tend_ms"]


def textbook_interval(y, x):
    """Bell and McCaffrey's, for (hearts, phases) tables, with a dummy column for each level."""
    n, k = x.shape
    design = np.c_[x.ravel(), np.repeat(np.eye(n), k, axis=0), np.tile(np.eye(k), (n, 1))[:, 1:]]
    weights = np.linalg.solve(design.T @ design, design.T)
    residuals = np.eye(n * k) - design @ weights
    blocks = np.arange(n * k).reshape(n, k)
    # Adding a heart's own mean, which its residuals lack, makes its block invertible.
    roots = (linalg.fractional_matrix_power(residuals[b][:, b] + 1 / k, -0.5) for b in blocks)
    rows = np.array([weights[0, b] @ root.real @ residuals[b] for b, root in zip(blocks, roots)])
    spectrum = np.linalg.eigvalsh(rows @ rows.T)
    freedom = spectrum.sum() ** 2 / np.square(spectrum).sum()
    return stats.t.interval(0.95, freedom, weights[0] @ y.ravel(), np.linalg.norm(rows @ y.ravel()))


def test_windows_from_attempts_recover_the_slope_on_tpeak_tend(out):
    windows = [float(row["window_ms"]) for row in rows_of(out / "vulnerability.csv")]
    assert windows == (WINDOWS + 10).ravel().tolist()
    for row in rows_of(out / "models.csv", marker="tpeak_tend_ms"):
        reach = stats.t.ppf(0.975, int(row["freedom"])) * float(row["standard_error"])
        low, high = float(row["slope"]) - reach, float(row["slope"]) + reach
        assert 1.8 < low < 2 < high < 2.2
        assert float(row["lower"]) < low + 1e-4 < high - 1e-4 < float(row["upper"])
    (row,) = rows_of(out / "models.csv", model="alone", marker="tpeak_tend_ms")
    expected = textbook_interval(WINDOWS, TPEAK_TEND)
    assert (float(row["lower"]), float(row["upper"])) == pytest.approx(expected, rel=1e-5)
    ratios = {row["marker"]: row for row in rows_of(out / "likelihood_ratios.csv")}
    assert float(ratios["asy"]["p_bonferroni"]) == pytest.approx(
        3 * float(ratios["asy"]["p"]), rel=1e-4
    )
    assert float(ratios["asy"]["p_model"]) < 1e-9
    assert float(ratios["asy"]["p"]) < 1e-4 < 0.05 < float(ratios["tpeak_tend_ms"]["p_bonferroni"])


def test_users_text_stays_text_in_the_report_and_the_tables(out, browser):
    page = browser.new_page()
    page.goto((out / "study.html").as_uri())
    assert page.locator("#runs tbody td:nth-child(2)").all_inner_texts()[5:7] == [MARKUP, FORMULA]
    assert page.locator("img[onerror]").count() == 0
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    texts = figure_texts(page.content())
    page.close()
    assert len(texts) == 9
    assert MATHS in texts[-1]
    assert rows_of(out / "terminations.csv")[1]["group"] == f"'{FORMULA}"


def test_long_names_under_a_panel_stay_inside_the_figure():
    with house_style():
        figure, panels = grid(4, 1.8)
        for panel in panels:
            name_places(panel, ["Dofetilide + Pinacidil"] * 2)
        drawn = figure.get_tightbbox()
    assert min(drawn.x0, drawn.y0) >= 0
    assert drawn.x1 <= figure.get_figwidth()


def test_a_tiny_study_says_what_could_not_be_tested(tmp_path):
    write_run(tmp_path / "a", *heart(0), killed=True)
    write_run(tmp_path / "b", segment(1))
    command("study", sheet_of(tmp_path, "a,one,a", "b,two,b"), "--out", tmp_path)
    html = (tmp_path / "study.html").read_text(encoding="utf-8")
    for words in ("it needs 5 subjects", "No model was fitted", "Killed", "number of leads: 4, 1"):
        assert words in html
    assert {row["p"] for row in rows_of(tmp_path / "comparisons.csv")} == {""}
    assert rows_of(tmp_path / "models.csv") == []


def test_subjects_with_both_endings_are_compared_with_themselves(tmp_path):
    for n in range(4):
        write_run(tmp_path / str(n), *heart(n))
    findings = findings_of(tmp_path, "both,,0", "Both,,1", "stops,,2", "shocked,,3")
    sides = {c.scope: c.values["ndi_pct"] for c in findings.terminations}
    assert [*map(list, sides["VF end, subjects with both endings"])] == [["both"], ["both"]]
    assert [*map(list, sides["VF end, subjects with one kind of ending"])] == [
        ["shocked"],
        ["stops"],
    ]


def test_the_sheet_names_the_phase_of_a_run_that_has_none(tmp_path):
    write_run(tmp_path / "before", *beats("", asy=1.0))
    write_run(tmp_path / "after", *beats("", asy=1.5))
    (contrast,) = findings_of(tmp_path, "pig,,after,Dof", "pig,,before,baseline").phases
    assert (contrast.scope, contrast.values["asy"]) == ("Dof", ({"pig": 1.0}, {"pig": 1.5}))


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([], "lists no run"),
        (["pig,a,"], "line 2: the folder is empty"),
        (["pig,a,nowhere"], "line 2: .*nowhere holds no readable run.json"),
        (["pig,a,one", "sow,a,./one"], "line 3: line 2 names this folder too"),
        (["pig,a,one", "Pig,b,two"], "line 3: subject 'pig' is in the groups 'a' and 'b'"),
    ],
)
def test_a_faulty_sheet_is_refused_with_its_line(tmp_path, rows, reason):
    for name in ("one", "two"):
        write_run(tmp_path / name)
    with pytest.raises(InputError, match=reason):
        command("study", sheet_of(tmp_path, *rows), "--out", tmp_path / "out")
