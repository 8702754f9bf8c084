"""A long run at 281 channels with a browser attached: is any sample missing, is memory flat?

It needs 140 MB of temporary disk a minute.
"""

import argparse
import contextlib
import time
from collections import Counter

import numpy as np
import psutil
from playwright.sync_api import expect, sync_playwright

from tests.benchmarks.rig import induction_rig, megabytes
from tests.live.amplifier import COUNTER_WRAP
from tests.live.harness import Running, recording_in, table
from tests.support import CHROMIUM_FLAGS, find_chromium
from torsoscope.core.stream import Chunk, Gap
from torsoscope.sources import open_recording

READINGS = 30
PARTS = ("monitor", "page", "browser")


def memory_mb(monitor):
    browser_mb = 0.0
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if "chrom" in process.name():
                # Chromium's processes share most of their pages.
                browser_mb += process.memory_full_info().uss / 1e6
    return megabytes(psutil.Process(monitor.process.pid)), megabytes(monitor.page()), browser_mb


def watch(monitor, minutes):
    """Rows of the minute and each part's megabytes."""
    readings = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        monitor.until(lambda: monitor.page().net_connections(), "the page to listen")
        page.goto(monitor.url, timeout=120_000)
        expect(page.get_by_test_id("status")).to_contain_text("LIVE", timeout=120_000)
        print("minute", *(f"{part} MB" for part in PARTS), "page says", sep="\t")
        began = time.monotonic()
        for minute in np.linspace(0, minutes, READINGS + 1):
            page.wait_for_timeout(1000 * max(0, began + 60 * minute - time.monotonic()))
            readings.append((minute, *memory_mb(monitor)))
            says = page.get_by_test_id("status").inner_text().split()[0]
            print(*(f"{value:.1f}" for value in readings[-1]), says, sep="\t", flush=True)
        browser.close()
    return np.array(readings)


def audit(path):
    """Samples recorded, breaks in the counter channel, and gaps."""
    samples = breaks = gaps = 0
    last = []
    for item in open_recording(path).items():
        gaps += isinstance(item, Gap)
        if isinstance(item, Chunk):
            counter = np.concatenate((last, item.data[:, -1]))
            breaks += np.count_nonzero(np.diff(counter) % COUNTER_WRAP != 1)
            samples, last = samples + len(item.data), counter[-1:]
    return samples, breaks, gaps


def main(minutes=30.0):
    with induction_rig() as (amplifier, folder):
        options = ("--stream", amplifier.name, "--out", folder / "run")
        with Running("monitor", *options, topics=("status",)) as monitor:
            monitor.state("LIVE")
            starting = len(monitor.messages["status"])
            readings = watch(monitor, minutes)
            statuses = monitor.messages["status"][starting:]
            exit_code = monitor.end()
        samples, breaks, gaps = audit(recording_in(folder / "run"))
        windows = len(table(folder / "run", "windows"))
    seconds = samples / amplifier.fs
    print(f"{samples} samples ({seconds:.0f} s), {breaks} breaks in the counter, {gaps} gaps")
    print(f"{windows} windows of {int(10 * seconds) - 4}; exit code {exit_code}")
    print(f"States: {dict(Counter(status['state'] for status in statuses))}")
    print(f"Problems: {statuses[-1]['problems'] or 'none'}")
    # Histories fill during the first half.
    later = readings[READINGS // 2 :]
    for column, part in enumerate(PARTS, start=1):
        slope = np.polyfit(later[:, 0], later[:, column], 1)[0]
        print(f"{part}: {later[-1, column]:.0f} MB, {slope:+.2f} MB a minute over the second half")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    main(**vars(parser.parse_args()))
