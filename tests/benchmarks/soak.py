"""An hour at 281 channels with a browser and seeded faults: is every sample recorded or within a
stated gap, and is memory flat?

It needs 140 MB of temporary disk a minute.
"""

import argparse
import contextlib
import itertools
import random
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import expect, sync_playwright

from tests.benchmarks.mishaps import LONG_OUTAGE_S, Mishaps
from tests.benchmarks.rig import N_AUX, induction_rig, megabytes
from tests.live.amplifier import COUNTER_WRAP, Amplifier
from tests.live.harness import Running, table
from tests.live.recording import disks
from tests.support import CHROMIUM_FLAGS, find_chromium
from torsoscope.core.stream import Action, Annotation, Chunk, Gap
from torsoscope.sources import open_recording

LAUNCHER = (sys.executable, "-P", disks.__file__)
PARTS = ("monitor", "page", "review", "browser")
# The last quarter's median may be this much above the second's. Histories fill in the first.
FLAT_MB = 20
# A gap's length is read from stamps, which jitter by 4 ms.
TOLERANCE_S = 0.02


def memory_mb(monitor):
    """Of each of the PARTS; NaN for one that is being started again."""
    found = Counter(monitor=megabytes(psutil.Process(monitor.process.pid)))
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if "chrom" in process.name():
                # Chromium's processes share most of their pages.
                found["browser"] += process.memory_full_info().uss / 1e6
            elif process.ppid() == monitor.process.pid:
                is_page = "torsoscope_dashboard" in process.cmdline()
                found["page" if is_page else "review"] += megabytes(process)
    return [found.get(part, np.nan) for part in PARTS]


