"""One run after another, from a stream that stays attached."""

from contextlib import closing

import numpy as np

from torsoscope.core.stream import Channel, Chunk, StreamDescription
from torsoscope.live.problems import Problems
from torsoscope.live.recording.recorder import Recorder
from torsoscope.sources import open_recording


def test_each_sample_is_in_the_run_that_was_on_when_it_came(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir()
    second.mkdir()
    chunks = iter(Chunk(rows) for rows in np.arange(40.0).reshape(4, 10, 1))
    with closing(Recorder(first, Problems(print))) as recorder:
        recorder.begin(StreamDescription("Counter", 500, (Channel("A", unit="mV"),)), "")
        recorder.put(next(chunks))
        ended = [recorder.switch(second)]
        recorder.put(next(chunks))
        recorder.put(next(chunks))
        ended.append(recorder.switch(None))
        recorder.put(next(chunks))
        assert recorder.status()["state"] == "off"
    saved = [open_recording(take.path).items() for take in ended]
    counted = [[x for chunk in items for x in chunk.data[:, 0]] for items in saved]
    assert counted == [list(range(10)), list(range(10, 30))]
