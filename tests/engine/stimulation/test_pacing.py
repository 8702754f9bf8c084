import numpy as np
import pytest

from torsoscope.core.results import Attempt, Event
from torsoscope.core.settings import Settings
from torsoscope.engine.signals import TICK_S, Block, Qrs
from torsoscope.engine.stimulation.pacing import PacingTracker


def protocol(*intervals_ms, start_s=1.0):
    return (start_s + np.cumsum([0, *intervals_ms]) / 1000).tolist()


def follow(
    stimuli_s,
    until_s=20,
    failed=(),
    rhythm=lambda t_s: "beats",
    artifact_s=np.inf,
    own_s=(),
    shock_s=np.inf,
):
    """Texts, attempts, and `last_attempt_s1s2_ms` by time. `failed` indexes the stimuli."""
    failed_s = [stimuli_s[index] for index in failed]
    beats = [Qrs(s + 0.08, "paced", None, s) for s in stimuli_s if s not in failed_s]
    beats = sorted([*beats, *(Qrs(s, "premature", None) for s in own_s)], key=lambda b: b.t_s)
    tracker, results, coupling = PacingTracker(Settings()), [], {}
    for tick in range(1, round(until_s / TICK_S)):
        before_s, t_s = (tick - 1) * TICK_S, tick * TICK_S
        new = tuple(s for s in stimuli_s if before_s <= s < t_s)
        block = Block(
            0,
            0,
            t_s,
            np.ones(1, bool),
            t_s > artifact_s,
            new,
            (shock_s,) * (before_s <= shock_s < t_s),
        )
        due = [beat for beat in beats if before_s <= beat.t_s + 0.2 < t_s]
        results += tracker.step(block, due, rhythm(t_s))
        coupling[round(t_s, 2)] = tracker.last_attempt_s1s2_ms
    results += tracker.finish()
    events = [result for result in results if isinstance(result, Event)]
    assert [event.t_s for event in events] == stimuli_s
    return [e.text for e in events], [r for r in results if isinstance(r, Attempt)], coupling


S1_S2 = protocol(*[600] * 7, 340)


def test_a_train_and_its_s2_are_named_and_make_an_attempt():
    texts, attempts, coupling = follow(S1_S2, failed=[0])
    assert texts == ["S1, no capture", *["S1 600 ms, captured"] * 7, "S2 340 ms, captured"]
    assert attempts == [
        Attempt(t_s=S1_S2[-1], n_s1=8, s1_ms=600, s1_captured=7, s1s2_ms=340, outcome="capture")
    ]
    assert [coupling[t_s] for t_s in (5, 5.6, 9, 15)] == [None, 340, 340, None]


def test_an_s2_without_a_beat_did_not_capture():
    texts, attempts, _ = follow(S1_S2, failed=[-1])
    assert texts[-1] == "S2 340 ms, no capture"
    assert [attempt.outcome for attempt in attempts] == ["no_capture"]


@pytest.mark.parametrize(("first", "vf_s"), [("beats", 6), ("unknown", 9.5), ("vt", 14)])
def test_vf_that_follows_is_the_outcome(first, vf_s):
    def rhythm(t_s):
        return "beats" if t_s < 5.6 or t_s > 17 else first if t_s < vf_s else "vf"

    _, attempts, coupling = follow(S1_S2, rhythm=rhythm)
    assert [attempt.outcome for attempt in attempts] == ["vf"]
    assert [coupling[t_s] for t_s in (vf_s + 0.05, 16, 18)] == [340, 340, None]


def test_much_later_vf_is_not_the_outcome():
    _, attempts, coupling = follow(S1_S2, rhythm=lambda t_s: "vf" if t_s > 15 else "beats")
    assert [attempt.outcome for attempt in attempts] == ["capture"]
    assert coupling[16] is None


@pytest.mark.parametrize("cut", [{"until_s": 6}, {"artifact_s": 7}])
def test_the_outcome_is_unknown_if_the_signal_ends_too_soon(cut):
    texts, attempts, _ = follow(S1_S2, **cut)
    assert texts[-1] == "S2 340 ms, captured"
    assert [attempt.outcome for attempt in attempts] == ["unknown"]


