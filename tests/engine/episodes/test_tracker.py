"""The tracker, fed scripted windows whose markers are known functions of time."""

from types import SimpleNamespace

import pytest

from torsoscope.core.marker import Measured
from torsoscope.core.results import Episode, Event, Tachycardia, Window
from torsoscope.core.thresholds import Threshold
from torsoscope.engine.episodes.tracker import EpisodeTracker
from torsoscope.engine.signals import Block, Disturbance

THRESHOLDS = {"ndi_pct": Threshold(1.0, "above")}
# The scripted classifier sees every change of rhythm this late, and knows it.
LAG_S = 1.5


def ramp(t_s):
    """Each marker is linear in time, so a portion's mean is its value at the portion's middle."""
    return {"ndi_pct": t_s / 20, "cycle_length_ms": 200.0, "another_marker": -t_s}


def play(
    script, *, markers=ramp, stimuli=(), shocks=(), thresholds=THRESHOLDS, upsets=(), cycle_ms=320.0
):
    """`script` is (rhythm, until_s) pairs. Returns windows, final episodes, and every message."""
    tracker, windows, messages = EpisodeTracker(thresholds), [], []
    hindsight = SimpleNamespace(
        onset_s=None, offset_s=None, run_onset_s=None, run_offset_s=None, cycle_ms=cycle_ms,
        conviction=1.0, jolt=None,
    )  # fmt: skip
    hop, before = 5, "unknown"
    for step, until_s in script:
        rhythm, hindsight.conviction = ("vf", 0.25) if step == "lingering vf" else (step, 1.0)
        if rhythm == "vf":
            hindsight.onset_s, hindsight.offset_s = hop / 10 - LAG_S, None
        elif before == "vf" and rhythm != "artifact":
            hindsight.offset_s = hop / 10 - LAG_S
        if rhythm in ("vt", "vf") and before not in ("vt", "vf"):
            hindsight.run_onset_s, hindsight.run_offset_s = hop / 10 - LAG_S, None
        elif rhythm not in ("vt", "vf") and before in ("vt", "vf"):
            hindsight.run_offset_s = hop / 10 - LAG_S * (rhythm != "artifact")
        before = rhythm
        shape = {"vt": "monomorphic", "vf": "polymorphic"}.get(rhythm, "")
        while (t_s := hop / 10) < until_s:
            due = [
                tuple(t for t in times if t_s - 0.05 < t <= t_s + 0.05)
                for times in (stimuli, shocks)
            ]
            upset = next((u for u in upsets if u.start_s <= t_s <= u.end_s), None)
            tracker.note(Block(0, 0, t_s, None, rhythm == "artifact", *due, upset))
            windows.append(Window(t_s, 12, Measured(markers(t_s)), rhythm, morphology=shape))
            if rhythm == "fast beats":
                windows[-1].rhythm, windows[-1].heart_rate_bpm = "beats", 240
            messages += tracker.step(windows[-1], hindsight, 240.0)
            hop += 1
    messages += tracker.interrupt(script[-1][1])
    return windows, [m for m in messages if getattr(m, "end_s", None) is not None], messages


SELF_TERMINATING = [("beats", 11.5), ("vf", 31.5), ("beats", 40)]
SHOCKED = [("beats", 11.5), ("vf", 30), ("artifact", 31), ("unknown", 32.5), ("beats", 40)]


def test_onset_and_end_look_back():
    _, [episode], messages = play(SELF_TERMINATING)
    assert (episode.onset_s, episode.detected_s, episode.end_s) == (10, 11.5, 30)
    assert (episode.initiation, episode.termination) == ("spontaneous", "self-terminated")
    assert episode.s1s2_ms is None
    assert messages[0].end_s is None
    assert len(messages) == len(set(map(repr, messages))) <= 4


def test_start_is_four_seconds_from_the_second_cycle_and_end_the_last_four():
    _, [episode], _ = play(SELF_TERMINATING)
    assert (episode.vf_start_s, episode.vf_end_s) == (10.2, 30)
    # Windows wholly inside 10.2 to 14.2 s end at 10.7 to 14.2 s.
    assert episode.start == pytest.approx(ramp((10.7 + 14.2) / 2))
    assert episode.end == pytest.approx(ramp((26.5 + 30) / 2))
    assert episode.ndi_fold_change == pytest.approx(28.25 / 12.45)


def test_induced_start_follows_the_last_stimulus():
    _, [episode], _ = play(SELF_TERMINATING, stimuli=(9.0, 9.6, 10.3))
    assert (episode.initiation, episode.s1s2_ms) == ("induced", 240)
    assert episode.vf_start_s == pytest.approx(10.5)


