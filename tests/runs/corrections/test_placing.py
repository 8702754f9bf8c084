"""Placing a T end that was not found."""

import numpy as np
import pytest

import torsoscope
from tests.runs.corrections.reading import column, nearest, rows
from torsoscope import InputError
from torsoscope.engine.delineation import delineator, reasons
from torsoscope.engine.delineation.t_wave import find_t_wave, no_t_wave
from torsoscope.runs import corrections

pytestmark = pytest.mark.xdist_group("corrections")


@pytest.fixture(params=["real", "simulated"])
def recording(request, analysed):
    if request.param == "simulated":
        return analysed.with_name("s.xdf")
    return min((request.getfixturevalue("data") / "ptb").glob("*.hea"))


def test_a_placed_t_end_gives_the_t_wave_that_would_have_been_found(
    recording, tmp_path, monkeypatch
):
    def blind(cut, *others, **options):
        found = find_t_wave(cut, *others, **options)
        return no_t_wave(cut, reasons.UNCLEAR, found.qrs_end) if 4 < cut.qrs.t_s < 7 else found

    torsoscope.analyze_into(tmp_path / "seen", recording, per_lead=True, end_s=9)
    monkeypatch.setattr(delineator, "find_t_wave", blind)
    torsoscope.analyze_into(folder := tmp_path / "missed", recording, per_lead=True, end_s=9)
    seen = nearest(rows(tmp_path / "seen", "beats"), 5.5)
    at_s, after_ms = float(seen["t_s"]), 1000 * (float(seen["t_end_s"]) - float(seen["t_s"]))
    for refused, words in (
        ({"at_s": at_s, "t_peak_shift_ms": 5}, "place its T end first"),
        ({"at_s": at_s, "t_end_ms": 5}, "put it later"),
        ({"at_s": 2, "t_end_ms": 300}, "has a T end"),
    ):
        with pytest.raises(InputError, match=words):
            corrections.add(folder, "beat", refused)

    corrections.add(folder, "beat", {"at_s": at_s, "t_end_ms": after_ms})
    placed = nearest(rows(folder, "beats"), at_s)
    assert (placed["reason"], float(placed["t_end_confidence"])) == ("", 1)
    assert (placed["t_end_s"], placed["qtd_ms"]) == (seen["t_end_s"], "")
    for marker in ("qt_ms", "tpeak_tend_ms"):  # medians of the leads' own
        assert float(placed[marker]) == pytest.approx(float(seen[marker]), abs=12)
    found, derived = (
        column([r for r in rows(f, "beat_leads") if r["beat"] == seen["beat"]], "t_peak_s")
        for f in (tmp_path / "seen", folder)
    )
    assert np.nanmedian(np.abs(derived - found)) < 0.012

    corrections.add(folder, "beat", {"at_s": at_s, "t_peak_shift_ms": -8})
    corrections.add(folder, "beat", {"from_s": 0, "to_s": 8, "t_end_ms": after_ms})
    moved = nearest(rows(folder, "beats"), at_s)
    assert float(moved["t_peak_s"]) == pytest.approx(float(placed["t_peak_s"]) - 0.008, abs=1e-5)
    was, now = (column(rows(f, "beats"), "qt_ms") for f in (folder / "automatic", folder))
    assert now[np.isfinite(was)] == pytest.approx(was[np.isfinite(was)], abs=1e-3)
    assert "no distinct" not in str(rows(folder, "beats"))
