"""The top row and the notices: what the page claims about being current."""

import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.process import PageProcess

pytestmark = pytest.mark.thorough

CURRENT_NUMBERS = ("rhythm", "pace", "good-leads", "latency", "value-ndi_pct", "value-amplitude_mv")


def test_vitals_assumptions_and_problems_are_on_every_view(screen, monitor):
    monitor.setup["notes"] = ["No unit is stated: assuming µV"]
    monitor.status["problems"] = ["Skipped 2 s of analysis"]
    monitor.status["bad_leads"] = {"A3": "railed"}
    monitor.status["recording"] = {"state": "on", "free_bytes": 52e9, "left_s": 5 * 3600}
    shown = {
        "status": "LIVE",
        "rhythm": "Beats",
        "pace": "72 bpm",
        "good-leads": "23 / 24",
        "recording": "Recording",
        "recording-detail": "52 GB free · 5 h",
        "latency": "62 ms",
        "assumptions": "assuming µV",
        "problems": "Skipped 2 s",
        "disclaimer": "not a medical device",
    }
    for view in ("repolarization", "torso", "leads", "log", "vf"):
        screen.show(view)
        expect(screen["status"]).to_be_in_viewport(ratio=1)
    for name, text in shown.items():
        expect(screen[name]).to_contain_text(text)

    monitor.status["recording"] |= {"low": True}
    expect(screen["recording"]).to_contain_text("Disk low")
    monitor.status["recording"] = {"state": "failed", "error": "the disk is full"}
    expect(screen["recording-banner"]).to_have_text("RECORDING STOPPED: the disk is full")


@pytest.mark.parametrize(
    ("changes", "detail"),
    [
        ({"status": {"state": "STALE", "detail": "No samples"}}, "No samples"),
        ({"heard": False}, "No word from the monitor"),
        ({"flowing": False}, "No new results"),
    ],
    ids=["says so", "falls silent", "claims to be live"],
)
def test_no_number_looks_current_when_the_data_stops(screen, monitor, changes, detail):
    expect(screen["value-ndi_pct"]).to_have_text("2.50")
    before = {name: getattr(monitor, name) for name in changes}
    for name, value in changes.items():
        setattr(monitor, name, before[name] | value if name == "status" else value)
    expect(screen["status"]).to_have_text("STALE")
    expect(screen["stale-banner"]).to_contain_text(detail)
    for name in CURRENT_NUMBERS:
        expect(screen[name]).to_have_text("—")

    for name, value in before.items():
        setattr(monitor, name, value)
    expect(screen["value-ndi_pct"]).to_have_text("2.50")
    expect(screen["stale-banner"]).to_be_hidden()


def test_waiting_says_what_is_sought_and_what_is_in_reach(screen, monitor):
    monitor.flowing = False
    stream = {"name": "<b>Vest</b>", "type": "ECG", "n_channels": 252, "fs": 1000, "host": "lab"}
    monitor.status |= {"state": "WAITING", "detail": "Looking for BioSemi", "visible": [stream]}
    expect(screen["status"]).to_have_text("WAITING")
    expect(screen["waiting"]).to_contain_text("Looking for BioSemi")
    expect(screen["waiting"].get_by_role("cell")).to_have_text(
        ["<b>Vest</b>", "ECG", "252", "1000 Hz", "lab"]
    )


def test_a_reloaded_and_a_second_browser_get_the_history(screen, halted, server, open_screen):
    halted.event("note", "before the reload")
    halted.skip(3)
    screen.show("log")
    expect(screen["events"]).to_contain_text("before the reload")
    screen.page.reload()
    sent = [message["t_s"] for topic, message in halted.history if topic == "window"]
    for one in (screen, open_screen(f"{server.url}#log")):
        expect(one["events"]).to_contain_text("before the reload")
        one.catch_up_with(halted)
        assert one.store("store.tables.window.rows.map(row => row.t_s)") == sent
        assert one.store("store.traces.surface.endS - store.traces.surface.startS") > 3


def test_a_new_run_forgets_the_old_one(screen, monitor):
    monitor.episode()
    expect(screen["episode-1"]).to_be_visible()
    monitor.new_run()
    expect(screen["episodes"]).to_have_text("No VF so far.")