def test_an_earlier_train_did_not_induce():
    _, [episode], _ = play(SELF_TERMINATING, stimuli=(5.0, 5.6, 5.9))
    assert (episode.initiation, episode.s1s2_ms) == ("spontaneous", None)


def test_vf_from_the_first_window_has_an_unknown_initiation():
    _, [episode], _ = play([("unknown", 1.5), ("vf", 12)])
    assert (episode.onset_s, episode.initiation) == (0, "unknown")
    assert (episode.end_s, episode.termination) == (12, "interrupted")


@pytest.mark.parametrize(("until_s", "compared"), [(19.4, False), (19.5, True)])
def test_no_comparison_under_eight_seconds(until_s, compared):
    _, [episode], _ = play([("beats", 11.5), ("vf", until_s), ("beats", 30)])
    found = episode.start, episode.end, episode.ndi_fold_change, episode.vf_start_s
    assert [bool(value) for value in found] == [compared] * 4


def test_a_shock_ends_the_episode_and_stays_out_of_its_means():
    def swamped(t_s):
        return {"ndi_pct": 1e6 if t_s > 29.95 else 2.0}

    _, [episode], _ = play(SHOCKED, shocks=(30.02,), markers=swamped)
    assert (episode.end_s, episode.termination) == (30.02, "shocked")
    assert episode.end == {"ndi_pct": 2.0}


def test_windows_that_a_stimulus_touches_stay_out_of_the_means():
    def spiked(t_s):
        return {"ndi_pct": 1e6 if 27.0 <= t_s <= 27.5 else 2.0}

    windows, [episode], _ = play(SELF_TERMINATING, stimuli=(27.02,), markers=spiked)
    assert episode.end == {"ndi_pct": 2.0}
    assert {window.means["ndi_pct"] for window in windows if window.means} == {2.0}


def test_a_failed_shock_continues_the_episode():
    script = [("beats", 11.5), ("vf", 20), ("artifact", 21), ("unknown", 22.5), *SHOCKED[1:]]
    _, [episode], _ = play(script, shocks=(20.0, 30.0))
    assert (episode.onset_s, episode.end_s, episode.termination) == (10, 30, "shocked")


def test_a_few_cycles_after_the_shock_do_not_make_it_self_terminated():
    _, [episode], _ = play([*SHOCKED[:4], ("vf", 35), ("beats", 45)], shocks=(30.0, 30.7))
    assert (episode.end_s, episode.termination) == (30, "shocked")


def test_vf_that_returns_after_beats_is_a_new_episode():
    _, [first, second], _ = play([*SHOCKED, ("vf", 50), ("beats", 60)], shocks=(30.0,))
    assert (first.termination, second.episode, second.initiation) == ("shocked", 2, "spontaneous")


def test_a_shock_on_the_t_wave_induces():
    script = [("beats", 10), ("artifact", 11), ("unknown", 13), ("vf", 20)]
    _, [episode], _ = play(script, shocks=(10.0,))
    assert (episode.onset_s, episode.initiation) == (10, "induced")


def test_a_recording_that_ends_just_after_the_shock_was_still_shocked():
    _, [episode], _ = play(SHOCKED[:3], shocks=(30.0,))
    assert (episode.end_s, episode.termination) == (30, "shocked")


@pytest.mark.parametrize(("rhythm", "length_s"), [("beats", 1.5), ("vt", 1.5), ("artifact", 8)])
def test_a_brief_dropout_does_not_split_an_episode(rhythm, length_s):
    script = [("beats", 11.5), ("vf", 15), (rhythm, 15 + length_s), *SELF_TERMINATING[1:]]
    _, [episode], _ = play(script)
    assert (episode.onset_s, episode.end_s) == (10, 30)


def test_an_episode_that_stays_unreadable_is_interrupted_where_it_was_last_seen():
    _, [episode], _ = play([("beats", 11.5), ("vf", 25), ("artifact", 90), ("beats", 95)])
    assert (episode.end_s, episode.termination) == (24.9, "interrupted")
    assert episode.end == pytest.approx(ramp((21.4 + 24.9) / 2))


def test_a_long_episode_keeps_its_start():
    _, [episode], _ = play([("beats", 11.5), ("vf", 201.5), ("beats", 210)])
    assert episode.start == pytest.approx(ramp(12.45))
    assert episode.end == pytest.approx(ramp(198.25))


