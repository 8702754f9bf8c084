"""From launching `monitor` to its first messages, with the kernels cached and without."""

import subprocess
import sys
import time

from tests.benchmarks.rig import induction_rig
from tests.live.harness import Running

TOPICS = ("trace", "window", "beat")
WARM_STARTS = 3
PEER = "import numba, scipy.signal"


def seconds_to_first(topics, amplifier, out, **env):
    launched = time.perf_counter()
    options = ("--stream", amplifier.name, "--out", out)
    with Running("monitor", *options, topics=topics, clock=time.perf_counter, env=env) as monitor:
        return [monitor.first(topic)["received"] - launched for topic in topics]


def peer_s():
    launched = time.perf_counter()
    subprocess.run([sys.executable, "-c", PEER], check=True)
    return time.perf_counter() - launched


def main():
    with induction_rig() as (amplifier, folder):
        starts = [
            seconds_to_first(["window"], amplifier, folder / f"warm{number}")[0]
            for number in range(1 + WARM_STARTS)
        ][1:]  # the harness warms up within the first
        ours, theirs = sorted(starts)[WARM_STARTS // 2], min(peer_s() for _ in range(WARM_STARTS))
        print(
            f"Warm start, 256 leads at 2048 Hz: first window after {ours:.1f} s; "
            f"`{PEER}` takes {theirs:.1f} s: {ours / theirs:.1f} times",
            flush=True,
        )
        empty = {"NUMBA_CACHE_DIR": str(folder / "cache")}
        trace_s, window_s, beat_s = seconds_to_first(TOPICS, amplifier, folder / "first", **empty)
    print(
        f"First start: traces after {trace_s:.1f} s, VF markers after {window_s:.1f} s "
        f"({window_s / theirs:.0f} times that import), rhythm and beats after {beat_s:.0f} s"
    )


if __name__ == "__main__":
    main()
