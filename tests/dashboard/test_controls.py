"""Buttons and keys, and the commands that they send."""

import pytest
from playwright.sync_api import expect

from tests.support import wait_until

COUNT_TONES = """() => {
    window.tones = 0;
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (...when) {
        window.tones += 1;
        start.apply(this, when);
    };
}"""


def test_notes_phases_sites_and_the_baseline_reach_the_monitor(screen, monitor):
    # Typed key by key: none of these letters may act as a shortcut.
    screen.press("n")
    screen.page.keyboard.type("bf t 2")
    screen.press("Enter")
    expect(screen["toast"]).to_have_text("Note added")
    screen.answer_prompt("p", "Dof + Pin")
    expect(screen["toast"]).to_have_text("Phase begun")
    screen.answer_prompt("i", "RV apex")
    expect(screen["toast"]).to_have_text("Pacing site set")
    screen.press("b", "Enter")
    expect(screen["toast"]).to_contain_text("Baseline set")
    monitor.commands[0].pop("t_s", None)
    assert monitor.commands == [
        {"command": "note", "text": "bf t 2"},
        {"command": "phase", "text": "Dof + Pin"},
        {"command": "site", "text": "RV apex"},
        {"command": "baseline"},
    ]
    monitor.status["phase"] = "Dof + Pin"
    expect(screen["phase"]).to_contain_text("Phase: Dof + Pin")


def test_a_refused_note_is_kept_with_the_reason(screen, monitor):
    monitor.answers["note"] = {"ok": False, "error": "no stream is attached"}
    screen.answer_prompt("n", "bolus given")
    expect(screen["prompt-error"]).to_have_text("Not done: no stream is attached")
    expect(screen["prompt-text"]).to_have_value("bolus given")


def test_replay_is_paused_sped_up_and_sought(screen, monitor):
    expect(screen["play"]).to_be_disabled()
    replay = {"position_s": 50.0, "start_s": 0.0, "duration_s": 400.0, "episodes": [30.0, 214.0]}
    replay |= {"speed": 1.0, "paused": False, "ended": False}
    monitor.status |= {"state": "REPLAY", "replay": replay}
    expect(screen["play"]).to_contain_text("Pause")

    def command_after(action):
        monitor.commands.clear()
        action()
        [command] = wait_until(lambda: monitor.commands, "a command")
        return tuple(command.values())

    assert command_after(lambda: screen.press("]")) == ("speed", 2)
    assert command_after(lambda: screen["speed"].select_option("8")) == ("speed", 8)
    assert command_after(lambda: screen.press("ArrowLeft")) == ("seek", 40)
    assert command_after(screen["overview"].click) == ("seek", pytest.approx(200, abs=3))
    assert command_after(lambda: screen.press("Space")) == ("pause",)
    replay["paused"] = True
    expect(screen["status"]).to_have_text("REPLAY paused")

    monitor.commands.clear()
    monitor.episode(onset_s=30.0)
    screen["compare-1"].click()
    screen["comparison-replay"].click()
    played = [{"command": "seek", "value": 25}, {"command": "resume"}]
    wait_until(lambda: monitor.commands == played, "the episode to be played")


def test_vf_onset_sounds_once_and_only_when_asked(screen, monitor):
    screen.page.evaluate(COUNT_TONES)
    monitor.episode(episode=1)
    monitor.episode(episode=1, end_s=99.0)
    expect(screen["episode-1"]).not_to_contain_text("not ended")
    assert screen.page.evaluate("tones") == 0

    screen.press("s")
    expect(screen["sound"]).to_contain_text("Sound on")
    sample = screen.page.evaluate("tones")
    monitor.episode(episode=2)
    expect(screen["episode-2"]).to_be_visible()
    monitor.episode(episode=2, initiation="induced")
    expect(screen["episode-2"]).to_contain_text("induced")
    assert screen.page.evaluate("tones") == 2 * sample > 0


def test_keys_change_the_theme_and_the_view_and_list_themselves(screen):
    wait_until(lambda: 0 < screen.pixels("#vf-traces").mean() < 80, "a dark chart")
    screen.press("t")
    wait_until(lambda: screen.pixels("#vf-traces").mean() > 200, "a light chart")
    screen.press("3")
    expect(screen["view-torso"]).to_be_visible()
    screen.press("?")
    expect(screen["keys"]).to_contain_text("Add a note")
