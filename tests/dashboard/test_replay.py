"""Seeking in a replay is moving the same cursor."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.reviewing import serving
from tests.dashboard.screen import Screen
from tests.support import wait_until

pytestmark = [pytest.mark.thorough, pytest.mark.xdist_group("page-review")]

NDI_TREND = "[data-testid=trend-ndi_pct] canvas"


@pytest.fixture(scope="module")
def shared_replay(browser, folder, tmp_path_factory):
    out = tmp_path_factory.mktemp("replay") / "run"
    with serving("replay", folder.with_name("heart.xdf"), "--out", out, "--stay") as running:
        running.state("REPLAY")
        running.command("pause")
        running.next("status", lambda status: status["review"] and not status["review"]["growing"])
        opened = Screen(browser, "about:blank")
        yield running, opened, out
        opened.close()


@pytest.fixture
def replay(shared_replay):
    """A replay that is paused at its start."""
    running, screen, out = shared_replay
    earlier = running.next("status")["run"]
    for command, value in (("pause", None), ("speed", 1), ("seek", 0)):
        running.command(command, value=value)
    # A seek begins a new run, which would take the cursor back if it reached the page later.
    sought = running.next("status", lambda status: status["run"] != earlier)["run"]
    screen.start_afresh(running.url)
    screen.wait_for(f"store.status?.run === '{sought}'")
    screen.expect_cursor(0, within_s=0.5)
    yield running, screen, out
    screen.leave()
    assert screen.errors == []


def test_e_finds_an_episode_that_has_not_been_played(replay, folder):
    running, screen, _ = replay
    [onset_s] = pd.read_csv(folder / "episodes.csv")["onset_s"]
    screen.press("e")
    screen.expect_cursor(onset_s)
    expect(screen["status"]).to_have_text("REPLAY paused")

    screen.press("Home", "[", "[", "Space")
    expect(screen["status"]).to_have_text("REPLAY")
    screen.press("e")
    status = running.next("status", lambda status: status["replay"]["position_s"] > onset_s - 5.1)
    assert status["replay"]["position_s"] < onset_s


def test_a_seek_into_an_episode_keeps_it_its_clock_the_trends_and_the_phases(replay, folder):
    running, screen, _ = replay
    [onset_s] = pd.read_csv(folder / "episodes.csv")["onset_s"]
    for into_s in (4.5, 9.5, 6.5):
        running.command("seek", value=onset_s + into_s)
        screen.expect_cursor(onset_s + into_s, within_s=0.2)
        expect(screen["pace"]).to_have_text(f"0:0{int(into_s)}")
        expect(screen["rhythm"]).to_have_text("VF")

    screen.press("[", "[", "Space")
    expect(screen["status"]).to_have_text("REPLAY")
    expect(screen["pace"]).to_have_text(re.compile(r"0:(0[7-9]|1[01])"))
    expect(screen["episode"]).to_have_count(1)
    [trends] = map(pd.read_csv, screen.saved("vf-trends", "csv"))
    assert trends["t_s"].min() < 1
    # Beats, long before the place that was sought.
    wait_until(lambda: screen.painted(NDI_TREND, "panel", 12)[:, 50:120].mean() < 0.9, "the trend")
    screen.show("repolarization")
    for row, phase in enumerate(pd.read_csv(folder / "phases.csv")[::-1].itertuples(), 1):
        cells = screen["phases"].get_by_role("row").nth(row).get_by_role("cell")
        expect(cells.nth(0)).to_contain_text(phase.phase)
        expect(cells.nth(2)).to_have_text(str(phase.n_beats))


def test_a_finished_replay_shows_t_wave_numbers(replay, folder):
    running, screen, _ = replay
    last = pd.read_csv(folder / "beats.csv").dropna(subset="t_end_s").iloc[-1]
    screen.show("repolarization")
    running.command("seek", value=float(last["t_s"]) - 2)
    running.command("resume")
    expect(screen["status"]).to_have_text("REPLAY ended")
    expect(screen["value-tpeak_tend_ms"]).to_have_text(f"{last['tpeak_tend_ms']:.0f}")


def test_a_note_is_kept_at_the_cursor_and_outlasts_a_seek(replay):
    running, screen, out = replay
    screen.press(*["ArrowRight"] * 3)
    screen.expect_cursor(3, within_s=0.5)
    at_s = screen.cursor_s()
    screen.answer_prompt("n", "seen in the replay")
    expect(screen["toast"]).to_contain_text(f"kept in {out}")
    running.command("seek", value=20)
    screen.expect_cursor(20, within_s=0.2)
    screen.show("log")
    expect(screen["events"]).to_contain_text("seen in the replay")
    notes = pd.read_csv(out / "events.csv").set_index("text")["t_s"]
    assert notes["seen in the replay"] == pytest.approx(at_s, abs=0.06)
