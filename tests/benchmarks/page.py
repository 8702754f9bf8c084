"""The page at 256 leads and 1920 × 1080, with the real engine and headless Chromium.

It visits each view in turn. A frame counts if it drew new samples; traces are published every
50 ms, so 20 frames a second is every one. The delay runs from the last sample of each trace
being taken to the end of the script that draws it; the trace's first sample is 50 ms older.
"""

import argparse
import contextlib
import itertools
import time
from collections import defaultdict

import numpy as np
import psutil
from playwright.sync_api import expect, sync_playwright

from tests.benchmarks.rig import induction_rig
from tests.benchmarks.soak import memory_mb
from tests.dashboard.process import fetch
from tests.live.harness import Running
from tests.support import CHROMIUM_FLAGS, find_chromium

VIEWS = ("vf", "leads", "torso", "repolarization")
LONGEST_VISIT_S = 15.0
LISTEN = """() => {
    window.drawn = [];
    addEventListener("torsoscope:drawn", ({ detail }) =>
        drawn.push(detail.map((sampleS) => Date.now() - 1000 * sampleS)));
}"""


def cpu_seconds(monitor):
    """Used so far by the monitor, the page's server and the browser."""
    browser_s = 0.0
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if "chrom" in process.name():
                browser_s += sum(process.cpu_times()[:2])
    own = (psutil.Process(monitor.process.pid), monitor.page())
    return np.array([*(sum(process.cpu_times()[:2]) for process in own), browser_s])


def visit(page, monitor, view, seconds):
    """Frames a second, each trace's delay in ms, and the cores used, while `view` is on show."""
    page.get_by_test_id(f"tab-{view}").click()
    if view == "torso":
        # The one map that moves with every frame.
        page.get_by_test_id("torso-colour").select_option("potential")
    cpu_s = cpu_seconds(monitor)
    began_ms = page.evaluate("() => { drawn.length = 0; return performance.now(); }")
    page.wait_for_timeout(1000 * seconds)
    frames, ended_ms = page.evaluate("() => [drawn, performance.now()]")
    elapsed_s = (ended_ms - began_ms) / 1000
    delays_ms = list(itertools.chain(*frames))
    return len(frames) / elapsed_s, delays_ms, (cpu_seconds(monitor) - cpu_s) / elapsed_s


def tour(page, monitor, minutes):
    """Each view's visits, and after each round the minute, and the browser's and server's MB."""
    visits, readings = defaultdict(list), []
    seconds = min(LONGEST_VISIT_S, 60 * minutes / len(VIEWS))
    tools = page.context.new_cdp_session(page)
    began = time.monotonic()
    print("minute", "browser MB", "once collected", "script heap MB", "server MB", sep="\t")
    while time.monotonic() - began < 60 * minutes:
        for view in VIEWS:
            visits[view].append(visit(page, monitor, view, seconds))
        _, server_mb, _, browser_mb = memory_mb(monitor)
        tools.send("HeapProfiler.collectGarbage")
        collected_mb = memory_mb(monitor)[-1]
        heap_mb = tools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
        readings.append(
            ((time.monotonic() - began) / 60, browser_mb, collected_mb, heap_mb, server_mb)
        )
        print(*(f"{value:.1f}" for value in readings[-1]), sep="\t", flush=True)
    return visits, np.array(readings)


def report(visits, readings):
    print("view", "frames/s", "median ms", "p95 ms", "cores: monitor, server, browser", sep="\t")
    for view, made in visits.items():
        rates, delays_ms, cores = zip(*made, strict=True)
        median, p95 = np.percentile(np.concatenate(delays_ms), [50, 95])
        used = ", ".join(f"{share:.2f}" for share in np.mean(cores, axis=0))
        print(view, f"{np.mean(rates):.1f}", f"{median:.0f}", f"{p95:.0f}", used, sep="\t")
    # Histories fill during the first half.
    later = readings[len(readings) // 2 :]
    if len(later) > 2:
        slope = np.polyfit(later[:, 0], later[:, 2], 1)[0]
        print(f"Browser, collected: {later[-1, 2]:.0f} MB, {slope:+.2f} MB a minute of late")


def main(minutes=20.0):
    with (
        induction_rig() as (amplifier, folder),
        Running(
            "monitor", "--stream", amplifier.name, "--out", folder / "run", "--no-record",
            topics=("status",),
        ) as monitor,
        sync_playwright() as playwright,
    ):  # fmt: skip
        monitor.state("LIVE")
        monitor.until(lambda: fetch(f"{monitor.url}alive"), "the page's server")
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(monitor.url)
        expect(page.get_by_test_id("status")).to_have_text("LIVE", timeout=120_000)
        page.evaluate(LISTEN)
        report(*tour(page, monitor, minutes))
        browser.close()
        monitor.end()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    main(**vars(parser.parse_args()))
