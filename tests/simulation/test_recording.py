import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from torsoscope.core.montage import ECG12_ELECTRODES
from torsoscope.simulation import simulate


@pytest.fixture(scope="module")
def induction():
    simulation = simulate("induction", "rabbit", bad_leads=[{"label": "E3", "fault": "loose"}])
    return simulation, simulation.samples()


@given(start_s=st.floats(0, 36), length_s=st.floats(0, 1))
def test_samples_do_not_depend_on_where_reading_starts(induction, start_s, length_s):
    simulation, whole = induction
    end_s = start_s + length_s
    expected = whole[round(start_s * 1000) : round(end_s * 1000)]
    np.testing.assert_array_equal(simulation.samples(start_s, end_s), expected)


def test_a_seed_gives_one_subject_and_another_seed_another():
    first, again, other = (simulate("sinus", "ecg12", seed).samples(0, 2) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert np.abs(first - other).max() > 0.5


def test_a_duration_cuts_the_truth_too_or_adds_sinus_rhythm():
    whole = simulate("induction", "ecg12")
    short = simulate("induction", "ecg12", duration_s=15)
    np.testing.assert_array_equal(short.samples(14), whole.samples(14, 15))
    (episode,) = short.truth.episodes
    assert (episode.end_s, episode.termination, episode.disorganized_s) == (15, "interrupted", None)
    assert not short.truth.shocks
    assert simulate("induction", "ecg12", duration_s=100).truth.beats[-1].t_s > 98


def test_memory_is_far_below_the_recordings_size():
    simulation = simulate("sinus", "vest", duration_s=3600)
    tracemalloc.start()
    size = sum(chunk.data.nbytes for chunk in simulation.items(3570))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 8


def test_a_loop_joins_without_a_step():
    simulation = simulate("induction", "tank", noise_uv=0)
    seam = np.vstack(
        [simulation.samples(simulation.duration_s - 0.02), simulation.samples(0, 0.02)]
    )
    steps_uv = np.abs(np.diff(seam[:, 1:257] - seam[:, 1:257].mean(axis=1, keepdims=True), axis=0))
    assert steps_uv.max() < 5


def test_the_tank_is_shaped_like_a_biosemi():
    simulation = simulate("induction", "tank")
    description, stimulus = simulation.description, simulation.truth.stimuli[0]
    labels = [description.channels[k].label for k in (0, 1, 256, 257, 265, 280)]
    assert labels == ["Trig1", "A1", "H32", "EX1", "AUX1", "AUX16"]
    assert {channel.unit for channel in description.channels} == {"microvolts"}
    assert (description.fs, description.referenced) == (2048, False)

    data = simulation.samples(stimulus.t_s - 0.5, stimulus.t_s + 0.5)
    assert (data.shape, data.dtype) == ((2048, 281), np.float32)
    assert (data[:, 0] < 0).all()
    assert np.flatnonzero(data[:, 0].astype(int) & 0xFFFF)[0] == pytest.approx(1024, abs=1)
    assert (data[:, 1:] % 0.03125 == 0).all()
    assert data[:, 1:257].mean(axis=0).std() > 5000, "offsets"
    assert data[:, 1:257].mean(axis=1).std() > 300, "common mode"


@pytest.mark.parametrize(
    ("rig", "surface", "sock", "fs"),
    [
        ("tank", 256, 0, 2048),
        ("tank-sock", 256, 108, 2048),
        ("vest", 252, 0, 1000),
        ("rabbit", 40, 0, 1000),
    ],
)
def test_each_map_carries_a_full_montage(rig, surface, sock, fs):
    description = simulate("sinus", rig, duration_s=1).description
    electrodes = description.montage.electrodes
    assert (len(electrodes), description.fs) == (surface + sock, fs)
    assert {e.label for e in electrodes} <= {channel.label for channel in description.channels}
    roles = {e.ecg12: e.position_mm for e in electrodes if e.ecg12}
    assert set(roles) == set(ECG12_ELECTRODES)
    assert roles["RA"][0] < 0 < roles["LA"][0]
    assert roles["LL"][2] < roles["V4"][2] < roles["LA"][2]
    assert all((e.side == "left") == (e.position_mm[0] > 0) for e in electrodes[:surface])
    if sock:
        assert {(e.group, e.side, e.region) for e in electrodes[surface:]} == {
            ("sock", side, region) for side in ("left", "right") for region in ("LAD", "non-LAD")
        }


def test_the_limb_leads_obey_einthoven_and_goldberger_noise_included():
    i, ii, iii, avr, avl, avf = simulate("sinus", "ecg12").samples(0, 2).T[:6]
    expected = [ii - i, -(i + ii) / 2, i - ii / 2, ii - i / 2]
    np.testing.assert_allclose([iii, avr, avl, avf], expected, atol=1e-5)


def test_a_clean_recording_is_the_heart_alone():
    simulation = simulate("induction", "vest", clean=True)
    for t_s in (simulation.truth.stimuli[0].t_s, simulation.truth.shocks[0].t_s):
        span = (t_s - 0.1, t_s + 0.1)
        np.testing.assert_array_equal(simulation.samples(*span), simulation.clean_mv(*span))


@pytest.mark.parametrize("name", ["noise_uv", "mains_uv"])
def test_noise_and_mains_have_the_rms_asked_for(name):
    simulation = simulate("sinus", "tank", clean=True, mains_hz=60, **{name: np.float32(20)})
    added_uv = simulation.samples(0, 1)[:, 1:257] - 1000 * simulation.clean_mv(0, 1)
    assert added_uv.std() == pytest.approx(20, rel=0.1)
    power = (np.abs(np.fft.rfft(added_uv, axis=0)) ** 2).sum(axis=1)
    assert (power[60] > 0.99 * power.sum()) == (name == "mains_uv")


def test_a_shock_rails_the_amplifier_which_then_recovers():
    simulation = simulate("induction", "tank", clean=True, shock_mv=500)
    (shock,) = simulation.truth.shocks
    railed = np.abs(simulation.samples(shock.t_s, shock.t_s + 0.01)[:, 1:257]) == 262_144
    assert railed.any(axis=0).mean() > 0.5
    assert simulation.samples(shock.recovered_s, shock.recovered_s + 0.1)[:, 1:257].std() < 50


def test_each_fault_spoils_its_own_lead_for_its_own_time():
    faults = ["railed", "flat", "missing", "loose", "mains"]
    bad = [
        {"label": f"E{k + 1}", "fault": fault, "start_s": 1, "end_s": 2}
        for k, fault in enumerate(faults)
    ]
    good = simulate("sinus", "rabbit").samples(0, 3)
    spoilt = simulate("sinus", "rabbit", bad_leads=bad).samples(0, 3)
    railed, flat, missing, loose, mains = spoilt[1000:2000, :5].T
    assert (railed < -250).all()
    assert flat.std() < 0.01
    assert np.isnan(missing).all()
    assert min(loose.std(), mains.std()) > 0.3
    spoilt[1000:2000, :5] = good[1000:2000, :5]
    np.testing.assert_array_equal(spoilt, good)
