"""What a viewer on a slow link is given instead of everything."""

import base64
import json
import math
import zlib
from contextlib import closing
from pathlib import Path

import msgspec
import numpy as np
import pytest
import zmq

import torsoscope_dashboard
from torsoscope.core.link.allowance import Allowance
from torsoscope.core.link.packing import packed_to_fit, unpacked
from torsoscope.live.publishing.publisher import Publisher
from torsoscope.live.publishing.since import answer_since
from torsoscope.review.messages import encode
from torsoscope.review.requests import Request
from torsoscope_dashboard.frame_cutter import FrameCutter
from torsoscope_dashboard.history import History

N = 26


def samples_mv(n_leads):
    """With offsets, a flat lead, a missing lead and a missing sample."""
    mv = np.random.default_rng(0).normal(0, 1, (N, n_leads)) + 20 * np.arange(n_leads)
    mv[:, 1], mv[:, 2], mv[5, 0] = 3, np.nan, np.nan
    return mv.astype("<f4")


def trace(t_s=0.0):
    signals = {"surface": samples_mv(256).tobytes(), "ecg12": samples_mv(12).tobytes()}
    return {"t_s": t_s, "fs": 512, "n": N, "invasive": None} | signals


def values(floats):
    return np.frombuffer(floats, "<f4").reshape(N, -1)


@pytest.mark.parametrize(("most_bytes", "stride"), [(10_000, 1), (3000, 4), (10, 16)])
def test_packed_leads_are_true_to_a_part_in_500_and_the_others_are_missing(most_bytes, stride):
    [packed] = packed_to_fit("trace", [trace()], most_bytes)
    back = unpacked("trace", packed)
    for key, every in (("surface", stride), ("ecg12", 1)):
        sent, got = values(trace()[key]), values(back[key])
        assert np.isnan(np.delete(got, np.s_[::every], axis=1)).all()
        # No lead spans more than 7 mV.
        np.testing.assert_allclose(got[:, ::every], sent[:, ::every], atol=7 / 500)
    assert len(encode(packed)) < max(most_bytes, 1000) + 200


def test_the_browser_unpacks_as_python_does(browser):
    scripts = Path(torsoscope_dashboard.__file__).parent / "assets" / "js"
    [packed] = packed_to_fit("trace", [trace()], 3000)
    with closing(browser.new_page()) as page:
        page.route("**/*.js", lambda r: r.fulfill(path=scripts / r.request.url.split("/", 3)[3]))
        page.route("**/", lambda route: route.fulfill(body="", content_type="text/html"))
        page.goto("http://127.0.0.1/")
        script = "async (all) => { (await import('/packing.js')).unpack(all); return all[0][1]; }"
        back = page.evaluate(script, json.loads(msgspec.json.encode([("trace", packed)])))
    expected = values(unpacked("trace", packed)["surface"])
    np.testing.assert_allclose(values(base64.b64decode(back["surface"])), expected, rtol=1e-6)


@pytest.mark.parametrize("is_remote", [True, False])
def test_the_allowance_follows_a_link_down_and_up_again(is_remote):
    allowance = Allowance(is_remote)

    def exchange(bytes_per_s, count):
        for _ in range(count):
            size = min(allowance.bytes, 600_000)
            allowance.note(size, took_s := 0.02 + size / bytes_per_s)
        return took_s

    exchange(1e8, 10)
    assert allowance.bytes == math.inf
    assert 0.15 < exchange(375_000, 3) < 0.35
    assert 0.15 < exchange(60_000, 3) < (0.35 if is_remote else 1.2)
    exchange(1e8, 10)
    assert allowance.bytes == math.inf


def test_one_busy_moment_on_the_same_machine_limits_nothing():
    allowance = Allowance(is_remote=False)
    for took_s in (0.01, 3, 0.01, 3, 0.01):
        allowance.note(30_000, took_s)
        assert allowance.bytes == math.inf


def test_a_thinned_browser_drops_the_rows_that_the_server_does():
    history, cutter, held = History(), FrameCutter(is_remote=True), []

    def add(numbers):
        for number in numbers:
            history.add("window", {"t_s": number / 10, "rhythm": "beats", "filler": "x" * 99})

    def send(cursor):
        update = history.since(cursor)
        for topic, message in map(json.loads, cutter.cut(update)):
            if topic == "window":
                held.append(message["t_s"])
            else:
                held[:] = np.delete(held, message["dropped"]).tolist()
        return update.cursor

    add(range(8800))
    cursor = send(None)
    first = list(held)
    assert len(first) < 600
    assert (first[0], first[-1]) == (0, 879.9)
    add(range(8800, 9300))
    send(cursor)
    kept = [message["t_s"] for _, message in map(json.loads, history.since(None).messages)]
    assert len(kept) < 9000
    assert held == [t_s for t_s in kept if t_s in set(first) or t_s >= 880]