def test_later_extrastimuli_belong_to_the_attempt():
    texts, [attempt], _ = follow(protocol(*[600] * 7, 320, 280, 250), failed=[-1])
    assert texts[-3:] == ["S2 320 ms, captured", "S3 280 ms, captured", "S4 250 ms, no capture"]
    assert (attempt.s1s2_ms, attempt.extras_ms, attempt.outcome) == (320, "280 250", "capture")


@pytest.mark.parametrize("pause_ms", [500, 900, 3000])
def test_each_train_of_a_scan_is_an_attempt(pause_ms):
    intervals_ms = [ms for s2 in (300, 280, 260) for ms in (*[500] * 7, s2, pause_ms)][:-1]
    _, attempts, _ = follow(protocol(*intervals_ms), until_s=30, failed=[-1])
    assert [(a.n_s1, a.s1_captured, a.s1s2_ms, a.outcome) for a in attempts] == [
        (8, 8, 300, "capture"),
        (8, 8, 280, "capture"),
        (8, 8, 260, "no_capture"),
    ]


def test_an_s2_inside_a_drive_that_never_stops():
    texts, [attempt], _ = follow(protocol(*[600] * 7, 250, 350, 600, 600))
    assert [text[:2] for text in texts[-5:]] == ["S1", "S2", "S1", "S1", "S1"]
    assert (attempt.s1s2_ms, attempt.extras_ms) == (250, "")


def test_a_stray_spike_before_a_train_is_not_counted_in_it():
    _, [attempt], _ = follow(protocol(1400, *[600] * 7, 340))
    assert (attempt.n_s1, attempt.s1_ms, attempt.s1_captured) == (8, 600, 8)


@pytest.mark.parametrize(
    "intervals_ms",
    [
        pytest.param([600, 602, 598] * 8, id="continuous"),
        pytest.param([600] * 8 + [500] * 8 + [400] * 8, id="steps of rate"),
        pytest.param([150] * 20 + [100], id="burst"),
        pytest.param([600] * 8 + [20] * 50, id="train, then burst"),
        pytest.param(list(range(500, 200, -20)), id="ramp"),
        pytest.param([120, 880] * 8, id="dual chamber"),
    ],
)
def test_other_pacing_is_no_attempt(intervals_ms):
    texts, attempts, _ = follow(protocol(*intervals_ms))
    assert attempts == []
    assert not [text for text in texts if text.startswith("S2")]


def test_a_burst_is_named():
    assert follow(protocol(*[100] * 10))[0][-1].startswith("burst 100 ms")


def test_capture_is_not_judged_during_vf():
    texts, attempts, _ = follow(S1_S2, rhythm=lambda _: "vf")
    assert attempts == []
    assert not [text for text in texts if "capture" in text]


def run_of(n_beats):
    """The times of VT after S2, and its rhythm, which shows from the fourth beat and lags."""
    own_s = S1_S2[-1] + 0.08 + 0.32 * np.arange(1, n_beats + 1)

    def rhythm(t_s):
        return "vt" if n_beats > 4 and own_s[3] < t_s < own_s[-1] + 1 else "beats"

    return {"own_s": own_s.tolist(), "rhythm": rhythm}


@pytest.mark.parametrize(
    ("n_beats", "outcome"),
    [(1, "repetitive"), (5, "repetitive"), (6, "nonsustained_vt"), (88, "nonsustained_vt"),
     (96, "sustained_vt")],
)  # fmt: skip
def test_the_length_of_the_response_is_the_outcome(n_beats, outcome):
    _, attempts, _ = follow(S1_S2, until_s=45, **run_of(n_beats))
    assert [attempt.outcome for attempt in attempts] == [outcome]


def test_a_beat_after_a_pause_is_no_response():
    _, attempts, _ = follow(S1_S2, own_s=[S1_S2[-1] + 0.9])
    assert [attempt.outcome for attempt in attempts] == ["capture"]


def test_vt_that_is_shocked_or_paced_out_was_sustained():
    _, attempts, _ = follow(S1_S2, shock_s=15.3, **run_of(30))
    assert [attempt.outcome for attempt in attempts] == ["sustained_vt"]
    _, attempts, _ = follow(S1_S2 + protocol(*[270] * 7, start_s=15.4), 30, **run_of(30))
    assert [attempt.outcome for attempt in attempts] == ["sustained_vt"]


def test_vt_that_the_signal_ends_in_has_no_outcome():
    _, attempts, _ = follow(S1_S2, until_s=14, **run_of(30))
    assert [attempt.outcome for attempt in attempts] == ["unknown"]
