"""The server's memory of a run, and its subscriber."""

import json
import tracemalloc

import numpy as np
import pytest

from tests.support import wait_until
from torsoscope_dashboard.history import (
    JOURNAL_LENGTH,
    KEYED_LIMIT,
    TRACE_BYTES,
    WAVE_BYTES,
    History,
)
from torsoscope_dashboard.subscriber import Subscriber
from torsoscope_dashboard.thinning import Row, ThinnedTable


def messages(history, topic, cursor=None):
    pairs = map(json.loads, history.since(cursor).messages)
    return [message for name, message in pairs if name == topic]


@pytest.fixture
def subscriber(monitor):
    monitor.new_run(flowing=False)
    monitor.skip(1)
    started = Subscriber(monitor.endpoint, "")
    started.start()
    wait_until(lambda: messages(started.history, "status"), "a status")
    yield started
    started.close()


def test_hours_of_rows_are_thinned_evenly_but_vf_keeps_its_detail():
    table = ThinnedTable(900, {"vf": 32})
    times_s = np.arange(0, 4 * 3600, 0.1)
    for t_s in times_s.tolist():
        table.append(Row(t_s, "vf" if 600 <= t_s < 630 else "beats", b""))
        assert len(table.rows) <= 900
    kept_s = np.array([row.t_s for row in table.rows])
    assert np.array_equal(kept_s[-300:], times_s[-300:])
    assert kept_s[0] == 0
    assert np.diff(kept_s).max() < 70
    assert np.diff([row.t_s for row in table.rows if row.kind == "vf"]).max() < 2.5


def test_notes_outlast_hours_of_stimuli():
    history = History()
    for t_s in range(20_000):
        history.add("event", {"t_s": t_s, "kind": "note" if t_s % 100 == 0 else "stimulus"})
    events = messages(history, "event")
    assert len(events) <= 3000
    assert sum(event["kind"] == "note" for event in events) == 200


def test_traces_keep_to_their_budget_and_a_browser_far_behind_starts_again():
    history = History()
    for n in range(JOURNAL_LENGTH + 1):
        history.add("status", {"n": n})
        history.add("trace", {"t_s": n, "surface": bytes(30_000)})
    assert sum(map(len, history.since(None).messages)) < TRACE_BYTES + 100
    assert history.since(0).reset
    assert not history.since(history.cursor - 4).reset
    assert messages(history, "status", history.cursor - 4) == [{"n": n - 1}, {"n": n}]


def test_waves_keep_to_their_budget_and_a_browser_behind_gets_the_baseline_and_the_newest():
    history = History()
    history.add("wave", {"role": "baseline", "beat": 0})
    tracemalloc.start()
    for beat in range(1, 101):
        history.add("wave", {"role": "latest", "beat": beat, "mv": bytes(400_000)})
    held_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held_bytes < 2 * WAVE_BYTES
    assert [wave["beat"] for wave in messages(history, "wave", 0)] == [0, 98, 99, 100]
    assert [wave["beat"] for wave in messages(history, "wave")] == [0, 100]


def test_the_browser_forgets_the_oldest_of_a_long_list_as_the_server_does(screen, halted):
    for number in range(KEYED_LIMIT + 5):
        halted.publish("phase", {"number": number, "start_s": 0.0})
        if number % 400 == 0:  # or the browser would be so far behind that it starts again
            screen.catch_up_with(halted)
    screen.catch_up_with(halted)
    assert screen.store("[...store.phases.keys()]") == list(range(5, KEYED_LIMIT + 5))


def test_the_browsers_tables_are_thinned_with_the_servers(screen, halted, server, open_screen):
    for burst in range(16):
        for n in range(200):
            halted.publish("event", {"t_s": (200 * burst + n) / 10, "kind": "trigger"})
        screen.wait_for(f"store.tables.event.rows.at(-1)?.t_s === {(200 * burst + n) / 10}")
    times = "store.tables.event.rows.map(row => row.t_s)"
    fresh = open_screen(server.url)
    fresh.wait_for_run(halted.status["run"])
    assert screen.store(times) == fresh.store(times)
    assert len(fresh.store(times)) < 3000


def test_a_late_subscriber_has_every_row_once(monitor, subscriber):
    monitor.skip(1)
    sent = [message["t_s"] for topic, message in monitor.history if topic == "window"]
    wait_until(lambda: messages(subscriber.history, "window")[-1]["t_s"] == sent[-1], "the last")
    assert [row["t_s"] for row in messages(subscriber.history, "window")] == sent


def test_a_lost_message_is_fetched(monitor, subscriber):
    monitor.event("note", "first")
    monitor.event("note", "second", lost=True)
    monitor.event("note", "third")
    wait_until(lambda: len(messages(subscriber.history, "event")) == 3, "three notes")
    texts = [event["text"] for event in messages(subscriber.history, "event")]
    assert texts == ["first", "second", "third"]


def test_another_format_version_is_named_and_later_messages_still_arrive(monitor, subscriber):
    monitor.publish("event", {"v": 2})
    monitor.publish("phase", {"number": 1})
    wait_until(lambda: messages(subscriber.history, "phase"), "the phase")
    [complaint] = messages(subscriber.history, "complaint")
    assert "format 2" in complaint["text"]