def growth_mb(readings, minutes):
    """Prints each part's median in each quarter of the run."""
    quarter = np.minimum(4 * readings[:, 0] // minutes, 3)
    medians = np.array([np.nanmedian(readings[quarter == q, 1:], axis=0) for q in range(4)])
    for part, by_quarter, peak in zip(PARTS, medians.T, np.nanmax(readings[:, 1:], axis=0)):
        print(f"{part}: {by_quarter.round().tolist()} MB by quarter, at most {peak:.0f}")
    return medians[3] - medians[1]


@contextlib.contextmanager
def watching(monitor, with_browser):
    """Yields what waits until the page is LIVE."""
    if not with_browser:
        yield lambda: None
        return
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        monitor.until(lambda: monitor.page().net_connections(), "the page to listen")
        page.goto(monitor.url, timeout=300_000)
        tools = page.context.new_cdp_session(page)

        def wait():
            expect(page.get_by_test_id("status")).to_have_text("LIVE", timeout=120_000)
            # Its garbage alone swings by over 100 MB.
            tools.send("HeapProfiler.collectGarbage")

        yield wait
        browser.close()


def suffer(monitor, mishaps, minutes, calm_s, wait_for_page):
    """The faults' names, which are also typed as notes, and rows of the minute and megabytes."""
    notes, readings, began = [], [], time.monotonic()
    kinds = itertools.chain.from_iterable(mishaps.shuffled() for _ in itertools.count())
    # Early, so that the second half shows whether its memory is given back.
    outage_at = minutes / 5 if 60 * minutes > 8 * LONG_OUTAGE_S else minutes
    print("minute", *(f"{part} MB" for part in PARTS), "state", "recording", "next", sep="\t")
    while (minute := (time.monotonic() - began) / 60) < minutes:
        name, fault = next(kinds)
        if minute > outage_at:
            name, fault, outage_at = "both disks out for long", mishaps.both_disks, minutes
        readings.append((minute, *memory_mb(monitor)))
        status = monitor.messages["status"][-1]
        said = status["state"], status["recording"]["state"], name
        print(*(f"{value:.1f}" for value in readings[-1]), *said, sep="\t", flush=True)
        notes.append(f"{name} #{len(notes)}")
        assert monitor.command("note", text=notes[-1])["ok"]
        fault()
        time.sleep(calm_s)
        monitor.next("status", lambda s: s["recording"]["state"] == "on" and not s["visible"])
        wait_for_page()
    return notes, np.array(readings)


class Audit:
    """Holds each break in the counter channel against the gaps that are stated at that place."""

    def __init__(self, path):
        recording = open_recording(path)
        self.fs = recording.description.fs
        self.samples = self.breaks = self.unaccounted = 0
        self.missing_s = self.worst_s = 0.0
        self.texts, self.gaps_s = [], Counter()
        self.last, self._stated_s = None, 0.0
        for item in recording.items():
            if isinstance(item, Chunk):
                self._add(item)
            elif isinstance(item, Gap):
                self._stated_s += item.duration_s
                self.gaps_s[item.text] += item.duration_s
            elif isinstance(item, Action | Annotation):
                self.texts.append(item.text)

    def _add(self, chunk):
        counter = chunk.data[:, -1].astype(int)
        self.samples += len(counter)
        self.unaccounted += np.count_nonzero(np.diff(counter) % COUNTER_WRAP != 1)
        if self.last is not None:
            missing_s = (counter[0] - self.last[0] - 1) % COUNTER_WRAP / self.fs
            # A sender that was killed counts from 0 again, on the same clock.
            if abs(chunk.stamps[0] - counter[0] / self.fs - self.last[1]) > TOLERANCE_S:
                missing_s = chunk.stamps[0] - self.last[1] - (self.last[0] + 1) / self.fs
            error_s = abs(missing_s - self._stated_s)
            self.breaks += missing_s != 0
            self.missing_s, self.worst_s = self.missing_s + missing_s, max(self.worst_s, error_s)
            if error_s > TOLERANCE_S or (missing_s and not self._stated_s):
                self.unaccounted += 1
                print(f"Sample {self.samples}: {missing_s} s missing, {self._stated_s} s stated")
        # With the stamp of the sender's sample 0.
        self.last, self._stated_s = (counter[-1], chunk.stamps[-1] - counter[-1] / self.fs), 0.0


def main(minutes=60.0, seed=0, calm_s=15.0, with_browser=True):
    with induction_rig() as (first, folder), contextlib.ExitStack() as stack:

        def restart():
            shape = 256, first.fs, N_AUX, folder / "signal.npy"
            return stack.enter_context(Amplifier(first.name, *shape, first.source_id))

        disks.order(folder / "faults", {})
        options = ("--stream", first.name, "--out", folder / "run", "--spare", folder / "spare")
        env = {"DISK_FAULTS": str(folder / "faults")}
        with Running(
            "monitor", *options, launcher=LAUNCHER, env=env, topics=("status",)
        ) as monitor:
            monitor.next("status", lambda status: status["t_s"] is not None)
            mishaps = Mishaps(monitor, first, restart, folder, random.Random(seed))
            with watching(monitor, with_browser) as wait_for_page:
                notes, readings = suffer(monitor, mishaps, minutes, calm_s, wait_for_page)
            sent = mishaps.amplifier.order("late", 0)
            time.sleep(2)
            monitor.process.send_signal(signal.SIGINT)
            exit_code = monitor.process.wait()
        parts = sorted(folder.rglob("recording_*.xdf"))
        audit = Audit(parts[0])
        windows = [float(row["t_s"]) for row in table(Path(monitor.printed("Tables: ")), "windows")]
    statuses = monitor.messages["status"]
    lost = {*notes, *mishaps.marks} - set(audit.texts)
    doubled = len(audit.texts) - len(set(audit.texts))
    unaccounted = audit.unaccounted + (audit.last[0] < sent % COUNTER_WRAP - 1)
    print(f"{len(notes)} faults: {dict(Counter(note.split(' #')[0] for note in notes))}")
    print(f"{audit.samples} samples ({audit.samples / audit.fs:.0f} s) in {len(parts)} files")
    print(f"{audit.breaks} breaks of {audit.missing_s:.1f} s in all, {unaccounted} unaccounted for")
    print(f"Stated gaps, at worst {1000 * audit.worst_s:.0f} ms off: {dict(audit.gaps_s)}")
    print(f"{len(audit.texts)} notes and markers, {len(lost)} lost, {doubled} doubled")
    print(f"A disk's fault showed after at most {max(mishaps.noticed_s, default=0):.1f} s")
    print(f"{len(windows)} windows, {np.count_nonzero(np.diff(windows) <= 0)} out of order")
    print(f"States: {dict(Counter(status['state'] for status in statuses))}; exit code {exit_code}")
    print(f"Problems: {statuses[-1]['problems'] or 'none'}")
    grown = growth_mb(readings, minutes)
    assert not any((unaccounted, lost, doubled, exit_code)), monitor.output
    assert np.nanmax(grown) <= FLAT_MB, f"memory has grown: {dict(zip(PARTS, grown.round()))}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--calm", dest="calm_s", type=float, default=15, help="seconds between")
    parser.add_argument("--no-browser", dest="with_browser", action="store_false")
    main(**vars(parser.parse_args()))