def test_organization_follows_the_trailing_mean_and_only_during_vf():
    windows, [episode], _ = play(SELF_TERMINATING)
    by_time = {window.t_s: window for window in windows}
    assert by_time[12.0].means == pytest.approx(ramp((10.5 + 12) / 2))
    assert by_time[20.0].means == pytest.approx(ramp((16.5 + 20) / 2))
    # NDI passes 1 % at 20 s, and its trailing mean 1.75 s later.
    assert [by_time[t_s].organization for t_s in (21.7, 21.8)] == ["organized", "disorganized"]
    assert episode.disorganized_s == 21.8
    assert all(bool(w.organization) == bool(w.means) == (w.rhythm == "vf") for w in windows)


def stepped(*levels):
    """NDI takes each (until_s, value) in turn."""
    return lambda t_s: {"ndi_pct": next(value for until_s, value in levels if t_s < until_s)}


def test_organization_has_hysteresis():
    windows, _, _ = play(SELF_TERMINATING, markers=stepped((15, 0.95), (20, 1.2), (99, 0.95)))
    states = {window.t_s: window.organization for window in windows}
    assert (states[14.0], states[29.0]) == ("organized", "disorganized")


def test_disorganization_that_passes_is_not_lasting():
    _, [episode], messages = play(SELF_TERMINATING, markers=stepped((18, 2.0), (99, 0.5)))
    assert any(message.disorganized_s for message in messages)
    assert episode.disorganized_s is None


def test_beats_after_the_end_do_not_count_as_disorganization():
    _, [episode], _ = play(SELF_TERMINATING, markers=stepped((30.05, 0.5), (99, 30.0)))
    assert episode.disorganized_s is None
    assert episode.ndi_fold_change == 1


def test_a_threshold_may_point_down():
    thresholds = {"ndi_pct": Threshold(1.0, "below")}
    markers = stepped((15, 1.05), (20, 0.8), (99, 1.05))
    windows, _, _ = play(SELF_TERMINATING, markers=markers, thresholds=thresholds)
    states = {window.t_s: window.organization for window in windows}
    assert (states[14.0], states[29.0]) == ("organized", "disorganized")


@pytest.mark.parametrize(
    "lacking", [{"thresholds": {}}, {"markers": lambda _: {"amplitude_mv": 1.0}}]
)
def test_no_organization_without_ndi_or_its_threshold(lacking):
    windows, [episode], _ = play(SELF_TERMINATING, **lacking)
    assert not any(window.organization for window in windows)
    assert episode.disorganized_s is None


def test_failed_shocks_are_counted_with_the_last():
    script = [("beats", 11.5), ("vf", 20), ("artifact", 21), ("unknown", 22.5), *SHOCKED[1:]]
    _, [episode], _ = play(script, shocks=(20.0, 30.0))
    assert (episode.n_shocks, episode.morphology) == (2, "polymorphic")


def test_vf_that_stops_long_after_a_failed_shock_is_self_terminated():
    script = [("beats", 11.5), ("vf", 20), ("artifact", 21), *SELF_TERMINATING[1:]]
    _, [episode], _ = play(script, shocks=(20.0,))
    assert (episode.end_s, episode.termination, episode.n_shocks) == (30, "self-terminated", 1)


@pytest.mark.parametrize("missed_as", ["fast beats", "vt", "asystole", "unknown"])
def test_a_shock_ends_vf_that_the_classifier_let_go_of_seconds_before(missed_as):
    script = [("beats", 11.5), ("vf", 22), (missed_as, 30), *SHOCKED[2:]]
    _, [episode], _ = play(script, shocks=(30.0,))
    assert (type(episode), episode.end_s, episode.termination) == (Episode, 30, "shocked")


def test_an_end_without_clean_beats_is_unknown():
    _, [episode], _ = play([("beats", 11.5), ("vf", 31.5), ("fast beats", 60)])
    assert (episode.end_s, episode.termination) == (30, "unknown")


@pytest.mark.parametrize(("shock_like", "termination"), [(True, "shocked"), (False, "unknown")])
def test_an_end_within_a_disturbance_is_never_self_terminated(shock_like, termination):
    def swamped(t_s):
        return {"ndi_pct": 1e6 if t_s > 28.5 else 2.0}

    upsets = [Disturbance(28.5, 29.5, shock_like)]
    _, [episode], messages = play(SELF_TERMINATING, upsets=upsets, markers=swamped)
    assert (episode.end_s, episode.termination) == (28.5, termination)
    assert (episode.end, episode.n_shocks) == ({"ndi_pct": 2.0}, shock_like)
    assert [m.t_s for m in messages if isinstance(m, Event)] == [28.5] * shock_like


def test_a_disturbance_that_vf_outlasts_is_no_shock():
    _, [episode], _ = play(SELF_TERMINATING, upsets=[Disturbance(20, 21, True)])
    assert (episode.termination, episode.n_shocks) == ("self-terminated", 0)


