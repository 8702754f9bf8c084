import numpy as np
import pytest

from tests.runs.corrections.reading import (
    assert_unmarked_rows_are_automatic,
    between,
    column,
    contents,
    rows,
)
from torsoscope import InputError
from torsoscope.runs import corrections
from torsoscope.runs.reader import Run

pytestmark = pytest.mark.xdist_group("corrections")


def mean(windows, marker, from_s, to_s):
    return np.nanmean(column(between(windows, from_s + 0.5 - 1e-6, to_s + 1e-6), marker))


def test_a_moved_episode_takes_its_means_from_its_new_bounds(folder, analysed):
    corrections.add(folder, "episode", {"at_s": 50, "onset_s": 46.0, "end_s": 56.0})
    (episode,), windows = rows(folder, "episodes"), rows(folder, "windows")
    start_s = float(episode["vf_start_s"])
    assert (episode["onset_s"], episode["end_s"]) == ("46.0", "56.0")
    assert "episode" in episode["corrected"]
    assert 46.1 < start_s < 46.3
    for marker in ("ndi_pct", "amplitude_mv", "ecg12_entropy_bits"):
        start, end = mean(windows, marker, start_s, start_s + 4), mean(windows, marker, 52, 56)
        assert float(episode[f"start_{marker}"]) == pytest.approx(start, rel=1e-4)
        assert float(episode[f"end_{marker}"]) == pytest.approx(end, rel=1e-4)
    fold = float(episode["end_ndi_pct"]) / float(episode["start_ndi_pct"])
    assert float(episode["ndi_fold_change"]) == pytest.approx(fold, rel=1e-4)
    assert [w for w in windows if w["rhythm"] == "vf"] == between(windows, 46.05, 56)
    assert all(w["rhythm"] == "vf" for w in windows if w["organization"])
    assert not between(rows(folder, "beats"), 46, 56)
    assert contents(folder / "automatic") == contents(analysed)
    assert_unmarked_rows_are_automatic(folder)


def test_an_episode_added_where_one_was_rejected_has_the_engines_own_values(folder, analysed):
    (found,) = rows(analysed, "episodes")
    corrections.add(folder, "episode", {"at_s": 50, "reject": True})
    bounds = {key: float(found[key]) for key in ("onset_s", "end_s")}
    corrections.add(folder, "episode", bounds)
    (added,) = rows(folder, "episodes")
    assert added["episode"] == "2"
    for key in ("initiation", "termination", "s1s2_ms"):
        assert added[key] == found[key]
    for key in ("start_ndi_pct", "end_ndi_pct", "end_cycle_length_ms", "disorganized_s"):
        assert float(added[key]) == pytest.approx(float(found[key]), rel=0.02)
    assert rows(folder, "attempts")[0]["outcome"] == "vf"


def test_a_moved_end_leaves_the_start_as_the_engine_had_it(folder, analysed):
    corrections.add(folder, "episode", {"at_s": 50, "end_s": 57, "termination": "Shocked"})
    (found,), (episode,) = rows(analysed, "episodes"), rows(folder, "episodes")
    for key in found:
        if key.startswith("start_") or key in ("disorganized_s", "termination"):
            assert episode[key] == found[key], key
    assert episode["end_ndi_pct"] != found["end_ndi_pct"]


def test_a_rejected_episode_leaves_no_vf_and_its_attempt_induced_none(folder):
    corrections.add(folder, "episode", {"at_s": 50, "reject": True, "rhythm": "artifact"})
    assert rows(folder, "episodes") == []
    windows = rows(folder, "windows")
    assert not any(w["rhythm"] == "vf" or w["organization"] for w in windows)
    assert {w["rhythm"] for w in between(windows, 48, 57)} == {"artifact"}
    assert rows(folder, "attempts")[0]["outcome"] == "capture"


