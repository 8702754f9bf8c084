import subprocess
import sys

import numpy as np
import pytest

from tests.live.test_feed import listening
from tests.support import wait_until
from torsoscope import Analysis, open_recording
from torsoscope.core.stream import Chunk
from torsoscope.engine.leads.selection import select_leads

# In a process of its own, as in a lab, and with the liblsl that it brings.
PLAYER = """
import sys, mne, numpy as np
from mne_lsl.player import PlayerLSL
info = mne.create_info(["E1", "E2", "Belt", "STI"], 500, ["ecg", "eeg", "resp", "stim"])
volts = np.outer([1e-3, 2e-3, 1, 0], np.sin(2 * np.pi * 5 * np.arange(1000) / 500))
player = PlayerLSL(mne.io.RawArray(volts, info), chunk_size=50, name=sys.argv[1])
player.set_channel_units({"E2": "microvolts"})
with player:
    sys.stdin.read()
"""


def test_the_player_s_volts_and_microvolts_become_millivolts(tmp_path):
    with (
        listening(tmp_path) as listener,
        subprocess.Popen([sys.executable, "-c", PLAYER, listener.name], stdin=subprocess.PIPE),
    ):
        wait_until(lambda: sum(len(c.data) for c in listener.of(Chunk)) > 500, "samples")
        samples = np.concatenate([chunk.data for chunk in listener.of(Chunk)])
    leads = select_leads(open_recording(next(tmp_path.glob("*.xdf"))).description, Analysis())
    assert [use.role for use in leads.channels] == ["surface", "surface", "ignore", "trigger"]
    assert samples[:, :2].max(axis=0) * leads.surface.mv_per_unit == pytest.approx([1, 2], rel=1e-3)
