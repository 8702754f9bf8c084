"""The cursor in a live run, mostly with no folder to read: from what the browser was sent."""

import numpy as np
from playwright.sync_api import expect

from tests.dashboard.scripted import floats
from tests.support import wait_until

PX_PER_MM = 96 / 25.4
NDI_TREND = "[data-testid=trend-ndi_pct] canvas"


def run_for(screen, monitor, seconds):
    monitor.skip(seconds)
    screen.catch_up_with(monitor)


def test_a_frozen_page_shows_one_moment_and_still_raises_the_alarm(screen, monitor):
    monitor.window["per_lead"] = {"amplitude_mv": floats(np.full(24, 0.25))}
    run_for(screen, monitor, 6)
    screen.press("f")
    expect(screen["status"]).to_have_text("REVIEW")
    expect(screen["present-banner"]).to_be_hidden()

    monitor.window |= {"rhythm": "vf", "ndi_pct": 7.0}
    monitor.window["per_lead"] = {"amplitude_mv": floats(np.full(24, 0.75))}
    monitor.status["bad_leads"] = {"B2": "railed"}
    monitor.episode()
    expect(screen["present-banner"]).to_contain_text("NOW: VF for 0:")
    for name, then in {"rhythm": "Beats", "value-ndi_pct": "2.50", "good-leads": "24 / 24"}.items():
        expect(screen[name]).to_have_text(then)
    screen.show("torso")
    expect(screen["electrode-values"]).to_contain_text("0.25 mV")
    expect(screen["present-banner"]).to_be_in_viewport(ratio=1)

    screen.press("Escape")
    expect(screen["status"]).to_have_text("LIVE")
    expect(screen["electrode-values"]).to_contain_text("0.75 mV")
    expect(screen["present-banner"]).to_be_hidden()


def test_keys_the_wheel_and_the_trends_move_the_cursor(screen, halted):
    run_for(screen, halted, 3)
    halted.window["ndi_pct"] = 7.0
    run_for(screen, halted, 6)
    screen.press("f")
    frozen_s = 9.1
    screen.expect_cursor(frozen_s)
    screen.press("ArrowLeft", "ArrowLeft", "ArrowRight", "Shift+ArrowRight")
    screen.expect_cursor(frozen_s - 0.996)
    screen["vf-traces"].hover()
    screen.page.mouse.wheel(0, -50 * PX_PER_MM)
    screen.expect_cursor(frozen_s - 2.996, within_s=0.02)
    expect(screen["value-ndi_pct"]).to_have_text("7.00")

    # The axis starts at zero, just right of the value labels.
    screen.page.locator(NDI_TREND).click(position={"x": 45, "y": 20})
    expect(screen["value-ndi_pct"]).to_have_text("2.50")
    beats_s = [row["t_s"] for topic, row in halted.history if topic == "beat"]
    later_s = [t_s for t_s in beats_s if t_s > screen.cursor_s() + 0.002]
    screen.press(".", ".", ".", ",")
    screen.expect_cursor(later_s[1])


def test_a_stale_run_says_so_even_while_its_past_is_on_show(screen, monitor):
    screen.press("f")
    expect(screen["status"]).to_have_text("REVIEW")
    monitor.heard = False
    expect(screen["status"]).to_have_text("STALE")
    expect(screen["stale-banner"]).to_be_visible()


def test_a_click_on_an_outlier_finds_it_among_the_beats_of_its_pixel(screen, halted):
    for n in range(900):
        beat = {"t_s": 2 + 0.1 * n, "beat": n, "kind": "normal"}
        halted.publish("beat", beat | {"tpeak_tend_ms": 300.0 if n == 451 else 80.0 + n % 3})
    halted.publish("window", halted.window | {"t_s": 300.0})
    screen.catch_up_with(halted)
    screen.show("repolarization")
    trend = "[data-testid=trend-tpeak_tend_ms] canvas"

    def dot_x():
        columns = np.flatnonzero(screen.painted(trend, "ink", 20)[1, 40:]) + 40
        return len(columns) and columns.max() < 140 and columns.mean()

    screen.page.locator(trend).click(position={"x": wait_until(dot_x, "its dot") + 2, "y": 2})
    screen.expect_cursor(47.1)
    expect(screen["value-tpeak_tend_ms"]).to_have_text("300")


def test_the_trends_of_the_heart_before_never_stand_in_for_rows_that_are_unread(screen, halted):
    def freeze_with_tables(folder):
        tables = {"folder": folder, "revision": 1, "start_s": 0.0, "end_s": 30.0, "growing": True}
        halted.answers["overview"] = {"ok": True} | tables
        halted.status["review"] = {"revision": 1, "end_s": 30.0, "growing": True}
        screen.wait_for(f"overview()?.folder === '{folder}'")
        screen.press("f")
        screen.wait_for_moment()

    def has_vf():
        return screen.painted(NDI_TREND, "first")[:, :300].any(axis=0).mean() > 0.8

    halted.setup |= {"thresholds": {}, "ecg12": None}
    windows = [{"t_s": t_s, "rhythm": "vf", "means": {"ndi_pct": 2.5}} for t_s in range(31)]
    halted.answers["rows"] = {"ok": True, "windows": windows, "thinned": {}}
    freeze_with_tables("first")
    wait_until(has_vf, "the first heart's trend")

    halted.new_run(flowing=False)
    halted.setup |= {"thresholds": {}, "ecg12": None}
    halted.answers["rows"] = {"ok": False, "error": "the disk is slow"}
    screen.catch_up_with(halted)
    freeze_with_tables("second")
    assert not has_vf()