def test_an_added_episode_takes_its_beats_out_of_every_table(folder, analysed):
    corrections.add(
        folder, "episode", {"onset_s": 25.0, "end_s": 35.0, "initiation": "spontaneous"}
    )
    episodes = rows(folder, "episodes")
    assert [(e["episode"], e["corrected"]) for e in episodes] == [("2", "episode"), ("1", "")]
    assert (episodes[0]["initiation"], episodes[0]["termination"]) == ("spontaneous", "unknown")
    gone = {beat["beat"] for beat in between(rows(analysed, "beats"), 25, 35)}
    assert len(gone) > 10
    for name in ("beats", "beat_leads"):
        assert {r["beat"] for r in rows(folder, name)} == {
            r["beat"] for r in rows(analysed, name)
        } - gone
    n_beats = column(rows(analysed, "phases"), "n_beats") - [0, len(gone)]
    assert list(column(rows(folder, "phases"), "n_beats")) == list(n_beats)
    assert_unmarked_rows_are_automatic(folder)

    run = Run(folder)
    ecg = corrections.episode_ecg(run, run.table("episodes")[0])
    assert ecg.t_s[0] == pytest.approx(21, abs=0.2)
    assert ecg.t_s[-1] == pytest.approx(38, abs=0.2)
    assert np.ptp(ecg.mv) > 1


def test_how_it_began_and_ended_changes_nothing_else(folder, analysed):
    corrections.add(folder, "episode", {"at_s": 50, "termination": "unknown"})
    (found,), (episode,) = rows(analysed, "episodes"), rows(folder, "episodes")
    assert episode == found | {"termination": "unknown", "corrected": "episode"}
    assert not any(r["corrected"] for name in ("windows", "beats") for r in rows(folder, name))
    corrections.add(folder, "episode", {"at_s": 50, "initiation": "spontaneous"})
    assert rows(folder, "episodes")[0]["s1s2_ms"] == ""
    assert rows(folder, "attempts")[0]["outcome"] == "capture"


def test_vf_that_was_sustained_vt(folder):
    corrections.add(folder, "episode", {"at_s": 50, "reject": True})
    entry = {"onset_s": 44.2, "end_s": 58.2, "morphology": "polymorphic"}
    corrections.add(folder, "tachycardia", entry)
    (vt,) = rows(folder, "tachycardias")
    assert (vt["morphology"], vt["termination"]) == ("polymorphic", "shocked")
    assert {w["rhythm"] for w in between(rows(folder, "windows"), 45, 58)} == {"vt"}
    assert rows(folder, "attempts")[0]["outcome"] == "sustained_vt"


def test_sustained_vt_gives_way_to_vf(folder, analysed):
    corrections.add(folder, "tachycardia", {"onset_s": 5, "end_s": 20, "termination": "paced"})
    (vt,) = rows(folder, "tachycardias")
    cycles_ms = column(between(rows(analysed, "beats"), 5, 20)[1:], "rr_ms")
    assert float(vt["cycle_ms"]) == pytest.approx(np.median(cycles_ms), abs=0.1)
    assert vt["termination"] == "paced"
    corrections.undo(folder)
    corrections.add(folder, "episode", {"onset_s": 15, "end_s": 25})
    with pytest.raises(InputError, match="overlap the VF episode"):
        corrections.add(folder, "tachycardia", {"onset_s": 5, "end_s": 20})
    corrections.add(folder, "tachycardia", {"onset_s": 5, "end_s": 15})
    assert rows(folder, "tachycardias")[0]["termination"] == "vf"


def test_an_onset_moved_to_the_runs_very_start_may_not_overlap_either(folder):
    corrections.add(folder, "episode", {"onset_s": 15, "end_s": 25})
    with pytest.raises(InputError, match="overlap the VF episode from 15"):
        corrections.add(folder, "episode", {"at_s": 50, "onset_s": 0})


def test_an_attempts_outcome(folder):
    corrections.add(folder, "attempt", {"at_s": 44, "outcome": "repetitive", "site": "=LV"})
    (attempt,) = Run(folder).table("attempts")
    assert (attempt["outcome"], attempt["site"]) == ("repetitive", "=LV")
    assert rows(folder, "episodes")[0]["s1s2_ms"] == ""


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"onset_s": 40, "end_s": 50}, "overlap"),
        ({"at_s": 50, "onset_s": 70}, "not after its onset"),
        ({"at_s": 50, "end_s": 500}, "outside the run"),
        ({"at_s": 10, "reject": True}, "no VF episode at 10 s"),
    ],
)
def test_an_episode_that_cannot_be_is_refused_and_not_kept(folder, analysed, entry, words):
    with pytest.raises(InputError, match=words):
        corrections.add(folder, "episode", entry)
    status = corrections.status(folder)
    assert (status.entries, status.pending, status.can_undo) == ([], False, False)
    assert contents(folder) == contents(analysed)
