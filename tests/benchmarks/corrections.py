"""Time and peak memory of corrections, on one hour of 256 leads.

The hour's tables are those of a simulated 100 s, repeated: only marks and leads need the signal,
and they are timed on the 100 s itself. Each correction is made by a process of its own, as by
`review --apply`, so loading the program is counted.

python -m tests.benchmarks.corrections
"""

import csv
import json
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import torsoscope
from torsoscope.simulation import simulate
from torsoscope.simulation.saving import save

SCENARIO = Path(__file__).parents[1] / "runs" / "corrections" / "scenario.toml"
PART_S, PARTS = 100, 36
ALLOWED_S, ALLOWED_MB = 2.0, 600
ADD = (
    "import json, sys; from torsoscope.runs import corrections; "
    "corrections.add(sys.argv[1], sys.argv[2], json.loads(sys.argv[3]))"
)


def repeat(part, hour, per_lead):
    shutil.copytree(part, hour, ignore=None if per_lead else shutil.ignore_patterns("beat_leads*"))
    n_beats = len((part / "beats.csv").read_bytes().splitlines()) - 1
    for path in hour.glob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            header, *rows = csv.reader(file)
        steps = {"beat": n_beats, "episode": len(rows), "number": len(rows)}
        steps |= {column: float(PART_S) for column in header if column.endswith("_s")}
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(header)
            for k in range(PARTS):
                writer.writerows(
                    [
                        round(type(steps[c])(cell) + k * steps[c], 6)
                        if cell and c in steps
                        else cell
                        for c, cell in zip(header, row)
                    ]
                    for row in rows
                    if not (k and "baseline" in row)
                )
    info = json.loads((hour / "run.json").read_bytes())
    (hour / "run.json").write_text(json.dumps(info | {"end_s": PART_S * PARTS}))


def measure(title, folder, kind, entry):
    began = time.perf_counter()
    process = psutil.Popen([sys.executable, "-c", ADD, str(folder), kind, json.dumps(entry)])
    peak = cpu_s = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak, cpu_s = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
        time.sleep(0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, title)
    wall_s = time.perf_counter() - began
    print(f"{title:46} {wall_s:5.2f} s ({cpu_s:5.2f} s of CPU) {peak / 1e6:4.0f} MB", flush=True)
    return cpu_s <= ALLOWED_S and peak / 1e6 <= ALLOWED_MB


def main(root):
    save(simulate(str(SCENARIO), "tank", 1, duration_s=PART_S), root / "tank.xdf")
    torsoscope.analyze_into(root / "part", root / "tank.xdf", per_lead=True)
    met = []
    for name, per_lead in (("one hour", False), ("with --per-lead", True)):
        repeat(root / "part", hour := root / name, per_lead)
        met += [
            measure(f"{name}: move an episode", hour, "episode", {"at_s": 1850, "onset_s": 1840}),
            measure(f"{name}: add one", hour, "episode", {"onset_s": 2670, "end_s": 2690}),
            measure(f"{name}: reject one", hour, "episode", {"at_s": 50, "reject": True}),
            measure(f"{name}: move a phase", hour, "phase", {"at_s": 930, "start_s": 925}),
        ]
    part = root / "part"
    measure("100 s: move a mark", part, "beat", {"at_s": 80, "t_end_shift_ms": -10})
    measure("100 s: move it again", part, "beat", {"at_s": 80, "t_end_shift_ms": -5})
    measure("100 s: exclude a lead throughout", part, "lead", {"label": "A17"})
    met.append(measure("100 s: then move an episode", part, "episode", {"at_s": 50, "end_s": 57}))
    return all(met)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(0 if main(Path(folder)) else "a correction took too long or too much memory")
