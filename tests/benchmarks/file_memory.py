"""Peak memory of `torsoscope analyze` on a file and on one ten times longer, in each format.

python -m tests.benchmarks.file_memory [FORMAT...]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import edfio
import h5py
import numpy as np
import psutil

from tests.support import TORSOSCOPE
from torsoscope.core.stream import Channel, Chunk, StreamDescription
from torsoscope.sources.xdf.writer import XdfWriter

FS, N_LEADS = 1000, 128
SHORT_S, LONG_S = 15, 150
ALLOWED_RATIO = 1.2
POLL_S = 0.02
LABELS = [f"A{number}" for number in range(1, N_LEADS + 1)]


def beats_uv(duration_s):
    """A QRS and a T wave each second, over noise, as (samples, leads)."""
    random = np.random.default_rng(0)
    t_s = np.arange(FS)[:, None] / FS
    waves = np.exp(-(((t_s - [0.3, 0.32, 0.6]) / [0.012, 0.012, 0.06]) ** 2))
    beat = waves @ (random.normal(size=(3, N_LEADS)) * [[900], [600], [250]])
    seconds = [beat + random.normal(0, 8, beat.shape) for _ in range(duration_s)]
    return np.vstack(seconds, dtype=np.float32).astype(np.int16)


def write_xdf(path, data):
    channels = tuple(Channel(label, "ECG", "uV") for label in LABELS)
    with XdfWriter(path, StreamDescription("tank", FS, channels)) as writer:
        # In chunks as small as the monitor's, since the index grows with their number.
        for piece in np.split(data, len(data) // 20):
            writer.write(Chunk(piece.astype(np.float32)))


def write_bdf(path, data):
    signals = [
        edfio.BdfSignal(lead.astype(float), FS, label=label, physical_dimension="uV")
        for label, lead in zip(LABELS, data.T, strict=True)
    ]
    edfio.Bdf(signals).write(path)


def write_wfdb(path, data):
    data.astype("<i2").tofile(path.with_suffix(".dat"))
    lines = [f"{path.stem}.dat 16 1/uV 16 0 0 0 0 {label}\n" for label in LABELS]
    path.write_text(f"{path.stem} {N_LEADS} {FS} {len(data)}\n" + "".join(lines))


def write_matlab(path, data):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["ts/potvals"] = data.astype(float)


WRITERS = {
    "xdf": write_xdf,
    "bdf": write_bdf,
    "hea": write_wfdb,
    "mat": write_matlab,
    "npy": lambda path, data: np.save(path, data.astype(float)),
    "csv": lambda path, data: np.savetxt(path, data, "%d", ","),
}


def peak_mb(ending, duration_s):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"run.{ending}"
        WRITERS[ending](path, beats_uv(duration_s))
        options = ["--out", folder, "--fs", str(FS), "--unit", "uV"]
        process = psutil.Popen([*TORSOSCOPE, "analyze", path, *options], stdout=subprocess.DEVNULL)
        peak = 0
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(POLL_S)
        assert process.returncode == 0
        return peak / 1e6


def main():
    # Compiling the kernels takes more memory than any file.
    peak_mb("npy", SHORT_S)
    print(f"{N_LEADS} leads at {FS} Hz: peak MB for {SHORT_S} s, for {LONG_S} s, and their ratio")
    ratios = []
    for ending in sys.argv[1:] or WRITERS:
        short, long = peak_mb(ending, SHORT_S), peak_mb(ending, LONG_S)
        ratios.append(long / short)
        print(f"{ending}  {short:5.0f}  {long:5.0f}  {long / short:.2f}", flush=True)
    if max(ratios) > ALLOWED_RATIO:
        sys.exit(f"memory grows by more than a factor of {ALLOWED_RATIO}")


if __name__ == "__main__":
    main()
