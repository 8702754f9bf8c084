"""What is answered from the tables alone."""

import shutil
from itertools import pairwise

import numpy as np
import pytest

from torsoscope.core.errors import InputError
from torsoscope.core.results import Window
from torsoscope.review import overview, trends
from torsoscope.review.lead_table import lead_rows
from torsoscope.review.record import Follower
from torsoscope.review.requests import Request
from torsoscope.review.table import Table
from torsoscope.runs.reader import Run

pytestmark = pytest.mark.xdist_group("review")


@pytest.mark.parametrize("name", ["windows", "beats", "events", "episodes", "phases"])
def test_a_table_that_grows_by_odd_pieces_is_read_as_the_plain_reader_reads_it(
    whole, tmp_path, name
):
    content, path, table = (whole.folder / f"{name}.csv").read_bytes(), tmp_path / "t.csv", Table()
    for stop in (*range(0, len(content), len(content) // 97), len(content)):
        path.write_bytes(content[:stop])
        table = table.extended(path)
    expected = Run(whole.folder).table(name)
    assert expected
    assert table.rows() == sorted(expected, key=lambda row: row.get("t_s", 0))


def test_the_states_of_a_growing_table_share_their_memory_and_stay_as_they_were(tmp_path):
    (path := tmp_path / "t.csv").write_text("t_s,rhythm\n")
    states = [Table().extended(path)]
    for t_s in range(300):
        with path.open("a") as file:
            file.write(f"{t_s},beats\n")
        states.append(states[-1].extended(path))
    assert [state.t_s.tolist() for state in states] == [list(range(n)) for n in range(301)]
    assert sum(not np.shares_memory(a.t_s, b.t_s) for a, b in pairwise(states)) < 10
    assert len(set(map(id, states[-1]["rhythm"]))) == 1


def test_thinning_keeps_every_outlier_and_covers_the_span():
    rng = np.random.default_rng(0)
    qt_ms, other = rng.normal(400, 2, (2, 50_000))
    qt_ms[10_000:20_000] = np.nan
    outliers = [17, 20_001, 33_333, 49_998]
    qt_ms[outliers] += [80, -60, 40, -90]
    table = Table({"t_s": np.arange(50_000.0), "qt_ms": qt_ms, "other_ms": other})
    kept = trends.thinned(table, np.arange(50_000), 600, ["qt_ms", "other_ms"])
    assert 400 < len(kept) <= 600
    assert {*outliers, other.argmax(), other.argmin(), 0, 49_999} <= set(kept)
    assert np.diff(kept).max() < 300


def test_rows_are_whole_when_they_fit_and_hold_only_the_markers_asked_for(whole):
    asked = {"start_s": 20.0, "end_s": 22.0, "columns": ["ndi_pct"]}
    answer = trends.rows(whole.record, Request("rows", **asked))
    assert [row["t_s"] for row in answer["windows"]] == pytest.approx(np.arange(199, 222) / 10)
    assert not answer["thinned"]["windows"]
    assert "amplitude_mv" not in answer["windows"][0]
    assert answer["windows"][0]["means"].keys() == {"ndi_pct"}
    few = trends.rows(whole.record, Request("rows", most=30))
    assert few["thinned"]["windows"]
    assert len(few["windows"]) <= 30
    assert "note" in {event["kind"] for event in few["events"]}
    assert len(trends.rows(whole.record, Request("rows", most=0))["windows"]) > 400


def test_the_trailing_means_are_the_engines(whole):
    (episode,) = whole.record.episodes.rows()
    during = [w for w in whole.of(Window) if w.means and w.t_s < episode["end_s"] - 0.1]
    places = np.searchsorted(whole.record.windows.t_s, [window.t_s - 0.01 for window in during])
    assert len(during) > 100
    for window, means in zip(during, whole.record.means.of(places), strict=True):
        assert means == pytest.approx(window.means, rel=1e-4)


def test_the_overview_has_the_whole_run(whole):
    seen = overview.overview(whole.record)
    assert (seen["start_s"], seen["end_s"]) == (0, pytest.approx(49))
    assert seen["gaps"] == [(38, 40)]
    assert seen["segments"] == [0, 46]
    assert [(a["outcome"], a["step_ms"]) for a in seen["attempts"]] == [("vf", 10)]
    assert [phase["phase"] for phase in seen["phases"]] == ["Before", "After"]
    assert [e["text"] for e in seen["events"] if e["kind"] == "note"] == ['two\nlines, "quoted"']
    vf_s = sum(end_s - start_s for start_s, end_s, rhythm, _ in seen["rhythms"] if rhythm == "vf")
    assert vf_s == pytest.approx(0.1 * sum(w.rhythm == "vf" for w in whole.of(Window)))
    assert not any(start_s < 39 < end_s for start_s, end_s, *_ in seen["rhythms"])


def test_steps_visit_each_beat_once_in_either_direction(whole):
    def walk(t_s, direction):
        request = Request("find", kind="beat", t_s=t_s, direction=direction)
        found_s = overview.find(whole.record, request)["t_s"]
        return [] if found_s is None else [found_s, *walk(found_s, direction)]

    expected = [row["t_s"] for row in Run(whole.folder).rows("beats")]
    assert walk(-1.0, 1) == expected == walk(99.0, -1)[::-1]
    with pytest.raises(InputError, match="doubtful"):
        overview.find(whole.record, Request("find", kind="whale", t_s=1.0))


def test_doubtful_marks_are_those_under_one_half(whole, tmp_path):
    folder = shutil.copytree(whole.folder, tmp_path / "run")
    (folder / "beats.csv").write_text(
        "beat,t_s,t_end_s,t_end_confidence\n1,1,1.3,0.5\n2,2,2.3,0.49\n3,3,,\n4,4,4.3,0\n"
    )
    record = Follower(folder).refresh()
    steps = [Request("find", kind="doubtful", t_s=t_s) for t_s in (0.0, 2.0, 4.0)]
    assert [overview.find(record, step)["t_s"] for step in steps] == [2, 4, None]


def test_any_beat_is_found_in_the_table_of_leads(whole):
    rows = Run(whole.folder).table("beat_leads")
    for beat in (0, 1, 2, 17, rows[-1]["beat"], 999):
        assert list(lead_rows(whole.folder, beat).values()) == [
            r for r in rows if r["beat"] == beat
        ]
