import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from torsoscope.core.cells import text_of_cell, to_cell
from torsoscope.core.loopback import loopback_config
from torsoscope.core.median import finite_median
from torsoscope.core.units import mv_per_unit


@given(st.lists(st.sampled_from([np.nan, np.inf, 1.0]) | st.floats(-9, 9), max_size=40))
def test_the_median_is_numpys_over_the_finite_values(values):
    values = np.array(values, dtype=float)
    finite = values[np.isfinite(values)]
    np.testing.assert_allclose(finite_median(values), np.median(finite) if len(finite) else np.nan)


@pytest.mark.parametrize(
    ("unit", "mv"),
    [("microvolts", 1e-3), ("µV", 1e-3), ("V", 1e3), (" mV", 1), ("5 uV", 5e-3), ("mmHg", None),
     ("", None), ("-1 mV", None), ("kV", None)],
)  # fmt: skip
def test_units_convert_to_millivolts(unit, mv):
    assert mv_per_unit(unit) == pytest.approx(mv)


@given(st.text() | st.text("=+-@'\ta"))
def test_text_never_becomes_a_formula_and_reads_back_whole(text):
    cell = to_cell("text", text)
    assert not cell.startswith(("=", "+", "-", "@"))
    assert text_of_cell(cell) == text


def test_numbers_stay_numbers_and_late_times_keep_their_precision():
    cells = [to_cell("t_s", 86400.000488), to_cell("asy", -0.25), to_cell("asy", np.nan)]
    assert cells == ["86400.000488", "-0.25", ""]


def test_a_session_id_cannot_break_the_loopback_config():
    with pytest.raises(ValueError, match="session id"):
        loopback_config("a\n# b")
