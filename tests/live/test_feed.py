"""Unusual senders, read over real LSL into a real recording."""

import threading
import uuid
from contextlib import closing, contextmanager

import numpy as np
import pylsl
import pytest

from tests.support import wait_until
from torsoscope.core.stream import Annotation, Channel, Chunk, Gap, StreamDescription
from torsoscope.live.analysis.backlog import Backlog
from torsoscope.live.inputs.run_feed import RunFeed
from torsoscope.live.inputs.source import Pipeline
from torsoscope.live.inputs.stream import StreamSource
from torsoscope.live.problems import Problems
from torsoscope.live.terminal import Terminal
from torsoscope.runs.choices import Choices
from torsoscope.sources import open_recording

SAMPLES = np.arange(-300, 300, dtype=np.int16).reshape(-1, 2)


class Listener:
    """Stands where the analysis would."""

    def __init__(self, folder, terminal):
        self.name = uuid.uuid4().hex
        self.problems = Problems(terminal.warn)
        self.backlog = Backlog(self.problems)
        pipeline = Pipeline(self.backlog, None, None, None, self.problems, terminal, folder)
        self.source = StreamSource(pipeline, Choices(), self.name, record=True)
        self.items = []

    def of(self, kind):
        self.items += [entry.item for entry in iter(lambda: self.backlog.take(0), None)]
        return [item for item in self.items if isinstance(item, kind)]

    def send(self, fs, tag="model"):
        info = pylsl.StreamInfo(self.name, "ECG", 2, fs, "int16", uuid.uuid4().hex)
        info.desc().append_child_value(tag, "1")
        outlet = pylsl.StreamOutlet(info)
        assert outlet.wait_for_consumers(60)
        outlet.push_chunk(SAMPLES)
        return outlet

    def await_samples(self, count):
        wait_until(lambda: sum(len(chunk.data) for chunk in self.of(Chunk)) == count, "samples")


@contextmanager
def listening(folder):
    with closing(Terminal()) as terminal:
        listener, stop = Listener(folder, terminal), threading.Event()
        thread = threading.Thread(target=listener.source.run, args=(stop,))
        with closing(listener.source):
            thread.start()
            try:
                yield listener
            finally:
                stop.set()
                thread.join()


def recorded_items(folder):
    (path,) = folder.glob("*.xdf")
    recording = open_recording(path)
    return recording.description, list(recording.items())


def test_integers_a_broken_header_and_numeric_markers_are_all_taken(tmp_path):
    codes = pylsl.StreamOutlet(pylsl.StreamInfo("Codes", "Events", 1, 0, "int32", "codes"))
    with listening(tmp_path) as listener:
        outlet = listener.send(500, tag="undeclared:prefix")
        listener.await_samples(len(SAMPLES))
        assert codes.wait_for_consumers(60)
        codes.push_sample([42])
        (marker,) = wait_until(lambda: listener.of(Annotation), "the marker")
    del outlet
    description, items = recorded_items(tmp_path)
    assert "not valid XML" in description.notes[0]
    samples = np.concatenate([item.data for item in items if isinstance(item, Chunk)])
    np.testing.assert_array_equal(samples, SAMPLES)
    assert marker.text == "42"
    assert marker in items


def test_a_duration_counts_from_the_first_of_the_samples_that_come_together():
    with closing(Terminal()) as terminal:
        problems = Problems(terminal.warn)
        pipeline = Pipeline(Backlog(problems), None, None, None, problems, terminal, None)
        feed = RunFeed(pipeline, Choices(), None)
        feed.begin(StreamDescription("ECG", 300.0, (Channel("I"), Channel("II"))), "")
    before = pylsl.local_clock()
    feed.put(Chunk(SAMPLES))
    after = pylsl.local_clock()
    feed.put(Chunk(SAMPLES))
    assert before - 1 <= feed.started_at <= after - 1


def test_a_stream_that_comes_back_outside_the_limits_is_recorded_but_not_analysed(tmp_path):
    with listening(tmp_path) as listener:
        outlet = listener.send(500)
        listener.await_samples(len(SAMPLES))
        del outlet
        outlet = listener.send(50)
        wait_until(lambda: "50 Hz" in "".join(listener.problems.lines()), "the refusal")
        wait_until(lambda: "stopped" in listener.source.status().detail, "its last sample")
        del outlet
        outlet = listener.send(500)
        listener.await_samples(2 * len(SAMPLES))
    del outlet
    assert [description.fs for description in listener.of(StreamDescription)] == [500]
    assert [gap.duration_s for gap in listener.of(Gap) if "limits" in gap.text] == [
        pytest.approx(6)
    ]
    _, items = recorded_items(tmp_path)
    assert [item.fs for item in items if isinstance(item, StreamDescription)] == [50, 500]
    assert sum(len(item.data) for item in items if isinstance(item, Chunk)) == 3 * len(SAMPLES)