@pytest.mark.parametrize("is_remote", [True, False])
@pytest.mark.parametrize(("bytes_per_s", "gets_all"), [(375_000, False), (1e8, True)])
def test_a_long_past_never_holds_up_the_present_for_long(is_remote, bytes_per_s, gets_all):
    history, cutter, cursor, waits_s = History(), FrameCutter(is_remote), None, []
    for number in range(8000):
        history.add("window", {"t_s": number / 10, "rhythm": "beats", "filler": "x" * 999})
    for _ in range(3000):
        update = history.since(None if cutter.can_do_better else cursor)
        cursor, size = update.cursor, 200 + sum(map(len, cutter.cut(update)))
        # What is small passes any link at once.
        waits_s.append(0.01 + max(0, size - 16_000) / bytes_per_s)
        cutter.allowance.note(size, waits_s[-1])
    assert sum(wait_s for wait_s in waits_s if wait_s > 0.02) < 4
    assert cutter.is_thinned != gets_all


def test_a_busy_moment_costs_leads_before_it_leaves_a_hole_in_the_12_lead_ecg():
    history, cutter = History(), FrameCutter(is_remote=False)
    for _ in range(3):
        cutter.allowance.note(30_000, 2)
    for number in range(40):
        history.add("trace", trace(number / 20))
    sent = [message for _, message in map(json.loads, cutter.cut(history.since(0)))]
    assert [message["t_s"] for message in sent] == [number / 20 for number in range(40)]
    assert {(one["ecg12"]["stride"], one["surface"]["stride"]) for one in sent} == {(1, 16)}


def test_a_frame_after_a_stall_holds_the_present_and_fits():
    history, cutter = History(), FrameCutter(is_remote=True)
    cursor = history.since(None).cursor
    for number in range(100):
        history.add("trace", trace(number / 20))
        history.add("status", {"seq": number})
        history.add("event", {"t_s": number / 20, "kind": "note"})
    frame = cutter.cut(history.since(cursor))
    sent = [json.loads(message) for message in frame]
    assert sum(map(len, frame)) < 2 * cutter.allowance.bytes
    assert [message["seq"] for topic, message in sent if topic == "status"] == [99]
    assert [message["t_s"] for topic, message in sent if topic == "trace"][-1] == 99 / 20
    assert sum(topic == "event" for topic, _ in sent) == 100


@pytest.mark.parametrize(("most", "is_thinned"), [(8000, True), (2_000_000, False)])
def test_asking_in_turns_brings_each_event_once_and_then_the_present(most, is_thinned):
    with closing(Publisher(zmq.Context.instance(), "tcp://127.0.0.1:0")) as publisher:
        publisher.new_segment({"segment": 1})
        for number in range(3000):
            publisher.publish("window", {"t_s": number, "per_lead": {"a": 1}, "filler": "x" * 99})
            if number % 3 == 0:
                publisher.publish("event", {"t_s": number, "kind": ("note", "shock")[number % 2]})
        for number in range(80):
            publisher.publish("trace", trace(number))
        publisher.publish("status", {"state": "LIVE"})

        def ask(last):
            request = Request("since", text=last["run"], entry=last["seen"], most=most)
            payload = encode(answer_since(publisher, request))
            assert len(payload) < 2 * most
            answer = msgspec.msgpack.decode(payload)
            return answer, msgspec.msgpack.decode(zlib.decompress(answer["rows"]))

        answer, rows = {"run": "", "seen": {}, "whole": False}, []
        while not answer["whole"]:
            answer, more = ask(answer)
            rows += more
        assert answer["status"]["state"] == "LIVE"
        assert answer["signals"][-1][1]["t_s"] == 79
        assert [m["t_s"] for topic, m in rows if topic == "event"] == list(range(0, 3000, 3))
        windows = [message for topic, message in rows if topic == "window"]
        assert (len(windows) < 3000) == is_thinned
        assert (windows[0]["t_s"], windows[-1]["t_s"]) == (0, 2999)
        assert windows[-1]["per_lead"] == {"a": 1}

        publisher.repeat_setup()
        answer, rows = ask(answer)
        assert (rows, answer["signals"]) == ([], [])
