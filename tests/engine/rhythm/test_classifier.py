"""Rhythm and episodes through the whole engine, on simulated and made-up signals."""

import numpy as np
import pytest

from tests.feeding import describe, feed, fibrillation, windows_of
from torsoscope.core.results import Episode
from torsoscope.core.stream import Action, Gap
from torsoscope.runs.analyze import analyze
from torsoscope.simulation import simulate

FS = 500


def rhythms(tables, start_s=0.0, end_s=np.inf):
    return {row["rhythm"] for row in tables["windows"] if start_s <= row["t_s"] <= end_s}


def named(results, start_s=0.0, end_s=np.inf):
    return {window.rhythm for window in windows_of(results, start_s, end_s)}


def closed_episodes(results):
    return [r for r in results if isinstance(r, Episode) and r.end_s is not None]


def short_induction(end):
    vf = {"do": "vf", "induce": {}, "duration_s": 6, "disorganize_after_s": 2, "end": end}
    return {"steps": [{"do": "sinus", "duration_s": 3}, vf, {"do": "sinus", "duration_s": 7}]}


def beats(seconds, rr_s, qrs_s, t_wave):
    """Two leads of Gaussian QRS complexes and T waves, in mV."""
    phase_s = np.arange(seconds * FS)[:, None] / FS % rr_s - 0.25 * rr_s
    qrs = np.exp(-((4 * phase_s / qrs_s) ** 2))
    return (qrs + t_wave * np.exp(-((7 * (phase_s / rr_s - 0.45)) ** 2))) * [1.5, -0.8]


@pytest.mark.parametrize(
    ("rig", "seed", "end"),
    [
        ("tank", 1, "shocked"),
        ("vest", 2, "self-terminated"),
        ("ecg12", 2, "self-terminated"),
        ("ecg12", 3, "shocked"),
        ("rabbit", 2, "self-terminated"),
        ("rabbit", 3, "shocked"),
    ],
)
def test_an_induction_is_one_episode_with_the_right_onset_and_termination(rig, seed, end):
    simulation = simulate(short_induction(end), rig=rig, seed=seed)
    tables = analyze(simulation)
    [truth], [found] = simulation.truth.episodes, tables["episodes"]
    assert found["onset_s"] == pytest.approx(truth.onset_s, abs=0.5)
    assert found["end_s"] == pytest.approx(truth.end_s, abs=0.5)
    assert (found["initiation"], found["termination"]) == ("induced", end)
    assert found["s1s2_ms"] == pytest.approx(truth.s1s2_ms, abs=5)
    assert rhythms(tables, 2.5, truth.onset_s) == {"beats"}
    assert rhythms(tables, truth.onset_s + 2.5, truth.end_s - 0.1) == {"vf"}
    assert rhythms(tables, truth.end_s + 4) == {"beats"}
    assert ("artifact" in rhythms(tables)) == (end == "shocked")


@pytest.mark.parametrize("seed", range(3))
def test_spontaneous_vf_that_breaks_up_is_compared_start_against_end(seed):
    vf = {"do": "vf", "duration_s": 14, "disorganize_after_s": 6}
    simulation = simulate({"steps": [{"do": "sinus", "duration_s": 5}, vf]}, "ecg12", seed)
    [truth], [found] = simulation.truth.episodes, analyze(simulation)["episodes"]
    assert found["initiation"] == "spontaneous"
    assert found["onset_s"] == pytest.approx(truth.onset_s, abs=0.5)
    assert found["ndi_fold_change"] > 1
    assert found["end_cycle_length_ms"] < found["start_cycle_length_ms"]


@pytest.mark.parametrize(("rig", "s1_ms"), [("ecg12", 600), ("ecg12", 350), ("rabbit", 350)])
def test_a_train_of_wide_paced_beats_is_not_vf(rig, s1_ms):
    steps = [{"do": "sinus", "duration_s": 3}, {"do": "pace", "s1_count": 20, "s1_ms": s1_ms}]
    assert rhythms(analyze(simulate({"steps": steps}, rig)), 2.5) == {"beats"}


@pytest.mark.parametrize("preset", ["rabbit", "human"])
def test_rabbit_sinus_rhythm_at_300_a_minute_is_not_vf(preset):
    results = feed(describe(2, FS), beats(10, 0.2, 0.035, 0.25), preset=preset)
    assert "vf" not in named(results)
    assert preset == "human" or named(results, 3) == {"beats"}


def paced(mv, interval_s):
    mv = mv.copy()
    mv[FS :: round(interval_s * FS)] += 5
    return mv


def test_fast_pacing_that_captures_is_not_flutter():
    flutter = beats(10, 0.24, 0.2, -0.8)
    assert named(feed(describe(2, FS), flutter), 4) == {"vf"}
    assert "vf" not in named(feed(describe(2, FS), paced(flutter, 0.24)), 6)


def test_pacing_that_goes_on_through_vf_does_not_hide_it():
    assert named(feed(describe(2, FS), paced(fibrillation(2, FS, 12), 0.4)), 4) == {"vf"}


