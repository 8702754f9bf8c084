"""Peak memory of `torsoscope analyze` on a file and on one ten times longer, in each format.

python -m tests.benchmarks.file_memory [--read] [FORMAT...]

Beside it stands that of only reading the samples, where the engine's memory hides nothing.
With --read, that alone is measured.
"""

import gzip
import json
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
import scipy.io

from tests.sources.writing import write_continuous, write_intan, write_spike2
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


def write_packed_xdf(path, data):
    write_xdf(plain := path.with_suffix(".xdf"), data)
    path.write_bytes(gzip.compress(plain.read_bytes(), 1))


def write_edf(path, data):
    signals = [
        edfio.EdfSignal(lead.astype(float), FS, label=label, physical_dimension="uV")
        for label, lead in zip(LABELS, data.T, strict=True)
    ]
    edfio.Edf(signals).write(path)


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


def write_rows(header, delimiter="\t", counted=False):
    """Each second's samples are the first's, since writing text takes longer than reading it."""

    def write(path, data):
        rows = [delimiter.join(map(str, row)) + "\n" for row in data[:FS].tolist()]
        with path.open("w") as file:
            file.write(f"{header}\n" * bool(header))
            file.writelines(f"{n}{delimiter}" * counted + rows[n % FS] for n in range(len(data)))

    return write


def write_cardiolab(path, data):
    listed = "".join(f"{number} {label}\n" for number, label in enumerate(LABELS, 1))
    path.with_suffix(".inf").write_text(f"Data Sampling Rate = {FS}\nChannel Number\n{listed}")
    write_rows("", " ")(path, data / 1000)


def write_labchart_matlab(path, data):
    ends = len(data) * np.arange(1.0, N_LEADS + 1)[None]
    with h5py.File(path, "w", userblock_size=512) as file:
        file["data"] = data.T.reshape(-1, 1).astype(float)
        file["datastart"], file["dataend"] = ends - len(data) + 1, ends


def write_brainvision(path, data):
    data.tofile(path.with_suffix(".eeg"))
    path.write_text(
        f"DataFormat=BINARY\nBinaryFormat=INT_16\nSamplingInterval={1e6 / FS}\n"
        f"NumberOfChannels={N_LEADS}\n" + "".join(f"Ch{x[1:]}={x},,1\n" for x in LABELS)
    )


def write_open_ephys(path, data):
    channels = [{"channel_name": label, "bit_volts": 1} for label in LABELS]
    stream = {"folder_name": "board", "sample_rate": FS, "channels": channels}
    path.write_text(json.dumps({"continuous": [stream]}))
    (folder := path.parent / "continuous" / "board").mkdir(parents=True)
    data.tofile(folder / "continuous.dat")
    np.save(folder / "sample_numbers.npy", np.arange(len(data)))


def write_old_open_ephys(path, data):
    for number, lead in enumerate(data.T, 1):
        numbers = np.arange(0, len(lead) - 1023, 1024)
        write_continuous(path.with_name(f"100_CH{number}.continuous"), lead, numbers, FS)