def test_the_page_outlives_its_server_and_catches_up(monitor, open_screen):
    server = PageProcess(monitor.endpoint)
    try:
        screen = open_screen(f"{server.url}#log")
        expect(screen["status"]).to_have_text("LIVE")
        server.close()
        expect(screen["status-detail"]).to_contain_text("No word from the page's server")
        expect(screen["status"]).to_have_text("STALE")
        monitor.event("note", "while it was down")
        server.start()
        expect(screen["status"]).to_have_text("LIVE")
        expect(screen["events"]).to_contain_text("while it was down")
    finally:
        server.close()


def test_a_page_whose_server_dies_while_it_loads_comes_up_with_the_next(monitor, open_screen):
    server, screen = PageProcess(monitor.endpoint), open_screen("about:blank")
    try:
        screen.page.route("**/_dash-component-suites/**", lambda route: route.abort())
        screen.page.goto(server.url)
        server.close()
        screen.page.unroute_all()
        screen.errors.clear()  # of Dash, which did not load
        server.start()
        expect(screen["status"]).to_have_text("LIVE")
    finally:
        server.close()


def test_frames_that_the_browser_missed_leave_no_hole(screen, monitor):
    screen.show("log")
    screen.page.evaluate("() => { document.getElementById('frame').setAttribute = () => {}; }")
    monitor.event("note", "while it was deaf")
    expect(screen["status"]).to_have_text("STALE")
    screen.page.evaluate("() => { delete document.getElementById('frame').setAttribute; }")
    expect(screen["events"]).to_contain_text("while it was deaf")
    expect(screen["status"]).to_have_text("LIVE")


def test_the_page_loads_itself_anew_when_dash_has_given_up(screen):
    # Frames now go unheard for good, though the server answers.
    screen.page.evaluate("() => { document.getElementById('frame').setAttribute = () => {}; }")
    expect(screen["status"]).to_have_text("STALE")
    screen.page.evaluate(
        "() => { const now = performance.now(); performance.now = () => now + 6e5; }"
    )
    expect(screen["status"]).to_have_text("LIVE")


def test_nothing_scrolls_and_nothing_comes_from_elsewhere(server, monitor, open_screen):
    requested = []
    screen = open_screen("about:blank")
    screen.page.on("request", lambda request: requested.append(request.url))
    screen.page.goto(server.url)
    screen.wait_for_run(monitor.status["run"])
    overflow = """() => [document.documentElement, ...document.querySelectorAll(
        'nav, .toolbar, .vital')]
        .filter(e => e.scrollWidth > e.clientWidth + 1 || e.scrollHeight > e.clientHeight + 1)
        .map(e => e.textContent.slice(0, 40))"""
    for width, height in ((1920, 1080), (1366, 768), (1366, 650)):
        screen.page.set_viewport_size({"width": width, "height": height})
        for view in ("repolarization", "torso", "leads", "log", "vf"):
            screen.show(view)
            assert screen.page.evaluate(overflow) == [], (width, view)
    assert all(re.match(f"{re.escape(server.url)}|data:", url) for url in requested)


def test_a_warning_is_seen_on_every_view_until_it_is_dismissed(screen, monitor):
    notice = "This heart does not fit the preset pig: try --preset rabbit"
    monitor.event("warning", notice)
    expect(screen["warning-banner"]).to_contain_text(notice)
    screen.show("log")
    screen["warning-dismiss"].click()
    expect(screen["warning-banner"]).to_be_hidden()
    expect(screen["source"]).to_contain_text(notice)


def test_a_dismissed_warning_returns_for_the_next_heart_but_not_after_a_seek(screen, halted):
    def is_shown_in_a_new_run(**status):
        halted.new_run(flowing=False)
        halted.status |= status
        halted.event("warning", "The leads look like µV")
        screen.catch_up_with(halted)
        if shown := screen["warning-banner"].is_visible():
            screen["warning-dismiss"].click()
            expect(screen["warning-banner"]).to_be_hidden()
        return shown

    assert [is_shown_in_a_new_run(), is_shown_in_a_new_run()] == [True, True]
    replay = {"position_s": 0.1, "duration_s": 60.0, "speed": 1.0, "paused": False, "ended": False}
    is_shown_in_a_new_run(state="REPLAY", replay=replay)
    assert not is_shown_in_a_new_run(state="REPLAY", replay=replay)
