"""The monitor's small parts, at limits that a real run takes too long to reach."""

from contextlib import closing

import msgspec
import numpy as np
import pytest
import zmq

from torsoscope.core.errors import InputError
from torsoscope.core.results import Trace
from torsoscope.core.stream import Action, Annotation, Channel, Chunk, Gap, StreamDescription
from torsoscope.live.analysis import backlog
from torsoscope.live.analysis.clock import SignalClock
from torsoscope.live.problems import Problems
from torsoscope.live.publishing import addresses, history
from torsoscope.live.publishing.messages import Translator
from torsoscope.live.publishing.publisher import Publisher
from torsoscope.live.recording.folder import RunFolder

DESCRIPTION = StreamDescription(
    "Two leads", 1000, (Channel("A", unit="mV"), Channel("B", unit="mV"))
)


@pytest.fixture
def problems():
    return Problems(lambda _: None)


def second(number):
    return Chunk(np.full((1000, 2), number, np.float32), number + np.arange(1000) / 1000)


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "::", "192.0.2.7", "rig-pc"])
def test_any_listener_beyond_loopback_needs_a_token(host):
    tokens = {addresses.access_token(("127.0.0.1", host), "") for _ in range(2)}
    assert len(tokens) == 2
    assert min(map(len, tokens)) >= 16
    assert addresses.access_token((host,), "mine") == "mine"


def test_loopback_needs_no_token():
    assert addresses.access_token(("127.0.0.1", "::1", "localhost"), "") == ""


@pytest.mark.parametrize("endpoint", ["5555", "ipc://x", "tcp://127.0.0.1", "tcp://127.0.0.1:1e9"])
def test_an_endpoint_that_is_not_tcp_host_port_is_refused(endpoint):
    with pytest.raises(InputError, match="--publish"):
        addresses.split_endpoint(endpoint)


def test_two_monitors_with_default_ports_do_not_clash():
    context = zmq.Context.instance()
    with closing(Publisher(context, None)) as one, closing(Publisher(context, None)) as other:
        assert one.port != other.port


def test_runs_that_start_together_get_folders_of_their_own(tmp_path):
    folders = [RunFolder(tmp_path / "out") for _ in range(3)]
    assert folders[0].path == tmp_path / "out"
    assert len({folder.path for folder in folders}) == 3
    for folder in reversed(folders):
        folder.release()
    assert not list(tmp_path.iterdir())


def test_a_file_in_the_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="--out"):
        RunFolder(tmp_path / "out")


def test_a_backlog_nobody_reads_stays_small_and_keeps_time_and_actions(problems, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_ANNOTATIONS", 3)
    waiting = backlog.Backlog(problems)
    waiting.limit_s = 5
    items = [DESCRIPTION, *map(second, range(40)), Action("baseline"), *map(second, range(60))]
    for item in [*items, *[Annotation("flood")] * 10]:
        waiting.put(backlog.Entry(item))
    left = [entry.item for entry in iter(lambda: waiting.take(0), None)]
    kinds = [StreamDescription, Gap, Action, Gap, *[Chunk] * 4, *[Annotation] * 3]
    assert list(map(type, left)) == kinds
    assert (left[1].duration_s, left[3].duration_s) == (40, 56)
    assert "96.0 s" in problems.lines()[0]
    assert "7 are not shown" in problems.lines()[1]


def test_history_is_bounded_yet_reaches_the_start_and_keeps_notes():
    kept = history.History()
    kept.add("event", {"kind": "note", "seq": 0}, msgspec.msgpack.encode("note"))
    for number in range(1, 50_000):
        encoded = msgspec.msgpack.encode(number)
        kept.add("window", {}, encoded)
        kept.add("event", {"kind": "stimulus", "seq": number}, encoded)
    messages = msgspec.msgpack.decode(msgspec.msgpack.encode(kept.messages()))
    windows = [number for topic, number in messages if topic == "window"]
    assert len(messages) <= 10_001
    assert windows[0] == 1
    assert windows[-6000:] == list(range(44_000, 50_000))
    assert 0 < np.diff(windows).min() <= np.diff(windows).max() <= 32
    assert ["event", "note"] in messages


def test_traces_are_thinned_evenly_across_messages():
    translator, shown = Translator(SignalClock()), []
    for start in range(0, 1030, 103):
        samples = np.arange(start, start + 103, dtype=np.float32)[:, None]
        ((_, message),) = translator.messages(Trace(start / 2048, 2048, samples))
        assert message["fs"] == 512
        assert message["t_s"] * 2048 == pytest.approx(message["surface"][0, 0])
        shown += message["surface"][:, 0].tolist()
    assert shown == list(range(0, 1030, 4))