@pytest.mark.parametrize(("until_s", "sustained"), [(41.4, False), (41.6, True), (80, True)])
def test_vt_is_sustained_from_thirty_seconds(until_s, sustained):
    windows, rows, _ = play([("beats", 11.5), ("vt", until_s), ("beats", 90)])
    expected = Tachycardia(
        tachycardia=1, onset_s=10, detected_s=11.5, end_s=until_s - LAG_S, cycle_ms=320,
        initiation="spontaneous", termination="self-terminated", morphology="monomorphic",
    )  # fmt: skip
    assert rows == [expected] * sustained
    assert not any(window.organization for window in windows)


def test_vt_that_a_shock_or_pacing_ends_is_sustained():
    script = [("beats", 11.5), ("vt", 20), ("artifact", 21), ("beats", 30)]
    _, [row], _ = play(script, stimuli=(9.3, 9.9), shocks=(20.0,))
    assert (row.end_s, row.termination, row.n_shocks, row.s1s2_ms) == (20, "shocked", 1, 240)
    train = [19 + 0.27 * beat for beat in range(8)]
    _, [row], _ = play([("beats", 11.5), ("vt", 20), ("beats", 30)], stimuli=train)
    assert row.termination == "paced"


def test_a_pacemaker_that_takes_over_has_not_ended_vt():
    _, rows, _ = play([("beats", 11.5), ("vt", 20), ("beats", 30)], stimuli=range(19, 30))
    assert not rows


@pytest.mark.parametrize(("vf_s", "kinds"), [(13, [Episode]), (20, [Tachycardia, Episode])])
def test_vt_that_degenerates_hands_its_initiation_to_the_episode(vf_s, kinds):
    _, rows, _ = play([("beats", 11.5), ("vt", vf_s), *SELF_TERMINATING[1:]], stimuli=(9.3, 9.9))
    assert [type(row) for row in rows] == kinds
    assert (rows[-1].onset_s, rows[-1].initiation, rows[-1].s1s2_ms) == (
        vf_s - LAG_S,
        "induced",
        240,
    )
    assert [(row.end_s, row.termination) for row in rows[:-1]] == [(18.5, "vf")] * (len(rows) - 1)


def test_chest_compressions_after_a_shock_are_not_its_failure():
    _, [episode], _ = play([*SHOCKED[:4], ("vf", 55)], shocks=(30.0,), cycle_ms=590)
    assert (episode.end_s, episode.termination) == (30, "shocked")


@pytest.mark.parametrize(
    ("back", "termination"), [("lingering vf", "shocked"), ("vf", "self-terminated")]
)
def test_a_shock_has_failed_only_if_vf_is_back_convincingly(back, termination):
    _, [episode], _ = play([*SHOCKED[:4], (back, 42), ("beats", 55)], shocks=(30.0,))
    assert episode.termination == termination


def test_a_shock_long_ago_does_not_end_vf_that_was_never_convincing():
    _, [episode], _ = play([*SHOCKED[:4], ("lingering vf", 200), ("beats", 215)], shocks=(30.0,))
    assert (episode.termination, episode.n_shocks) == ("self-terminated", 1)


def test_vf_that_stayed_away_for_five_seconds_after_a_shock_is_a_new_episode():
    script = [*SHOCKED[:3], ("unknown", 35), ("beats", 37), ("vf", 50)]
    _, [first, second], _ = play(script, shocks=(30.0,))
    assert (first.end_s, first.termination, second.onset_s) == (30, "shocked", 35.5)


@pytest.mark.parametrize(
    "clues",
    [
        {"upsets": [Disturbance(28.2, 28.6, True)], "shocks": (30.0,)},
        {"upsets": [Disturbance(28.2, 28.6, True), Disturbance(30, 31.5, True)]},
        {"upsets": [Disturbance(30, 30.6, True)], "shocks": (25.0,)},
    ],
    ids=["handling, then a shock", "handling, then a longer artefact", "a failed shock first"],
)
def test_what_came_just_before_is_not_taken_for_the_shock_that_worked(clues):
    _, [episode], _ = play(SHOCKED, **clues)
    assert (episode.end_s, episode.termination) == (30, "shocked")


def test_salvos_with_beats_between_them_are_not_sustained_vt():
    salvos = [(r, t_s + d) for t_s in range(10, 70, 4) for r, d in (("vt", 2.5), ("beats", 4))]
    assert not play([("beats", 10), *salvos, ("beats", 80)])[1]


def test_a_moment_of_doubtful_vf_after_a_shock_that_worked_opens_no_episode():
    _, [episode], _ = play(
        [*SHOCKED[:4], ("beats", 37), ("lingering vf", 42), ("beats", 55)], shocks=(30.0,)
    )
    assert episode.end_s == 30
