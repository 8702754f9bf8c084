import re
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.markers.twave.beats import gaussian, make_beat, measure_all, times_ms
from torsoscope.engine.episodes.default_thresholds import default_thresholds
from torsoscope.markers import catalogue, twave

DOCS = Path(__file__).parents[3] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def test_every_surface_marker_is_defined_on_the_markers_page():
    text = page("reference/markers.md")
    markers = (*catalogue.declared("vf"), *catalogue.declared("twave"))
    assert [marker.column for marker in markers if f"`{marker.column}`" not in text] == []


def test_the_page_gives_the_derived_thresholds():
    rows = re.findall(r"^\| (?:map|12-lead) (\|.*)", page("reference/markers.md"), re.MULTILINE)
    printed = [float(number) for number in re.findall(r"[\d.]+", " ".join(rows))]
    derived = [threshold.threshold for threshold in default_thresholds().values()]
    assert printed == pytest.approx(derived, rel=0.005)


@pytest.fixture
def example(tmp_path, monkeypatch):
    """The example module, placed among the T-wave families."""
    [code] = re.findall(r"```python\n(.*?)```", page("internals/adding-a-marker.md"), re.DOTALL)
    (tmp_path / "downslope.py").write_text(code, encoding="utf-8")
    monkeypatch.setattr(twave, "__path__", [*twave.__path__, str(tmp_path)])
    catalogue.families.cache_clear()
    catalogue.all_markers.cache_clear()
    yield
    catalogue.families.cache_clear()
    catalogue.all_markers.cache_clear()
    sys.modules.pop(f"{twave.__name__}.downslope", None)


def test_the_example_marker_is_found_and_measured(example):
    assert "t_downslope_mv_s" in [marker.column for marker in catalogue.all_markers()]
    heights_mv = np.array([0.2, -0.3, 0.5])
    mv = np.outer(gaussian(times_ms(500), 300, 40), heights_mv)
    [measured] = measure_all([make_beat(mv, (200, 300, 400))])
    steepest = np.abs(heights_mv) * np.exp(-0.5) / 0.04
    np.testing.assert_allclose(measured.per_lead["t_downslope_mv_s"], steepest, rtol=0.01)
    assert measured.values["t_downslope_mv_s"] == pytest.approx(steepest[1], rel=0.01)
