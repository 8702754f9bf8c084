"""Markers that follow from the marks alone."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests.markers.twave.beats import Body, measure_on_marks


@pytest.fixture(scope="module")
def beats():
    body = Body(9)
    return [body.beat(k, rr_ms=(620.0, 660.0)[k % 2]) for k in range(12)]


def ms(beats, later, earlier):
    """(beats, leads) of one mark minus another."""
    return 1000 * np.array([getattr(b.marks, later) - getattr(b.marks, earlier) for b in beats])


def test_intervals_are_per_lead_and_the_median_over_leads(beats):
    measured = measure_on_marks(beats)[-1]
    for column, start in (("tpeak_tend_ms", "t_peak_s"), ("qt_ms", "qrs_on_s")):
        expected = ms(beats, "t_end_s", start)[-1]
        np.testing.assert_allclose(measured.per_lead[column], expected)
        assert measured.values[column] == pytest.approx(np.median(expected))


@pytest.mark.parametrize(("formula", "root"), [("bazett", 0.8), ("fridericia", 0.64 ** (1 / 3))])
def test_qtc_and_its_dispersion_use_the_mean_rr(beats, formula, root):
    values = measure_on_marks(beats, qtc=formula)[-1].values
    qt = ms(beats, "t_end_s", "qrs_on_s")[-1]
    assert values["qtc_ms"] == pytest.approx(np.median(qt) / root)
    assert values["qtd_ms"] == pytest.approx(np.ptp(qt) / root)


@pytest.mark.parametrize(
    ("formula", "rr_ms", "gain", "shift_ms"),
    [("van-de-water", 500, 1, 43.5), ("carlsson", 400, 1, -17.5), ("kmecova", 600, 0.5, 0),
     ("mitchell", 400, 0.5, 0)],
)  # fmt: skip
def test_the_animal_corrections_give_values_worked_out_by_hand(
    beats, formula, rr_ms, gain, shift_ms
):
    values = measure_on_marks([replace(beats[0], rr_ms=rr_ms)], qtc=formula)[0].values
    assert values["qtc_ms"] == pytest.approx(gain * values["qt_ms"] + shift_ms)


def test_a_first_beat_has_a_qt_and_no_qtc(beats):
    [measured] = measure_on_marks([replace(beats[0], rr_ms=None)])
    assert "qt_ms" in measured.values
    assert measured.reasons["qtc_ms"] == measured.reasons["qtd_ms"] == "needs an RR interval"


def test_range_and_sd_of_qt_peak_and_qt_end(beats):
    values = measure_on_marks(beats)[-1].values
    for name in ("peak", "end"):
        intervals = ms(beats, f"t_{name}_s", "qrs_on_s")[-1]
        assert values[f"qt_{name}_range_ms"] == pytest.approx(np.ptp(intervals))
        assert values[f"qt_{name}_sd_ms"] == pytest.approx(np.std(intervals, ddof=1))


@pytest.mark.parametrize("run_beats", [4, 10])
def test_sd_and_percentile_spreads_slide_over_the_run(beats, run_beats):
    measured = measure_on_marks(beats, run_beats=run_beats)
    assert measured[run_beats - 2].reasons["sd_tpeak_tend_ms"] == f"needs {run_beats} like beats"
    run, values = beats[-run_beats:], measured[-1].values
    sd = ms(run, "t_end_s", "t_peak_s").std(axis=0, ddof=1)
    assert values["sd_tpeak_tend_ms"] == pytest.approx(np.median(sd))
    for name in ("peak", "end"):
        low, high = np.percentile(ms(run, f"t_{name}_s", "qrs_on_s"), [10, 90], axis=1)
        assert values[f"t_{name}_spread_ms"] == pytest.approx(np.median(high - low))


def test_sd_leaves_out_the_beats_in_which_a_lead_was_bad():
    body = Body(3)
    beats = [body.beat(k, good=np.array([k != 4, k > 5, True])) for k in range(10)]
    sd = measure_on_marks(beats)[-1].per_lead["sd_tpeak_tend_ms"]
    expected = np.nanstd(ms(beats, "t_end_s", "t_peak_s"), axis=0, ddof=1)
    np.testing.assert_allclose(sd, [expected[0], np.nan, expected[2]])
