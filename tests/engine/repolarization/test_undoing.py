"""A baseline that is set during VF, and undone, against the same run without the mistake."""

import shutil
from types import SimpleNamespace

import pytest

import torsoscope
from tests.feeding import events_of, feed
from tests.runs.corrections.reading import between, column, rows
from torsoscope import Action, Beat, Chunk
from torsoscope.core.results import Baseline
from torsoscope.report import write_report
from torsoscope.review.moment import baseline_beat, from_tables
from torsoscope.review.record import Follower
from torsoscope.review.requests import Request
from torsoscope.runs import corrections
from torsoscope.simulation import simulate
from torsoscope.sources import open_recording
from torsoscope.sources.xdf.writer import XdfWriter

pytestmark = pytest.mark.xdist_group("undoing")

SET, UNDO = Action("baseline"), Action("undo_baseline")


@pytest.fixture(scope="module")
def induction():
    """Sinus rhythm for 8 s, eight paced beats, and VF from about 13 to 29 s."""
    simulation = simulate("induction", "ecg12")
    samples, fs = simulation.samples(), round(simulation.description.fs)

    def items(*actions, end_s=None):
        cuts = [0, *(t_s * fs for t_s, _ in actions), end_s and end_s * fs]
        for n, (_, action) in enumerate([*actions, (None, None)]):
            yield Chunk(samples[cuts[n] : cuts[n + 1]])
            yield from [action] if action else []

    def results(*actions, end_s=None):
        return feed(simulation.description, *items(*actions, end_s=end_s))

    return SimpleNamespace(description=simulation.description, items=items, results=results)


def beats_of(results):
    return [result for result in results if isinstance(result, Beat)]


def test_undoing_gives_the_run_without_the_mistake(induction):
    plain = induction.results((7, SET))
    undone = induction.results((7, SET), (20, SET), (22, UNDO), (23, UNDO))
    assert [beat.row() for beat in beats_of(undone)] == [beat.row() for beat in beats_of(plain)]
    assert "qt_ms" in beats_of(undone)[-2].changes
    first, mistaken, again = (result for result in undone if isinstance(result, Baseline))
    assert (first.beat.kind, mistaken.beat.kind, again.beat) == ("normal", "paced", first.beat)
    [undoing] = events_of(undone, "baseline_undone")
    assert (undoing.t_s, undoing.text) == (20, "at 22.0 s")
    assert not events_of(plain, "warning")
    assert "paced beats" in events_of(undone, "warning")[0].text

    offered = [beat for beat in beats_of(undone) if beat.t_s < 20][-1].baseline_beats
    assert {kind for _, kind, _, _ in offered} == {"paced"}
    said = f"{len(offered)} paced beats, {offered[0][0]:.1f} to {offered[-1][0]:.1f} s"
    assert events_of(undone, "baseline")[1].text == said
    assert mistaken.values["qt_ms"] == pytest.approx(offered[len(offered) // 2][3], abs=10)


def test_undoing_the_only_baseline_leaves_none(induction):
    beats = beats_of(induction.results((4, SET), (6, UNDO), end_s=8))
    assert any(beat.changes for beat in beats)
    assert (beats[-2].kind, beats[-2].reason, beats[-2].changes) == ("normal", "", {})


def test_whatever_reads_the_run_passes_over_an_undone_baseline(induction, tmp_path):
    note = Action("note", "typed slowly", t_s=3.5)
    with XdfWriter(tmp_path / "run.xdf", induction.description) as writer:
        for item in induction.items((7, SET), (9, note), (20, SET), (22, UNDO)):
            writer.write(item)
    assert open_recording(tmp_path / "run.xdf").baselines_s == (7,)
    torsoscope.analyze_into(tmp_path / "run", tmp_path / "run.xdf")
    folder = shutil.copytree(tmp_path / "run", tmp_path / "corrected")
    assert [event["t_s"] for event in rows(folder, "events") if event["kind"] == "note"] == ["3.5"]
    record = Follower(folder).refresh()
    assert baseline_beat(record, 35)["t_s"] < 7
    offered = from_tables(record, Request("moment", t_s=20))["baseline_beats"]
    assert {kind for _, kind, _, _ in offered} == {"paced"}
    assert "baseline set at 0:07" in write_report(folder).read_text("utf-8")

    corrections.add(folder, "beat", {"from_s": 0, "to_s": 7, "t_end_shift_ms": 10})
    was, now = (between(rows(f, "beats"), 31, 36) for f in (tmp_path / "run", folder))
    assert column(now, "change_qt_ms") == pytest.approx(column(was, "change_qt_ms") - 10, abs=1)
