"""All of `analyze` on WFDB files, reading and writing included, against plain window markers."""

import tempfile
import time
from pathlib import Path

import numpy as np

from tests import plain
from torsoscope import Engine, open_recording, open_run
from torsoscope.core.settings import HOP_S
from torsoscope.engine.warmup import warm_up
from torsoscope.runs.analyze import analyze_into
from torsoscope.simulation import simulate

MAP_S, FEW_S = 60, 120
COUNTS_PER_MV = 500
PLAIN_WINDOWS = 8
REPEATS = 5


def vf_scenario(seconds):
    vf = {"do": "vf", "duration_s": seconds + 2, "disorganize_after_s": seconds / 2}
    return {"version": 1, "steps": [{"do": "sinus", "duration_s": 1}, vf]}


def write_wfdb(path, simulation, labels, start_s, seconds):
    """The named channels in format 16, each less its electrode's offset."""
    description = simulation.description
    columns = [[channel.label for channel in description.channels].index(x) for x in labels]
    to_mv = 1e-3 if description.channels[columns[0]].unit in ("uV", "microvolts") else 1.0
    level = simulation.samples(start_s, start_s + 1)[:, columns].mean(axis=0)
    with path.with_suffix(".dat").open("wb") as file:
        for t_s in np.arange(seconds) + start_s:
            mv = (simulation.samples(t_s, t_s + 1)[:, columns] - level) * to_mv
            file.write(np.round(mv * COUNTS_PER_MV).astype("<i2").tobytes())
    lines = [f"{path.stem}.dat 16 {COUNTS_PER_MV}/mV 16 0 0 0 0 {label}" for label in labels]
    path.write_text("\n".join([f"{path.stem} {len(labels)} {description.fs:g}", *lines, ""]))
    return path


def cpu_s(work, *arguments, **options):
    started = time.process_time()
    work(*arguments, **options)
    return time.process_time() - started


def plain_markers(mv, fs):
    for t_s in np.linspace(0.5, len(mv) / fs, PLAIN_WINDOWS):
        plain.window_markers(plain.window_at(mv, fs, t_s), fs)


def engine_alone(description, chunks):
    engine = Engine(description)
    for chunk in chunks:
        engine.feed(chunk)


def compare(title, path, **options):
    """Ours and the peer take turns, and the fastest turn of each counts."""
    recording, out = open_recording(path), path.with_suffix("")
    description, seconds = recording.description, recording.duration_s
    chunks = list(recording.items())
    mv = np.vstack([chunk.data for chunk in chunks])
    turns = [
        (
            cpu_s(analyze_into, out, path, **options) / seconds,
            cpu_s(plain_markers, mv, description.fs) / PLAIN_WINDOWS / HOP_S,
            0 if options else cpu_s(engine_alone, description, chunks) / seconds,
        )
        for _ in range(REPEATS)
    ]
    ours, theirs, engine = 1000 * np.min(turns, axis=0)
    run = open_run(out)
    windows = run.windows
    print(
        f"{title}, {mv.shape[1]} leads at {description.fs:g} Hz: {ours:.1f} ms per second of signal"
        + (f" (the engine alone {engine:.1f})" if engine else "")
        + f"; plain NumPy/SciPy window markers {theirs:.0f} ms: {theirs / ours:.1f} times\n"
        f"  {len(windows)} windows, {(windows.rhythm == 'vf').mean():.0%} of them VF and "
        f"{windows.ecg12_ndi_pct.notna().mean():.0%} with the 12-lead set; {len(run.beats)} beats",
        flush=True,
    )


def main():
    warm_up()
    with tempfile.TemporaryDirectory() as name:
        folder, two = Path(name), ["II", "V1"]
        sinus = simulate("sinus", "ecg12", duration_s=FEW_S, rate_bpm=75)
        compare("75 beats a minute", write_wfdb(folder / "sinus.hea", sinus, two, 0, FEW_S))
        vf = simulate(vf_scenario(FEW_S), "ecg12")
        onset_s = np.ceil(vf.truth.episodes[0].onset_s)
        compare("VF", write_wfdb(folder / "vf.hea", vf, two, onset_s, FEW_S))
        tank = simulate(vf_scenario(MAP_S), "tank")
        montage, onset_s = tank.description.montage, np.ceil(tank.truth.episodes[0].onset_s)
        labels = [electrode.label for electrode in montage.electrodes]
        path = write_wfdb(folder / "map.hea", tank, labels, onset_s, MAP_S)
        compare("VF", path, montage=montage)


if __name__ == "__main__":
    main()
