"""How old a page is with 256 leads behind a slow link. Needs the right to make namespaces."""

import sys
import tempfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.screen import Screen
from tests.links import test_two_machines as story
from tests.links.machines import Machines

SETTLE_MS, WATCH_MS = 8000, 15_000
WATCH = """async () => {
    const { store } = await import('/assets/js/store.js');
    const { liveness } = await import('/assets/js/liveness.js');
    setInterval(() => {
        const { status, latest } = store;
        const takenS = latest.window?.lsl_time - status?.clock + status?.wall;
        window.seen?.push([Date.now() / 1000 - takenS, liveness().state === 'LIVE']);
    }, 50);
}"""


def watch(screen, machines, route, rate):
    machines.limit(rate)
    screen.page.wait_for_timeout(SETTLE_MS)
    screen.page.evaluate("window.seen = []")
    screen.page.wait_for_timeout(WATCH_MS)
    ages_s, live = np.array(screen.page.evaluate("seen"), float).T
    print(
        f"{route}, {rate or 'no limit'}: age median {np.nanmedian(ages_s):.2f} s, "
        f"worst {np.nanmax(ages_s):.2f} s; LIVE {100 * live.mean():.0f} % of the time, "
        f"at worst {ages_s[live > 0].max(initial=0):.2f} s old",
        flush=True,
    )


def main(rates=("3mbit", "1mbit")):
    with tempfile.TemporaryDirectory() as name, Machines() as machines, sync_playwright() as play:
        folder = Path(name)
        story.start_rig(machines, clock_ahead_s=50_000, n_leads=256)
        routes = {"--host": story.start_monitor(machines, folder / "run")}
        routes = {"dashboard": story.start_dashboard(machines)} | routes
        browser = SimpleNamespace(browser_type=play.chromium)
        with closing(story.launch_on_viewer(browser, machines, folder)) as viewer:
            for route, url in routes.items():
                machines.limit(None)
                with closing(Screen(viewer, url)) as screen:
                    expect(screen["status"]).to_have_text("LIVE", timeout=180_000)
                    screen.page.evaluate(WATCH)
                    for rate in rates:
                        watch(screen, machines, route, rate)
                machines.stop_programs("viewer")


if __name__ == "__main__":
    main(*filter(None, [sys.argv[1:]]))
