"""From a window's last sample to its message, with recording, tables and page process running."""

import argparse
import time

import numpy as np
import psutil

from tests.benchmarks.rig import induction_rig, megabytes
from tests.live.harness import Running
from torsoscope.sources.lsl.library import local_clock

# For the monitor to work off what came while it started, and for the page's process to start.
SETTLE_S = 5.0


def measure(n_leads, fs, seconds):
    with induction_rig(n_leads, fs) as (amplifier, folder):
        options = ("--stream", amplifier.name, "--out", folder / "run")
        topics = ("window", "status")
        with Running("monitor", *options, topics=topics, clock=local_clock) as monitor:
            monitor.first("window")
            time.sleep(SETTLE_S)
            process = psutil.Process(monitor.process.pid)
            began, cpu_s = local_clock(), sum(process.cpu_times()[:2])
            time.sleep(seconds)
            ended, cpu_s = local_clock(), sum(process.cpu_times()[:2]) - cpu_s
            rss_mb = megabytes(process)
    windows, statuses = (
        [m for m in monitor.messages[topic] if began <= m["received"] <= ended] for topic in topics
    )
    latencies_ms = [1000 * (window["received"] - window["lsl_time"]) for window in windows]
    problems = statuses[-1]["problems"]
    return {
        "p50_ms": np.median(latencies_ms),
        "p99_ms": np.percentile(latencies_ms, 99),
        "windows": len(windows),
        "kept_up": {status["state"] for status in statuses} == {"LIVE"} and not problems,
        "problems": problems,
        "cpu": cpu_s / (ended - began),
        "rss_mb": rss_mb,
    }


def main(n_leads=256, fs=2048, seconds=60.0):
    found = measure(n_leads, fs, seconds)
    print(
        f"{n_leads} leads at {fs} Hz: last sample to message {found['p50_ms']:.0f} ms (p50), "
        f"{found['p99_ms']:.0f} ms (p99) over {found['windows']} windows; "
        f"{'kept up' if found['kept_up'] else 'DID NOT KEEP UP'} on {found['cpu']:.0%} of a core; "
        f"{found['rss_mb']:.0f} MB",
        *found["problems"],
        sep="\n",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--leads", type=int, default=256, dest="n_leads")
    parser.add_argument("--fs", type=int, default=2048)
    parser.add_argument("--seconds", type=float, default=60)
    main(**vars(parser.parse_args()))
