import numpy as np
import pytest

from torsoscope.core.montage import Electrode
from torsoscope.markers.invasive.gradients import Gradients
from torsoscope.markers.invasive.spreads import measure_spreads

# A 4 by 4 grid, 10 mm apart, with one region per name in each column.
COLUMNS = np.arange(16) % 4


def grid(regions):
    return [
        Electrode(
            f"S{i}",
            position_mm=(10.0 * column, 10.0 * (i // 4), 0.0),
            side="left" if i < 8 else "right",
            group="sock",
            region=regions[column],
        )
        for i, column in enumerate(COLUMNS)
    ]


def plane_ms(per_column, per_row):
    return 250.0 + per_column * COLUMNS + per_row * (np.arange(16) // 4)


def test_gradients_of_a_plane():
    values = Gradients(grid(["Pin", "pin", "Dof", "Dof"]), None).measure(plane_ms(20, -4)).values
    assert values == pytest.approx(
        {"rtg_global_ms": 40, "rtg_lv_rv_ms": 8, "rtg_local_ms_per_mm": 2}
    )


def test_settings_choose_among_more_than_two_regions():
    electrodes, times_ms = grid(["apex", "low", "high", "base"]), plane_ms(20, 0)
    assert (
        "gradient_regions" in Gradients(electrodes, None).measure(times_ms).reasons["rtg_global_ms"]
    )
    assert Gradients(electrodes, ("Base", "apex")).measure(times_ms).values["rtg_global_ms"] == 60
    assert (
        "LAD" in Gradients(electrodes, ("base", "LAD")).measure(times_ms).reasons["rtg_global_ms"]
    )


def test_electrodes_without_a_time_are_left_out():
    times_ms = np.where(COLUMNS == 0, np.nan, plane_ms(20, 0))
    values = Gradients(grid(["a", "a", "b", "b"]), None).measure(times_ms).values
    assert values == pytest.approx(
        {"rtg_global_ms": 30, "rtg_lv_rv_ms": 0, "rtg_local_ms_per_mm": 2}
    )


def test_a_bare_montage_gives_reasons():
    electrodes = [Electrode(f"S{i}", group="sock") for i in range(16)]
    measured = Gradients(electrodes, None).measure(plane_ms(20, 0))
    assert not measured.values
    assert measured.reasons["rtg_local_ms_per_mm"] == "needs electrode positions"


def test_spreads_follow_orinis_equation_4():
    run_ms = np.random.default_rng(0).normal(300, 20, (7, 30))
    run_ms[2, 5] = np.nan
    expected = {
        "rt_spread_ms": np.median(np.diff(np.nanpercentile(run_ms, [10, 90], axis=1), axis=0)),
        "rt_sd_ms": np.nanmean(run_ms, axis=0).std(ddof=1),
    }
    assert measure_spreads(run_ms).values == pytest.approx(expected)
    assert not measure_spreads(run_ms[:, :2]).values
