"""Review of a one-hour, 256-lead, 2048 Hz simulated run, in headless Chromium at 1920 × 1080.

python -m tests.benchmarks.review [FOLDER]

The run takes 8 GB and five minutes to make. Given a FOLDER, it is made there once and used again.
Times are on the wall clock, so use a quiet machine; the CPU time of Torsoscope's three processes
stands beside them.
"""

import argparse
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from tests.benchmarks.long_run import make_long_run
from tests.dashboard.process import fetch
from tests.live.harness import Running
from tests.support import CHROMIUM_FLAGS, find_chromium
from torsoscope.runs import corrections
from torsoscope.runs.reader import Run

MINUTES = 60
ALLOWED = {"open": 3.0, "cursor": 0.5, "correction": 2.0, "memory": 600}
LANDINGS_PER_VIEW = 10
VIEWS = ("vf", "repolarization", "torso", "leads")
# Ends once the signal, the beat and the numbers of that moment have been drawn.
LAND = """async (timeS) => {
    const { moveTo } = await import("/assets/js/time/cursor.js");
    const { isLanded, recorded } = await import("/assets/js/time/recorded.js");
    const frame = () => new Promise(requestAnimationFrame);
    if (timeS !== null) moveTo(timeS);
    while (!(isLanded() && recorded().whole)) await frame();
    await frame();
    await frame();
}"""
HAS_EPISODES = "(n) => document.querySelectorAll('[data-testid=episode]').length >= n"


class Watch:
    """The CPU time and the peak memory of a command and its children."""

    def __init__(self, review):
        self.peak_mb = 0.0
        self._review = review
        self._over = threading.Event()
        threading.Thread(target=self._sample, daemon=True).start()

    def processes(self):
        return [psutil.Process(self._review.process.pid), *self._review.children()]

    def cpu_s(self):
        return sum(sum(process.cpu_times()[:2]) for process in self.processes())

    @contextmanager
    def timing(self, times):
        began, cpu_s = time.perf_counter(), self.cpu_s()
        yield
        times.append((time.perf_counter() - began, self.cpu_s() - cpu_s))

    def stop(self):
        self._over.set()

    def _sample(self):
        while not self._over.wait(0.1):
            used_mb = sum(process.memory_info().rss for process in self.processes()) / 1e6
            self.peak_mb = max(self.peak_mb, used_mb)


def say(what, times, allowed_s=None):
    wall_s, cpu_s = np.array(times).T
    verdict = "" if allowed_s is None else "ok" if wall_s.max() < allowed_s else "TOO SLOW"
    figures = f"{np.median(wall_s):.2f}\t{wall_s.max():.2f}\t{np.median(cpu_s):.2f}"
    print(f"{what:32}{figures}\t{cpu_s.max():.2f}\t{allowed_s or ''}\t{verdict}", flush=True)


def measure(folder, page):
    run, rng = Run(folder), np.random.default_rng(0)
    episodes = run.table("episodes")
    print(f"{'seconds':32}median\tworst\tCPU\tworst\tallowed")
    began = time.perf_counter()
    with Running("review", folder, topics=("status",)) as review:
        watch = Watch(review)
        review.until(lambda: fetch(f"{review.url}alive"), "the page's server")
        page.goto(review.url)
        page.wait_for_function(HAS_EPISODES, arg=len(episodes), timeout=120_000)
        say(
            "the whole run is shown",
            [(time.perf_counter() - began, watch.cpu_s())],
            ALLOWED["open"],
        )
        page.evaluate(LAND, None)
        say("and its first signal", [(time.perf_counter() - began, watch.cpu_s())])

        for view in VIEWS:
            page.get_by_test_id(f"tab-{view}").click()
            page.evaluate(LAND, float(rng.uniform(0, run.info["end_s"])))
            times = []
            for t_s in rng.uniform(0, run.info["end_s"], LANDINGS_PER_VIEW):
                with watch.timing(times):
                    page.evaluate(LAND, float(t_s))
            say(f"the cursor lands, {view}", times, ALLOWED["cursor"])

        times = []
        for episode in episodes[5::20]:
            entry = {"at_s": episode["onset_s"] + 5, "onset_s": episode["onset_s"] + 1}
            with watch.timing(times):
                answer = review.command("correct", kind="episode", entry=entry)
                assert answer["ok"], answer
                if not answer["done"]:
                    review.next("status", lambda status: not status["review"]["busy"])
        say("an episode is corrected", times, ALLOWED["correction"])
        watch.stop()
        verdict = "ok" if watch.peak_mb < ALLOWED["memory"] else "TOO MUCH"
        each = ", ".join(f"{p.memory_info().rss / 1e6:.0f}" for p in watch.processes())
        print(
            f"Peak memory: {watch.peak_mb:.0f} MB ({each}), allowed {ALLOWED['memory']}: {verdict}"
        )
        review.end()


def main(folder):
    if not (folder / "run.json").exists():
        make_long_run(folder, MINUTES)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        try:
            measure(folder, browser.new_page(viewport={"width": 1920, "height": 1080}))
        finally:
            (folder / "corrections.toml").unlink(missing_ok=True)
            corrections.apply(folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="its corrections are removed")
    with tempfile.TemporaryDirectory(prefix="torsoscope-benchmark-") as scratch:
        main(parser.parse_args().folder or Path(scratch))
