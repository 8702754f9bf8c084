"""A published recording, as plain pylsl receives it."""

import signal
import subprocess
import threading
import uuid
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest

from tests.support import TORSOSCOPE, run_cli, wait_until
from torsoscope.core.montage import Electrode, Montage
from torsoscope.core.stream import Annotation, Channel, Chunk, Gap, StreamDescription
from torsoscope.sources.channels.stream_xml import parse_description
from torsoscope.sources.lsl.outlet import SEAM_S, publish_recording
from torsoscope.sources.xdf.writer import XdfWriter

FS = 500
DESCRIPTION = StreamDescription(
    "File",
    FS,
    (Channel("V<1>", "ECG", "mV"), Channel("Status", "Trigger")),
    montage=Montage((Electrode("V<1>", (1.0, 2.0, 3.0), "left"),)),
)
SAMPLES = np.arange(2 * FS, dtype=np.float64).reshape(FS, 2) / 3
ITEMS = (Chunk(SAMPLES[:300]), Annotation("S2", offset_s=-0.1), Gap(0.5), Chunk(SAMPLES[300:]))


def inlet_of(name):
    (info,) = pylsl.resolve_byprop("name", name, timeout=60)
    inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
    inlet.open_stream(60)
    return inlet


@contextmanager
def published(name):
    recording = SimpleNamespace(description=DESCRIPTION, items=lambda *_: iter(ITEMS))
    stop = threading.Event()
    options = {"speed": 4, "loop": True, "stop": stop, "wait_for_inlet": True}
    sender = threading.Thread(target=publish_recording, args=(recording, name), kwargs=options)
    sender.start()
    try:
        yield
    finally:
        stop.set()
        sender.join()


def test_values_header_gaps_and_annotations_arrive_and_a_loop_has_a_seam():
    name = uuid.uuid4().hex
    with published(name):
        markers, inlet = inlet_of(f"{name}-markers"), inlet_of(name)
        samples, stamps = inlet.pull_chunk(60, 2 * FS)
        (text,), marked_at = markers.pull_sample(60)
        description = parse_description(inlet.info(60).as_xml())
    np.testing.assert_array_equal(samples, np.vstack((SAMPLES, SAMPLES)))
    expected = np.full(2 * FS - 1, 1 / FS)
    expected[[299, FS - 1, FS + 299]] += 0.5, SEAM_S, 0.5
    assert np.diff(stamps) == pytest.approx(expected, abs=1e-6)
    assert (text, marked_at - stamps[0]) == (b"S2", pytest.approx(0.5))
    assert (description.channels, description.montage) == (
        DESCRIPTION.channels,
        DESCRIPTION.montage,
    )


def test_replay_over_lsl_is_listed_by_streams_and_ends_cleanly(tmp_path):
    name, path = uuid.uuid4().hex, tmp_path / "file.xdf"
    with XdfWriter(path, DESCRIPTION) as writer:
        writer.write(ITEMS[0])
    with subprocess.Popen([*TORSOSCOPE, "replay", path, "--lsl", name, "--loop"]) as sender:
        try:
            inlet_of(name)
            listed = wait_until(lambda: run_cli("streams").stdout.partition(f"{name} ")[2], name)
        finally:
            sender.send_signal(signal.SIGTERM)
    assert listed.split()[:4] == ["ECG", "2", "500", "Hz"]
    assert sender.returncode == 0