TITLES = "\t".join(LABELS)
LABSYSTEM = "".join(f"Channel #: {x[1:]}\nLabel: {x}\nRange: 32.768mv\n" for x in LABELS)
OPENSIGNALS = {"column": ["nSeq", *LABELS], "sensor": ["ECG"] * N_LEADS, "sampling rate": FS}
# By format: the file's name, and what writes it.
WRITERS = {
    "xdf": ("run.xdf", write_xdf),
    "xdfz": ("run.xdfz", write_packed_xdf),
    "edf": ("run.edf", write_edf),
    "bdf": ("run.bdf", write_bdf),
    "hea": ("run.hea", write_wfdb),
    "mat": ("run.mat", write_matlab),
    "npy": ("run.npy", lambda path, data: np.save(path, data.astype(float))),
    "csv": ("run.csv", write_rows("", ",")),
    "labchart-txt": ("run.txt", write_rows(f"Interval=\t1 ms\nChannelTitle=\t{TITLES}")),
    "labchart-mat": ("run.mat", write_labchart_matlab),
    "biopac-txt": (
        "run.txt",
        write_rows(f"1 msec/sample\n{N_LEADS} channels" + "".join(f"\n{x}\nuV" for x in LABELS)),
    ),
    "carto": (
        "run.txt",
        write_rows("Raw ECG to MV (gain) = 0.001\n" + " ".join(f"{x}(1)" for x in LABELS), " "),
    ),
    "labsystem": ("run.txt", write_rows(f"[Header]\n{LABSYSTEM}[Data]", ",")),
    "cardiolab": ("run.txt", write_cardiolab),
    "openbci": (
        "run.txt",
        write_rows(f"%OpenBCI Raw EEG Data\n%Number of channels = {N_LEADS}", ", ", counted=True),
    ),
    "opensignals": (
        "run.txt",
        write_rows(
            f"# OpenSignals Text File Format\n# {json.dumps({'id': OPENSIGNALS})}", counted=True
        ),
    ),
    "vhdr": ("run.vhdr", write_brainvision),
    "oebin": ("structure.oebin", write_open_ephys),
    "rhd": ("run.rhd", lambda path, data: write_intan(path, data, np.arange(len(data)), FS)),
    "continuous": ("100_CH1.continuous", write_old_open_ephys),
    "smr": ("run.smr", lambda path, data: write_spike2(path, data, LABELS, ["mV"] * N_LEADS)),
    "old-mat": ("run.mat", lambda path, data: scipy.io.savemat(path, {"ecg": data.astype(float)})),
    "npz": ("run.npz", lambda path, data: np.savez(path, ecg=data.astype(float))),
}
# Their libraries can only load them whole.
WHOLE = ("old-mat", "npz")
READ = f"""import sys
from torsoscope.sources import open_recording
for _ in open_recording(sys.argv[1], fs={FS}, unit="uV").items():
    pass
"""


def resident_bytes(process):
    """Its peak where the system keeps one, since polling misses short ones."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])
    memory = process.memory_info()
    return getattr(memory, "peak_wset", memory.rss)


def peak_mb(command):
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(map(resident_bytes, family)))
        time.sleep(POLL_S)
    assert process.returncode == 0
    return peak / 1e6


def peaks_mb(kind, data, only_read):
    """Of reading, and then of analysing."""
    with tempfile.TemporaryDirectory() as folder:
        name, write = WRITERS[kind]
        write(path := Path(folder) / name, data)
        read = [sys.executable, "-c", READ, path]
        analyze = [*TORSOSCOPE, "analyze", path, "--out", folder, "--fs", str(FS), "--unit", "uV"]
        return [peak_mb(command) for command in ([read] if only_read else [read, analyze])]


def main():
    only_read = "--read" in sys.argv
    signals = beats_uv(SHORT_S), beats_uv(LONG_S)
    # Compiling the kernels takes more memory than any file.
    peaks_mb("npy", signals[0], only_read)
    print(f"{N_LEADS} leads at {FS} Hz: peak MB for {SHORT_S} s, for {LONG_S} s, and their ratio")
    print(f"{'':13}{'reading':>20}" + f"{'analyze':>20}" * (not only_read))
    growing = []
    for kind in [name for name in sys.argv[1:] if name != "--read"] or WRITERS:
        pairs = list(zip(*(peaks_mb(kind, data, only_read) for data in signals), strict=True))
        columns = (f"{short:8.0f}{long:6.0f}{long / short:6.2f}" for short, long in pairs)
        print(f"{kind:13}{''.join(columns)}", flush=True)
        if kind not in WHOLE and any(long > ALLOWED_RATIO * short for short, long in pairs):
            growing.append(kind)
    if growing:
        sys.exit(f"memory grows by more than a factor of {ALLOWED_RATIO}: {', '.join(growing)}")


if __name__ == "__main__":
    main()
