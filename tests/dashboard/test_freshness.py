"""What the page makes of messages that keep coming, but late; and the screen's sleep."""

import re
import time
from contextlib import closing

from playwright.sync_api import expect

from tests.support import wait_until
from torsoscope_dashboard.subscriber import Subscriber

# Headless browsers have no screen to hold.
WAKE_LOCK = """() => {
    window.locks = [];
    navigator.wakeLock.request = async () => {
        if (window.refusing) throw new DOMException('saving power', 'NotAllowedError');
        locks.push({ released: false, release() { this.released = true; } });
        return locks.at(-1);
    };
}"""


def test_old_results_are_not_live_whatever_the_status_says(screen, monitor):
    monitor.window["lsl_time"] = time.monotonic() - 30
    expect(screen["stale-banner"]).to_contain_text(re.compile(r"This page is \d\d s behind"))
    expect(screen["value-ndi_pct"]).to_have_text("—")
    del monitor.window["lsl_time"]
    expect(screen["status"]).to_have_text("LIVE")


def test_a_laptop_that_wakes_does_not_show_what_it_last_heard_as_live(screen):
    waking = """async () => {
        const { liveness } = await import('/assets/js/liveness.js');
        if (liveness().state !== 'LIVE') return null;
        const now = Date.now;
        Date.now = () => now() + 600_000;
        const woken = liveness();
        Date.now = now;
        return woken;
    }"""
    woken = wait_until(lambda: screen.page.evaluate(waking), "it to be LIVE")
    assert (woken["state"], woken["heard"]) == ("STALE", False)
    assert "10 min" in woken["detail"]


def test_a_monitor_that_is_catching_up_is_not_said_to_have_no_stream(screen, monitor):
    monitor.status |= {"state": "WAITING", "detail": "Looking", "visible": [], "attached": False}
    expect(screen["waiting"]).to_contain_text("No LSL stream is in reach")
    monitor.status |= {"detail": "Catching up", "attached": True}
    expect(screen["waiting"]).not_to_contain_text("No LSL stream is in reach")


def test_a_subscription_that_falls_behind_knows_its_age_and_gives_up_the_signals(monitor):
    """As with a monitor that cannot be asked instead: an older one, or one with another token."""
    with closing(Subscriber(monitor.endpoint, "", is_remote=True)) as subscriber:
        subscriber.start()
        wait_until(lambda: subscriber.history.trace_cursor, "traces")
        # From now on each status has been longer on its way than the one before.
        monitor.status["clock"] = stopped_at = time.monotonic()
        wait_until(lambda: subscriber.savings == {"no signals"}, "it to give up the signals")
        assert subscriber.status_at < stopped_at + 0.5

        def only_rows_come():
            history = subscriber.history
            before, traces = history.cursor, history.trace_cursor
            wait_until(lambda: history.cursor > before + 10, "rows")
            return history.trace_cursor == traces

        wait_until(only_rows_come, "the traces to stop")


def test_the_screen_is_kept_on_until_the_run_ends_or_the_page_says_it_is_not(
    browser, server, monitor
):
    held = "locks.filter((lock) => !lock.released).length"
    with closing(browser.new_page()) as page:
        page.add_init_script(f"({WAKE_LOCK})()")
        page.goto(server.url)
        wait_until(lambda: page.evaluate(held) == 1, "the lock")
        page.evaluate("locks[0].release()")  # as when the tab is hidden
        wait_until(lambda: page.evaluate(held) == 1, "another lock")
        monitor.status |= {"ended": True, "runs": {"finished": []}}
        wait_until(lambda: page.evaluate(held) == 0, "its release")
        page.evaluate("window.refusing = true")
        monitor.status["ended"] = False
        expect(page.get_by_test_id("assumptions")).to_contain_text("cannot keep the screen on")
