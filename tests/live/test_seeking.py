"""A replay knows its whole file, wherever it is sent."""

from pathlib import Path

import pytest

from tests.live.harness import Running, table

pytestmark = pytest.mark.xdist_group("live-seeking")

INDUCTION = Path(__file__).parents[2] / "streams" / "induction-ecg12.xdf"


def seek_inside_the_episode(replay):
    """Returns the episode, having checked that three seeks into it leave it as it is."""
    replay.command("pause")
    known = replay.next("status", lambda s: s["review"] and not s["review"]["growing"])
    (episode,) = replay.command("overview")["episodes"]
    assert known["replay"]["episodes"] == [episode["onset_s"]]
    assert known["replay"]["position_s"] < episode["onset_s"]
    replay.command("resume")
    for share in (0.6, 0.3, 0.7):
        t_s = round(episode["onset_s"] + share * (episode["end_s"] - episode["onset_s"]), 1)
        before = replay.next("status")["run"]
        replay.command("seek", value=t_s)
        replay.next("status", lambda status, before=before: status["run"] != before)
        replay.run_for(0.5)
        history = replay.command("history")["messages"]
        (open_now,) = (message for topic, message in history if topic == "episode")
        assert (open_now["onset_s"], open_now["end_s"]) == (episode["onset_s"], None)
        windows = [message for topic, message in history if topic == "window"]
        played = [window for window in windows if window["t_s"] > t_s]
        assert windows[0]["t_s"] == 0.5
        assert played[0]["t_s"] == pytest.approx(t_s + 0.1)
        assert all(window["rhythm"] == "vf" and window["means"] for window in played[:3])
    assert {(m["episode"], m["onset_s"]) for m in replay.messages["episode"]} <= {
        (1, episode["onset_s"])
    }
    return episode


def test_seeks_keep_the_episode_and_a_note_gets_a_folder(tmp_path):
    with Running("replay", INDUCTION, "--stay", "--speed", 0.5, cwd=tmp_path) as replay:
        episode = seek_inside_the_episode(replay)
        assert not list(tmp_path.iterdir())
        replay.command("speed", value=1000)
        closed = replay.first("episode", lambda message: message["end_s"])
        assert closed.items() >= episode.items()
        replay.next("status", lambda status: status["replay"]["ended"])
        assert replay.command("moment", t_s=1e9, signal=False)["beat"]["qt_ms"] > 300
        folder = tmp_path / replay.command("note", text="at the end")["kept_in"]
        replay.until(lambda: (folder / "corrections.toml").exists(), "the note to be saved")
        assert replay.end() == 0
    assert folder == tmp_path / "runs" / "induction-ecg12"
    assert [row["text"] for row in table(folder, "events") if row["kind"] == "note"][-1:] == [
        "at the end"
    ]
    assert len(table(folder, "episodes")) == 1
    assert (folder / "report.html").exists()


def test_seeking_inside_the_one_episode_of_cu01_invents_no_other(data, tmp_path):
    part = ("--end", 300, "--speed", 0.5)
    with Running("replay", data / "cudb" / "cu01.hea", *part, cwd=tmp_path) as replay:
        # The database's annotators put its onset at 214.2 s.
        assert seek_inside_the_episode(replay)["onset_s"] == pytest.approx(214.2, abs=1.5)
        assert replay.end() == 0
