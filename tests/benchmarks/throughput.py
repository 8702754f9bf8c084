"""`analyze` with everything on, and the engine's cost against leads and rate. All simulated."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from scipy.signal import resample_poly

from tests.feeding import describe
from tests.support import TORSOSCOPE
from torsoscope import Engine
from torsoscope.core.montage import Electrode, Montage
from torsoscope.engine.warmup import warm_up
from torsoscope.simulation import simulate
from torsoscope.sources.xdf.writer import XdfWriter

FILE_S = 180
SHAPES = [(1, 250), (12, 1000), (40, 1000), (252, 1000), (256, 2048), (128, 4096), (32, 16384),
          (512, 2048), (1024, 2048)]  # fmt: skip
TABLE_S = 30


def timed(*arguments):
    """A command's wall time, CPU time and peak resident MB."""
    started = time.perf_counter()
    child = psutil.Popen([*TORSOSCOPE, *map(str, arguments)], stdout=subprocess.DEVNULL)
    peak = cpu = 0
    while child.poll() is None:
        peak, cpu = max(peak, child.memory_info().rss), sum(child.cpu_times()[:2])
        time.sleep(0.01)
    assert child.returncode == 0
    return time.perf_counter() - started, cpu, peak / 1e6


def analyze_a_tank_file():
    simulation = simulate("sinus", "tank", duration_s=FILE_S, rate_bpm=120)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tank.xdf"
        with XdfWriter(path, simulation.description) as writer:
            for item in simulation.items():
                writer.write(item)
        wall_s, cpu_s, peak_mb = timed("analyze", path, "--out", folder)
    print(
        f"analyze, {FILE_S} s of 256 leads at 2048 Hz and 120 beats a minute, start-up included: "
        f"{FILE_S / wall_s:.1f} times real time ({cpu_s / wall_s:.2f} cores), {peak_mb:.0f} MB"
    )


def share_of_a_core(heart, n_leads, fs):
    """The tank's leads, thinned or repeated with their own noise."""
    rng = np.random.default_rng(0)
    picked = np.linspace(0, 255, n_leads).astype(int)
    mv = resample_poly(heart, fs, 2048).astype(np.float32)[:, picked]
    mv = np.ascontiguousarray(mv + 0.005 * rng.standard_normal(mv.shape, dtype=np.float32))
    sides = (Electrode(f"E{i + 1}", side=("left", "right")[i % 2]) for i in range(n_leads))
    engine = Engine(describe(n_leads, fs, montage=Montage(tuple(sides))))
    started = time.process_time()
    for second in np.array_split(mv, TABLE_S):
        engine.feed(second)
    return (time.process_time() - started) / TABLE_S


def main():
    warm_up()
    print(f"--help: {min(timed('--help')[0] for _ in range(5)):.2f} s")
    analyze_a_tank_file()
    heart = simulate("sinus", "tank", duration_s=TABLE_S, rate_bpm=120).clean_mv(0, TABLE_S)
    print("The engine with everything on, 120 beats a minute:")
    for n_leads, fs in SHAPES:
        share = share_of_a_core(heart, n_leads, fs)
        print(f"  {n_leads:4} leads at {fs:5} Hz: {1000 * share:5.1f} ms per second of signal")


if __name__ == "__main__":
    main()