@pytest.mark.parametrize(
    ("rr_s", "qrs_s", "t_wave", "rhythm"),
    [(0.42, 0.17, -0.5, "vt"), (0.42, 0.05, 0.2, "beats"), (0.9, 0.17, -0.5, "beats")],
)
def test_vt_is_both_fast_and_wide(rr_s, qrs_s, t_wave, rhythm):
    assert named(feed(describe(2, FS), beats(10, rr_s, qrs_s, t_wave)), 6) == {rhythm}


def test_a_long_pause_is_asystole():
    pause = [{"do": "sinus", "duration_s": 5}, {"do": "pause", "duration_s": 8}]
    tables = analyze(simulate({"steps": pause}, "ecg12"))
    assert rhythms(tables, 10, 12.5) == {"asystole"}
    assert rhythms(tables, 2.5) == {"beats", "asystole"}


@pytest.mark.parametrize(
    ("n_leads", "fs", "gain"), [(1, 200, 1), (2, 4096, 1), (3, 250, 0.25), (40, 977, 10)]
)
def test_vf_is_found_at_any_rate_lead_count_and_gain(n_leads, fs, gain):
    results = feed(describe(n_leads, fs), gain * fibrillation(n_leads, fs, 8))
    assert named(results, 3) == {"vf"}
    [episode] = closed_episodes(results)
    assert (episode.initiation, episode.termination) == ("unknown", "interrupted")


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize(("hz", "fs"), [(50, 250), (60, 250), (50, 1000), (60, 1000)])
def test_mains_alone_opens_no_episode(hz, fs, raw):
    phase = 2 * np.pi * (hz + 0.05) * np.arange(10 * fs)[:, None] / fs + np.arange(3)
    hum = 2 * np.sin(phase) + 0.4 * np.sin(2 * phase) + 0.4 * np.sin(3 * phase)
    assert "vf" not in named(feed(describe(3, fs), hum, raw=raw))


def test_excluded_leads_have_no_say():
    mv = np.hstack([fibrillation(4, FS, 8), beats(8, 0.8, 0.08, 0.3)])
    excluded = [Action("exclude", f"E{lead}") for lead in range(1, 5)]
    assert named(feed(describe(6, FS, referenced=True), *excluded, mv), 3) == {"beats"}


def test_losing_every_lead_for_a_moment_does_not_split_an_episode():
    mv = fibrillation(2, FS, 14)
    mv[6 * FS : 7 * FS] = np.nan
    results = feed(describe(2, FS), mv)
    assert "artifact" in named(results, 6, 7)
    assert len(closed_episodes(results)) == 1


def test_a_failed_shock_continues_the_episode():
    mv = fibrillation(4, FS, 14)
    mv[6 * FS : 6 * FS + 100] = 300
    results = feed(describe(4, FS), mv)
    assert named(results, 6.1, 7.5) == {"artifact", "unknown"}
    assert named(results, 9) == {"vf"}
    assert [episode.termination for episode in closed_episodes(results)] == ["interrupted"]


def test_no_episode_spans_a_gap():
    mv = fibrillation(2, FS, 6)
    first, second = closed_episodes(feed(describe(2, FS), mv, Gap(1.0), mv))
    assert (first.termination, first.end_s) == ("interrupted", pytest.approx(6, abs=0.1))
    assert second.onset_s >= 7


def test_cutting_a_recording_short_changes_no_earlier_row():
    simulation = simulate(short_induction("shocked"), "ecg12")
    whole = analyze(simulation)["windows"]
    [truth] = simulation.truth.episodes
    for end_s in (truth.onset_s + 0.93, truth.onset_s + 4.01, truth.end_s + 0.27):
        cut = analyze(simulation, end_s=end_s)["windows"]
        assert cut[-1]["t_s"] > end_s - 0.2
        assert cut == whole[: len(cut)]


@pytest.mark.parametrize("n_leads", [2, 12])
@pytest.mark.parametrize(
    ("step_mv", "termination"), [(0, "self-terminated"), (1.1, "unknown"), (2.5, "shocked")]
)
def test_vf_that_ends_at_a_step_too_small_to_overload(n_leads, step_mv, termination):
    recovery = step_mv * np.exp(-np.arange(8 * FS)[:, None] / FS / 0.4)
    after = np.tile(0.5 * beats(8, 0.8, 0.08, 0.2), n_leads // 2) + recovery
    after += np.random.default_rng(0).normal(0, 0.003, after.shape)
    mv = np.vstack([0.5 * fibrillation(n_leads, FS, 7), after])
    [episode] = closed_episodes(feed(describe(n_leads, FS, referenced=True), mv))
    assert (episode.termination, episode.end_s) == (termination, pytest.approx(7, abs=0.5))


def test_atrial_waves_that_are_left_when_the_ventricles_stop_are_not_vf():
    left = fibrillation(2, FS, 12)
    left *= 0.07 / left.std(axis=0)
    assert "vf" in named(feed(describe(2, FS), left))
    assert "vf" not in named(feed(describe(2, FS), 2.5 * beats(24, 0.7, 0.14, -0.4), left))
