import numpy as np
import pytest
from scipy.signal import find_peaks

from torsoscope.core.errors import InputError
from torsoscope.core.species import SPECIES
from torsoscope.simulation import simulate

FS = 1000


def with_steps(*steps, **values):
    sinus = {"do": "sinus", "duration_s": 3}
    return simulate({"steps": [sinus, *steps, sinus]}, "ecg12", **values)


def likeness(mv, lag):
    """The correlation of all leads with themselves `lag` samples later."""
    mv = mv - mv.mean(axis=0)
    return np.corrcoef(mv[lag:].ravel(), mv[:-lag].ravel())[0, 1]


@pytest.mark.parametrize("preset", SPECIES)
def test_vt_repeats_at_its_cycle_and_torsades_does_not(preset):
    vt = with_steps({"do": "vt", "beats": 40, "jitter_pct": 0}, preset=preset)
    [run] = vt.truth.tachycardias
    mv = vt.clean_mv((run.onset_s + run.end_s) / 2, run.end_s)
    assert likeness(mv, round(5 * run.cycle_ms)) > 0.99
    assert likeness(mv, round(run.cycle_ms / 2)) < 0

    twisting = with_steps({"do": "torsades", "duration_s": 8}, preset=preset)
    [episode] = twisting.truth.episodes
    mv, cycle = twisting.clean_mv(episode.onset_s, episode.end_s), round(episode.start_cycle_ms)
    assert likeness(mv, cycle) > 0.6
    assert max(likeness(mv, lag) for lag in range(9 * cycle, 10 * cycle, 5)) < 0.5


def test_the_truth_counts_the_complexes_that_the_signal_shows():
    recording = simulate("nonsustained-vt", "ecg12")
    truth = recording.truth
    assert [a.outcome for a in truth.attempts] == ["repetitive", *["nonsustained_vt"] * 2]
    assert truth.episodes == []
    for run, count in zip(truth.tachycardias, (2, 10, 20), strict=True):
        mv = recording.clean_mv(run.onset_s, run.end_s)
        along_qrs = mv @ mv[80]
        peaks, _ = find_peaks(along_qrs, prominence=0.3 * along_qrs.max())
        assert len(peaks) == run.n_beats == count


@pytest.mark.parametrize(
    ("name", "outcomes", "vt_ends", "vf_ends", "shocks"),
    [
        ("sustained-vt", ["sustained_vt"], ["shocked"], [], [True]),
        ("spontaneous-vt", [], ["self-terminated"], [], []),
        ("vt-to-vf", ["vf"], ["vf"], ["shocked"], [True]),
        ("torsades", [], [], ["self-terminated"], []),
        ("burst", ["capture", "vf"], [], ["shocked"], [True]),
        ("failed-shocks", ["vf"], [], ["shocked"], [False, False, True]),
    ],
)
def test_built_in_scenarios_do_what_they_say(name, outcomes, vt_ends, vf_ends, shocks):
    truth = simulate(name, "ecg12").truth
    assert [each.outcome for each in (*truth.attempts, *truth.bursts)] == outcomes
    assert [run.termination for run in truth.tachycardias] == vt_ends
    assert {run.kind for run in truth.tachycardias} <= {"sustained_vt"}
    assert [episode.termination for episode in truth.episodes] == vf_ends
    assert [shock.succeeded for shock in truth.shocks] == shocks


def test_torsades_that_degenerates_is_one_episode():
    torsades = {"do": "torsades", "duration_s": 4, "end": "vf", "failed_shocks_s": [2]}
    [episode] = with_steps(torsades, {"do": "vf", "duration_s": 5}).truth.episodes
    assert (episode.began_as, episode.failed_shocks) == ("torsades", 1)
    assert episode.end_s - episode.onset_s == pytest.approx(9, abs=0.3)


