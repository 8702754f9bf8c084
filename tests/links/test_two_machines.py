"""A monitor and a page on two machines with unlike clocks, over a slow, cut and restored link."""

import json
import shlex
import sys
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.dashboard.screen import Screen
from tests.links.machines import RIG, Machines
from tests.live import amplifier
from tests.support import CHROMIUM_FLAGS, TORSOSCOPE, find_chromium, wait_until

pytestmark = [pytest.mark.thorough, pytest.mark.xdist_group("two-machines")]

TOKEN = {"TORSOSCOPE_TOKEN": "a secret of the test's"}
# Their traces alone are 1 Mbit/s, and their beats nearly as much again.
N_LEADS, FS, SLOW = 64, 500, "800kbit"
# Both machines have this one's time of day, which the page never uses: so it can be the judge.
WATCH_AGES = """async () => {
    const { store } = await import('/assets/js/store.js');
    const { liveness } = await import('/assets/js/liveness.js');
    window.liveAges = [];
    setInterval(() => {
        const [now, { status, latest }] = [Date.now() / 1000, store];
        if (liveness().state !== 'LIVE' || !latest.window) return;
        liveAges.push(now - (latest.window.lsl_time - status.clock + status.wall));
    }, 50);
}"""


def start_rig(machines, clock_ahead_s, n_leads=N_LEADS):
    machines.power_on_rig(clock_ahead_s)
    setup = json.dumps(["Tank", n_leads, FS, 0, None, "tank"])
    machines.start("rig", sys.executable, "-P", amplifier.__file__, setup)


def start_monitor(machines, folder):
    where = ("--host", RIG, "--publish", f"tcp://{RIG}:5750", "--encrypt", "--no-browser")
    return printed_page(
        machines.start("rig", *TORSOSCOPE, "monitor", *where, "--out", folder, env=TOKEN)
    )


def start_dashboard(machines):
    where = ("--connect", f"tcp://{RIG}:5750", "--encrypt", "--no-browser")
    return printed_page(machines.start("viewer", *TORSOSCOPE, "dashboard", *where, env=TOKEN))


def printed_page(process):
    return next(line for line in process.stdout if line.startswith("Page: ")).split()[1]


def launch_on_viewer(browser, machines, folder):
    script = folder / "chromium"
    script.write_text(
        f'#!/bin/sh\nexec {shlex.join([*machines.on("viewer"), find_chromium()])} "$@"\n'
    )
    script.chmod(0o755)
    flags = [*CHROMIUM_FLAGS, "--no-proxy-server"]
    return browser.browser_type.launch(executable_path=script, args=flags)


def stays_live(screen, seconds):
    """Wait until it has been LIVE for that long in all; it must not have been so falsely."""
    screen.page.evaluate("() => { if (window.liveAges) window.from = liveAges.length; }")
    if not screen.page.evaluate("'liveAges' in window"):
        screen.page.evaluate(WATCH_AGES)
    count = "liveAges.length - (window.from ?? 0)"
    wait_until(lambda: screen.page.evaluate(count) >= 20 * seconds, "the page to stay LIVE")
    assert max(screen.page.evaluate("liveAges")) < 2


def through_a_slow_and_a_cut_link(screen, machines):
    stays_live(screen, 0.5)
    machines.limit(SLOW)
    expect(screen["problems"]).to_contain_text("its link is slow")
    stays_live(screen, 3)
    expect(screen["pace"]).to_have_text("120 bpm")
    assert screen.store("store.traces.surface.endS - store.latest.window.t_s") > -0.5

    machines.plug(False)
    expect(screen["stale-banner"]).to_contain_text("No word from")
    expect(screen["pace"]).to_have_text("—")
    assert max(screen.page.evaluate("liveAges")) < 2
    machines.plug(True)
    expect(screen["status"]).to_have_text("LIVE")
    stays_live(screen, 0.5)
    machines.limit(None)


def test_live_means_now_through_a_slow_link_a_cut_and_a_power_failure(browser, tmp_path):
    with Machines() as machines:
        start_rig(machines, clock_ahead_s=50_000)
        served_by_rig = start_monitor(machines, tmp_path / "first")
        served_here = start_dashboard(machines)
        with closing(launch_on_viewer(browser, machines, tmp_path)) as viewer:
            with closing(Screen(viewer, served_here)) as screen:
                through_a_slow_and_a_cut_link(screen, machines)
                screen.answer_prompt("n", "from afar")
                screen.show("log")
                expect(screen["events"]).to_contain_text("from afar")
                texts = screen.store("store.tables.event.rows.map(row => row.text)")
                assert texts.count("from afar") == 1

                machines.power_off_rig()
                expect(screen["status"]).to_have_text("STALE")
                start_rig(machines, clock_ahead_s=7)
                start_monitor(machines, tmp_path / "second")
                stays_live(screen, 0.5)
                expect(screen["events"]).not_to_contain_text("from afar")
                assert screen.errors == []
            machines.stop_programs("viewer")
            with closing(Screen(viewer, served_by_rig)) as screen:
                through_a_slow_and_a_cut_link(screen, machines)
                assert screen.errors == []
