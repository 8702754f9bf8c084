"""What the page must not get wrong while an induction is under way."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.scripted import MARKERS, marker, threshold
from tests.support import wait_until
from torsoscope.core.montage import ECG12_ELECTRODES

TREND = "[data-testid=trend-tpeak_tend_ms] canvas"
SINUS = {"kind": "normal", "tpeak_tend_ms": 80.0, "change_tpeak_tend_ms": 1.0}
PACED = {"kind": "paced", "tpeak_tend_ms": 140.0}
# In one call, since a loaded machine can make the page STALE for a moment.
COLOURS_WHILE_LIVE = r"""(names) => {
    const part = (name) => document.querySelector(`[data-testid=${name}]`);
    const rgb = (name) => getComputedStyle(part(name)).color.match(/\d+/g).map(Number);
    return part('status').textContent === 'LIVE' && names.map(rgb);
}"""


def offer(monitor, kind):
    monitor.status["baseline_beats"] = [
        [monitor.t_s + n / 10, kind, 600.0, 380.0] for n in range(8)
    ]


def test_a_note_is_of_the_moment_when_n_was_pressed_or_of_the_cursor(screen, monitor):
    monitor.skip(5)
    screen.catch_up_with(monitor)

    def opens_at_a_time():
        """A page that lags knows no present, and leaves the time to the monitor."""
        screen.press("Escape", "n")
        return "when you asked for it" in screen["prompt-hint"].inner_text()

    wait_until(opens_at_a_time, "the page to be live")
    pressed_s = monitor.t_s
    monitor.skip(10)
    screen.catch_up_with(monitor)
    screen["prompt-text"].fill("bolus")
    screen.press("Enter")
    expect(screen["toast"]).to_have_text("Note added")
    assert 5 <= monitor.commands[0]["t_s"] <= pressed_s

    screen.press("f", "ArrowLeft", "ArrowLeft")
    expect(screen["status"]).to_have_text("REVIEW")
    screen.answer_prompt("n", "seen here")
    wait_until(lambda: len(monitor.commands) == 2, "the second note")
    screen.expect_cursor(monitor.commands[1]["t_s"])


def test_b_shows_its_beats_takes_paced_ones_only_on_purpose_and_is_undone(screen, monitor):
    expect(screen["undo"]).to_be_hidden()
    monitor.beat["change_tpeak_tend_ms"] = 0.0
    monitor.publish("event", {"t_s": 1.0, "kind": "baseline", "text": "10 normal beats"})
    monitor.window["rhythm"] = "vf"
    offer(monitor, "paced")
    screen.press("b")
    expect(screen["baseline-beats"].get_by_role("cell", name="paced")).to_have_count(8)
    expect(screen["baseline-doubt"]).to_contain_text(
        "The heart is in VF. These beats are paced. The present baseline is of normal beats."
    )
    screen.press("Enter", "Shift+Enter")
    expect(screen["toast"]).to_contain_text("Baseline set from 8 paced beats")
    assert monitor.commands == [{"command": "baseline"}]

    mistake = {"t_s": 65.0, "kind": "baseline", "text": "8 paced beats"}
    monitor.publish("event", mistake)
    screen.catch_up_with(monitor)
    screen.press("Control+z")
    expect(screen["prompt"]).to_contain_text("It took 8 paced beats. That of 0:01")
    screen.press("Enter")
    expect(screen["toast"]).to_have_text("Baseline undone")
    assert monitor.commands[1:] == [{"command": "undo_baseline"}]
    monitor.publish("event", mistake | {"kind": "baseline_undone"})
    expect(screen["undo"]).to_be_hidden()


def test_a_bad_limb_electrode_is_named_and_never_blanks_the_traces(screen, monitor):
    for electrode, role in zip(monitor.setup["surface"], ECG12_ELECTRODES, strict=False):
        electrode["ecg12"] = role
    monitor.status |= {"bad_leads": {"A1": "railed"}, "stand_ins": {"RA": "A1"}}
    expect(screen["vf-remark"]).to_have_text("⚠ RA (A1) is bad: its neighbours stand in.")
    monitor.status |= {"bad_leads": {"A1": "railed", "A2": "flat"}, "stand_ins": {}}
    expect(screen["vf-remark"]).to_contain_text("without RA (A1): railed, LA (A2): flat")
    screen.redraw()
    assert screen.painted("#vf-traces", "trace").any()
    [traces] = screen.saved("vf-traces", "csv")
    leads = traces.read_text("utf-8-sig").splitlines()[0].replace(" (mV)", "").split(",")[1:]
    assert len(leads) > 9
    assert {"A4", "C8"} <= set(leads) <= {e["label"] for e in monitor.setup["surface"][2:]}


def test_nothing_on_the_main_screen_misleads(screen, monitor):
    cycle = marker("cycle_length_ms", "Cycle length", "ms", "window", 3, decimals=0)
    weak = threshold(170, "below", caution="weak: the model's AUC is 0.88, the paper's 0.70")
    monitor.setup |= {"markers": [*MARKERS, cycle], "thresholds": {"cycle_length_ms": weak}}
    monitor.window |= {"cycle_length_ms": 140.0, "heart_rate_bpm": None}
    expect(screen["value-cycle_length_ms"]).to_have_text("only in VF or VT")
    expect(screen["pace-detail"]).to_have_text("Heart rate: too few beats so far")
    expect(screen["vf-footnote"]).to_contain_text("less certain")
    expect(screen["view-vf"]).not_to_contain_text("AUC")

    monitor.publish("attempt", {"t_s": 1, "s1s2_ms": 300, "outcome": "unknown"})
    expect(screen["strip"].locator("b")).to_have_text("outcome unknown")
    monitor.publish("attempt", {"t_s": 2, "s1s2_ms": 280, "outcome": "capture"})
    expect(screen["strip"].locator("b")).to_have_text("1 of 2 unknown")

    monitor.window |= {"rhythm": "vf", "organization": "organized"}
    monitor.window["means"] = {"cycle_length_ms": 190.0}
    expect(screen["value-cycle_length_ms"]).to_have_text("190")
    names = ["status", "organization", "remark-cycle_length_ms"]
    colours = wait_until(lambda: screen.page.evaluate(COLOURS_WHILE_LIVE, names), "it to be LIVE")
    assert [green > red + 40 for red, green, _ in colours] == [True, False, False]


def test_paced_beats_have_a_line_of_their_own_and_no_change_from_sinus_ones(screen, halted):
    halted.beat = None
    screen.show("repolarization")
    for n in range(30):
        paced = n >= 20 or 5 <= n < 10
        halted.publish("beat", {"t_s": 1 + n, "beat": n} | (PACED if paced else SINUS))
    halted.skip(30)
    halted.beat = PACED
    halted.flowing = True
    expect(screen["remark-tpeak_tend_ms"]).to_have_text("unlike the baseline's beats")

    def rows_of(colour):
        return np.flatnonzero(screen.painted(TREND, colour, 25).any(axis=1))

    halted.flowing = False
    screen.catch_up_with(halted)
    paced, sinus = rows_of("paced"), rows_of("first")
    # Each is level: no stroke leads from one to the other.
    assert (np.ptp(paced), np.ptp(sinus)) == pytest.approx((2, 2), abs=2)
    assert sinus.min() > paced.max() + 20
