"""From launching `monitor` to its first messages, with the kernels cached and without."""

import subprocess
import sys
import time

import numpy as np
import psutil

from tests.benchmarks.rig import induction_rig
from tests.live.harness import Running, fill_cache
from tests.support import wait_until

TOPICS = ("trace", "window", "beat")
WARM_STARTS = 3
PEER = "import numba, scipy.signal"


def firsts(topics, amplifier, out, **env):
    """For each topic: seconds from the launch, and the monitor's CPU seconds by then."""
    launched, found = time.perf_counter(), []
    options = ("--stream", amplifier.name, "--out", out)
    with Running("monitor", *options, topics=topics, clock=time.perf_counter, env=env) as monitor:
        for topic in topics:
            first, *_ = wait_until(monitor.messages[topic].copy, topic, timeout_s=900)
            cpu_s = sum(psutil.Process(monitor.process.pid).cpu_times()[:2])
            found.append((first["received"] - launched, cpu_s))
    return found


def peer_s():
    launched = time.perf_counter()
    subprocess.run([sys.executable, "-c", PEER], check=True)
    return time.perf_counter() - launched


def main():
    with induction_rig() as (amplifier, folder):
        fill_cache()
        starts = [firsts(["window"], amplifier, folder / f"{n}")[0] for n in range(WARM_STARTS)]
        (ours, cpu_s), theirs = np.median(starts, axis=0), min(peer_s() for _ in starts)
        print(
            f"Warm start, 256 leads at 2048 Hz: first window after {ours:.1f} s ({cpu_s:.1f} s of "
            f"CPU); `{PEER}` takes {theirs:.1f} s: {ours / theirs:.1f} times",
            flush=True,
        )
        empty = {"NUMBA_CACHE_DIR": str(folder / "cache")}
        trace, window, beat = firsts(TOPICS, amplifier, folder / "first", **empty)
    print(
        f"First start: traces after {trace[0]:.1f} s, VF markers after {window[0]:.1f} s "
        f"({window[1]:.1f} s of CPU; {window[0] / theirs:.0f} times that import), "
        f"rhythm and beats after {beat[0]:.0f} s"
    )


if __name__ == "__main__":
    main()