def test_a_burst_captures_only_muscle_that_has_recovered():
    truth = with_steps({"do": "burst", "duration_s": 3}).truth
    captures_s = [stimulus.t_s for stimulus in truth.stimuli if stimulus.captured]
    assert len(truth.stimuli) == 150
    cycles_s = np.diff(captures_s)
    # The refractory period shortens with the rate that it allows.
    assert 0.12 < cycles_s.min() == pytest.approx(cycles_s[-1])
    assert 0.2 < cycles_s[0] < 0.3


def test_vf_goes_on_in_another_pattern_after_a_failed_shock():
    vf = {"do": "vf", "duration_s": 6}
    plain, shocked = with_steps(vf), with_steps(vf | {"failed_shocks_s": [3]})
    t_s = shocked.truth.shocks[0].t_s
    np.testing.assert_array_equal(shocked.clean_mv(0, t_s - 0.01), plain.clean_mv(0, t_s - 0.01))
    after, without = (each.clean_mv(t_s, t_s + 2) for each in (shocked, plain))
    assert 0.5 < after.std() / without.std() < 2
    assert (after - without).std() > without.std() / 2


def test_a_cut_leaves_the_truth_of_what_was_recorded():
    [run] = simulate("sustained-vt", "ecg12", duration_s=18).truth.tachycardias
    assert (run.end_s, run.termination) == (18, "interrupted")
    assert run.n_beats == pytest.approx((18 - run.onset_s) / 0.32, abs=1.5)
    [episode] = simulate("failed-shocks", "ecg12", duration_s=25).truth.episodes
    assert episode.failed_shocks == 1


@pytest.mark.parametrize("preset", SPECIES)
def test_each_species_has_its_own_times_and_carries_its_preset(preset):
    recording, species = simulate("sinus", "ecg12", 1, preset=preset), SPECIES[preset]
    beats = recording.truth.beats
    onset_s, rr_s = beats[9].qrs_on_s, np.diff([beat.t_s for beat in beats]).mean()
    assert 1000 * rr_s == pytest.approx(species.rr_ms, rel=0.1)
    assert 1000 * (beats[9].qrs_end_s - onset_s) == pytest.approx(species.qrs_ms, rel=0.25)
    size = np.linalg.norm(recording.clean_mv(onset_s, onset_s + 0.6 * rr_s + 0.01), axis=1)
    qrs, qt = round(species.qrs_ms), round(species.qt_ms)
    assert np.flatnonzero(size[: round(1.15 * qt)] > 0.05)[-1] == pytest.approx(qt, rel=0.12)
    st_segment = size[qrs : qrs + (qt - qrs) // 4].min() / size[qrs:].max()
    assert (st_segment < 0.2) == species.separate_t_wave
    analysis = recording.description.analysis
    assert (analysis.settings.preset if analysis else "human") == preset


def test_a_scenario_with_a_preset_is_written_in_that_hearts_times():
    script = {"preset": "rat", "steps": [{"do": "vt", "beats": 9, "cycle_ms": 80}]}
    assert simulate(script, "ecg12").truth.tachycardias[0].cycle_ms == pytest.approx(80)
    assert simulate(script, "ecg12", preset="Pig").truth.tachycardias[0].cycle_ms > 200


@pytest.mark.parametrize(
    ("step", "values", "words"),
    [
        ({"do": "vt"}, {}, "either `duration_s` or `beats`"),
        ({"do": "vt", "beats": 9, "end": "vf"}, {}, "put a `vf` step"),
        ({"do": "vf", "duration_s": 2, "induce": {}, "burst": {}}, {}, "not both"),
        ({"do": "vf", "duration_s": 2, "failed_shocks_s": [3]}, {}, "falls after"),
        ({"do": "burst"}, {"preset": "cat"}, "no preset 'cat'"),
    ],
)
def test_what_cannot_be_played_is_refused(step, values, words):
    with pytest.raises(InputError, match=words):
        with_steps(step, **values)
