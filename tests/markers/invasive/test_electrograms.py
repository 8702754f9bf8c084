"""Times and cycle lengths on electrograms whose steepest points are known in closed form."""

import numpy as np
import pytest

from torsoscope.core.montage import Electrode
from torsoscope.core.results import Wave
from torsoscope.markers.invasive.channels import is_bipolar, physiological
from torsoscope.markers.invasive.cycle_length import cycle_lengths_ms
from torsoscope.markers.invasive.slopes import without_spikes
from torsoscope.markers.invasive.times import activation_times, repolarization_times

QRS_S, T_END_S = (0.05, 0.13), 0.42
ACTIVATIONS_S = np.array([0.0603, 0.0811, 0.0999, 0.1207])
RECOVERIES_S = np.array([0.3004, 0.3312, 0.3551, 0.3809])
UNIPOLAR = np.zeros(4, bool)
LIMITS_MS = (90, 250)


def clock(fs, duration_s=0.7):
    return np.arange(0, duration_s, 1 / fs)[:, None]


def noise(mv, shape):
    return np.random.default_rng(0).normal(0, mv, shape)


def deflection(t_s, width_s):
    """Falls most steeply at 0."""
    return -t_s / width_s * np.exp(-0.5 * (t_s / width_s) ** 2)


def unipolar(fs, t_mv=2.0):
    t_s = clock(fs)
    mv = 12 * deflection(t_s - ACTIVATIONS_S, 0.004) - t_mv * deflection(t_s - RECOVERIES_S, 0.025)
    return mv + noise(0.003, mv.shape) + [30, -20, 0, 5]


def times(mv, fs, stimuli_s=()):
    egm = without_spikes(Wave(0.0, fs, mv), stimuli_s)
    activations_s = activation_times(egm, UNIPOLAR, *QRS_S)
    return activations_s, repolarization_times(egm, activations_s, *QRS_S, T_END_S)


@pytest.mark.parametrize("fs", [500.0, 977.0, 2048.0, 8192.0])
def test_times_are_the_steepest_downslope_and_upslope(fs):
    activations_s, recoveries_s = times(unipolar(fs), fs)
    assert activations_s == pytest.approx(ACTIVATIONS_S, abs=0.0002)
    assert recoveries_s == pytest.approx(RECOVERIES_S, abs=0.001)


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("mains_mv", [0.02, 0.2])
def test_mains_does_not_move_the_repolarization_time(hz, mains_mv):
    mv = unipolar(2048) + mains_mv * np.sin(2 * np.pi * hz * clock(2048) + [0, 1, 2, 3])
    assert times(mv, 2048.0)[1] == pytest.approx(RECOVERIES_S, abs=0.002)


def test_a_stimulus_on_the_t_wave_is_no_upslope():
    mv = unipolar(2048)
    mv[512:516] += 40
    assert times(mv, 2048.0, [0.25])[1] == pytest.approx(RECOVERIES_S, abs=0.001)
    assert mv[512, 2] > 30  # the ring's own samples stay as they were


def test_no_t_wave_gives_no_repolarization_time_and_noise_no_activation():
    mv = unipolar(2048, t_mv=0) + noise(0.05, (len(clock(2048)), 4))
    mv[:, 0] = noise(1.0, len(mv))
    activations_s, recoveries_s = times(mv, 2048.0)
    assert list(np.isfinite(activations_s)) == [False, True, True, True]
    assert np.isnan(recoveries_s).all()


def test_a_bipole_activates_at_the_same_time_whichever_way_it_is_wired():
    mv = deflection(clock(2048) - 0.09, 0.003) * [1, -1]
    found_s = activation_times(Wave(0.0, 2048.0, mv), np.ones(2, bool), *QRS_S)
    assert found_s == pytest.approx(0.09, abs=0.0002)


def test_bipoles_are_known_by_their_labels():
    bipoles = ["CS 1-2", "A1-A2", "HIS d", "RVa prox", "CS 9,10"]
    labels = [*bipoles, "RV1", "LV-3", "ABL uni"]
    assert [name for name in labels if is_bipolar(Electrode(name, group="catheter"))] == bipoles
    assert not is_bipolar(Electrode("3-4", group="sock"))


def test_flat_railed_clipped_and_sine_channels_are_left_out():
    live = unipolar(1000)[:, 2]
    sine = 14 * np.sin(2 * np.pi * 15 * clock(1000)[:, 0]) + noise(0.01, len(live))
    mv = np.c_[live, 0 * live, noise(0.002, len(live)), live - 259.5, live.clip(-0.5, 0.5), sine]
    assert list(physiological(mv, 1000.0)) == [True, False, False, False, False, False]


def train(cycle_s, width_s):
    t_s = clock(2048, 0.75)
    return deflection((t_s + cycle_s / 3) % cycle_s - cycle_s / 2, width_s)


def test_cycle_length_is_the_time_between_activations():
    cycles_s = np.array([0.1, 0.1437, 0.19, 0.22])
    mv = train(cycles_s, 0.015) + noise(0.01, (1536, 4))
    assert cycle_lengths_ms(Wave(0, 2048.0, mv), UNIPOLAR, LIMITS_MS) == pytest.approx(
        1000 * cycles_s, abs=1.5
    )


def test_a_split_bipolar_deflection_counts_once():
    mv = -train(0.18, 0.003) + 0.6 * np.roll(train(0.18, 0.003), 60)
    assert cycle_lengths_ms(Wave(0, 2048.0, mv), np.ones(1, bool), LIMITS_MS) == pytest.approx(
        180, abs=1
    )


@pytest.mark.parametrize("bipolar", [False, True])
def test_slow_rhythms_and_noise_have_no_cycle_length(bipolar):
    mv = np.c_[train(np.array([0.3, 0.6]), 0.004), noise(0.3, (1536, 40))]
    cycles_ms = cycle_lengths_ms(Wave(0, 2048.0, mv), np.full(42, bipolar), LIMITS_MS)
    assert np.isnan(cycles_ms).all()
