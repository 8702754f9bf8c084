"""A defibrillator that leaves no artefact, named in a rig file."""

import csv

import numpy as np
import pytest

from tests.feeding import fibrillation
from torsoscope.core.stream import Annotation, Channel, Chunk, StreamDescription
from torsoscope.runs.analyze import analyze_into
from torsoscope.runs.choices import load_choices
from torsoscope.sources import open_recording
from torsoscope.sources.xdf.writer import XdfWriter

FS, SHOCKS_S = 250, (6, 13)


def record(path):
    """VF outlasts the first shock. Each raises bit 3 for a moment, and sends a marker."""
    t_s = np.arange(20 * FS)[:, None] / FS
    beats = np.exp(-(((t_s % 0.8 - 0.4) / 0.02) ** 2)) * [1.5, -0.8]
    beats += np.random.default_rng(0).normal(0, 0.003, beats.shape)
    codes = sum(8.0 * ((t_s >= at_s) & (t_s < at_s + 0.1)) for at_s in SHOCKS_S)
    data = np.hstack([np.where(t_s < SHOCKS_S[1], fibrillation(2, FS, 20), beats), codes])
    channels = Channel("II", unit="mV"), Channel("V1", unit="mV"), Channel("Sync")
    with XdfWriter(path, StreamDescription("Rig", FS, channels)) as writer:
        for number, part in enumerate(np.split(data, [FS * at_s for at_s in SHOCKS_S])):
            if number:
                writer.write(Annotation("Defib 200"))
            writer.write(Chunk(part))


@pytest.mark.parametrize(
    ("sign", "termination", "n_shocks"),
    [
        ('"Sync bit 3"', "shocked", "2"),
        ('["Shock", "defib 200"]', "shocked", "2"),
        ('"Sync bit 2"', "self-terminated", "0"),
    ],
)
def test_it_counts_from_a_rig_file(tmp_path, sign, termination, n_shocks):
    record(tmp_path / "vf.xdf")
    (tmp_path / "rig.toml").write_text(f'defibrillator = {sign}\n[channels]\ntrigger = ["Sync"]')
    recording = open_recording(tmp_path / "vf.xdf")
    analysis = load_choices(config=tmp_path / "rig.toml").resolve(recording.description)
    analyze_into(tmp_path / "run", recording, analysis)
    with (tmp_path / "run" / "episodes.csv").open(newline="") as file:
        [episode] = csv.DictReader(file)
    assert (episode["termination"], episode["n_shocks"]) == (termination, n_shocks)
    assert float(episode["end_s"]) == pytest.approx(SHOCKS_S[1], abs=0.5)
