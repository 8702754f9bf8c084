"""A simulated induction of any size, sent over LSL from a process of its own."""

import os
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tests.live.amplifier import Amplifier
from torsoscope.core.loopback import loopback_config
from torsoscope.simulation import simulate

TANK_COLUMNS = slice(1, 257)
# With 256 leads, the trigger and the counter, as many channels as a BioSemi sends: 281.
N_AUX = 23
NOISE_UV = 3.0


@contextmanager
def induction_rig(n_leads=256, fs=2048):
    """Yields the running amplifier and a scratch folder. Call it before any use of liblsl."""
    with tempfile.TemporaryDirectory(prefix="torsoscope-benchmark-") as name:
        folder = Path(name)
        (folder / "lsl_api.cfg").write_text(loopback_config(uuid.uuid4().hex))
        os.environ["LSLAPICFG"] = str(folder / "lsl_api.cfg")
        _save_induction(folder / "signal.npy", n_leads, fs)
        with Amplifier(None, n_leads, fs, N_AUX, folder / "signal.npy") as amplifier:
            yield amplifier, folder


def _save_induction(path, n_leads, fs):
    """The tank's leads, spread or repeated to `n_leads`, each with noise of its own."""
    simulation = simulate("induction", "tank")
    tank = simulation.samples()[:, TANK_COLUMNS]
    columns = np.arange(n_leads) * tank.shape[1] // n_leads
    places = np.arange(0, len(tank) - 1, simulation.description.fs / fs)
    signal = np.lib.format.open_memmap(path, "w+", np.float32, (len(places), n_leads))
    rng = np.random.default_rng(0)
    for start in range(0, len(places), fs):
        weight, row = np.modf(places[start : start + fs, None])
        row = row.astype(int)
        second = (1 - weight) * tank[row, columns] + weight * tank[row + 1, columns]
        signal[start : start + fs] = second + rng.normal(0, NOISE_UV, second.shape)
    signal.flush()


def megabytes(*processes):
    return sum(process.memory_info().rss for process in processes) / 1e6
