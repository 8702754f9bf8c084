"""While streams are still answering, the likely one is already open but not yet chosen."""

import math
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest

from tests.support import wait_until
from torsoscope.core.errors import InputError
from torsoscope.sources.lsl.discovery import Lookout
from torsoscope.sources.lsl.markers import MarkerReader
from torsoscope.sources.lsl.reader import StreamReader


def outlet(name, fs=500, form="float32"):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "", 1, fs, form, uuid.uuid4().hex))


@contextmanager
def looking(name):
    """Readers whose first look lasts until `lookout.complete_at` is set."""
    lookout, stop, got = Lookout(), threading.Event(), []
    lookout.complete_at = math.inf
    sink = SimpleNamespace(
        begin=lambda description, _: got.append(description.name),
        put=lambda chunk, *_: got.extend(chunk.data[:, 0].tolist()),
        marker=lambda _name, _header, _stamp, text, _clock: got.append(text),
        clock_offset=lambda *_: None,
        problem=lambda *_: None,
    )
    with ThreadPoolExecutor() as pool:
        pool.submit(MarkerReader(lookout, sink).run, stop)
        try:
            yield lookout, got, pool.submit(StreamReader(name, lookout, sink).run, stop)
        finally:
            stop.set()


def test_what_is_sent_during_the_first_look_is_passed_on_after_it():
    name = uuid.uuid4().hex
    signal, markers = outlet(name), outlet(f"{name}-markers", 0, "string")
    with looking(name) as (lookout, got, _):
        wait_until(lambda: signal.have_consumers() and markers.have_consumers(), "both inlets")
        signal.push_chunk([[1.0], [2.0], [3.0]])
        markers.push_sample([f"S2 of {name}"])
        assert got == []
        lookout.complete_at = 0.0
        wait_until(lambda: {name, 1, 2, 3, f"S2 of {name}"} <= set(got), "all that was sent")


def test_a_second_stream_that_answers_late_still_makes_the_choice_ambiguous():
    name = uuid.uuid4().hex
    outlets = [outlet(name)]
    with looking(name) as (lookout, got, reading):
        wait_until(outlets[0].have_consumers, "the early inlet")
        outlets.append(outlet(name))
        wait_until(lambda: [s.name for s in lookout.visible()].count(name) == 2, "both streams")
        lookout.complete_at = 0.0
        with pytest.raises(InputError, match="2 signal streams"):
            reading.result(60)
    assert name not in got


def test_what_was_sent_is_kept_though_its_sender_ends_during_the_first_look(monkeypatch):
    name, pulled, pull = uuid.uuid4().hex, [], pylsl.StreamInlet.pull_chunk

    def watched_pull(*arguments):
        try:
            data, stamps = pull(*arguments)
        except RuntimeError:
            pulled.append("lost")
            raise
        pulled.extend(stamps)
        return data, stamps

    monkeypatch.setattr(pylsl.StreamInlet, "pull_chunk", watched_pull)
    outlets = [outlet(name), outlet(f"{name}-markers", 0, "string")]
    with looking(name) as (lookout, got, _):
        wait_until(lambda: all(each.have_consumers() for each in outlets), "both inlets")
        for stamp in (1.0, 1.002):
            outlets[0].push_sample([stamp], stamp)
            outlets[1].push_sample([f"{name} at {stamp}"], stamp)
            wait_until(lambda at=stamp: pulled.count(at) == 2, "them to be taken from liblsl")
        outlets.clear()
        wait_until(lambda: pulled.count("lost") >= 2, "liblsl to notice")
        lookout.complete_at = 0.0
        sent = {1.0, float(np.float32(1.002)), f"{name} at 1.0", f"{name} at 1.002"}
        wait_until(lambda: sent <= set(got), "all that was sent")
