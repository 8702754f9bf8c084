import numpy as np
import pytest

from torsoscope.engine.rhythm.repetition import repetition

MATCH = 0
T = np.arange(260.0)[:, None]


def rotor(cycle, turn_per_cycle=0.0):
    """A loop with a harmonic, seen from twelve directions; its plane may turn."""
    phase, angle = 2 * np.pi * T / cycle, turn_per_cycle * T / cycle
    wave = np.sin(phase) + 0.5 * np.sin(2 * phase + 1)
    return wave * np.cos(np.linspace(0, np.pi, 12, endpoint=False) - angle)


@pytest.mark.parametrize("cycle", [14.3, 20, 27.5, 41.2, 59.7])
def test_a_periodic_wave_gives_its_cycle_and_no_multiple_of_it(cycle):
    match, found, _ = repetition(rotor(cycle))
    assert match > 0.98
    assert found == pytest.approx(cycle, abs=0.2)


@pytest.mark.parametrize("turn", [0.1, 0.15])
def test_a_turning_axis_lowers_the_match_by_its_cosines(turn):
    angle = turn * (T - T.mean()) / 30 + np.pi / 4
    mv = np.sin(2 * np.pi * T / 30) * np.hstack([np.cos(angle), np.sin(angle)])
    assert repetition(mv)[MATCH] == pytest.approx(np.cos(turn * np.arange(1, 7)).mean(), abs=0.01)


def test_a_cycle_that_wanders_still_repeats():
    phase = 2 * np.pi * T / 40 + 0.8 * np.sin(T / 60)
    assert repetition(np.hstack([np.sin(phase), np.cos(phase) ** 3]))[MATCH] > 0.9


def test_leads_that_each_repeat_at_their_own_cycle_do_not_repeat_together():
    mv = np.sin(2 * np.pi * T / np.linspace(14, 27, 24))
    assert min(repetition(mv.take([lead], axis=1))[MATCH] for lead in range(24)) > 0.95
    assert repetition(mv)[MATCH] < 0.6


def test_one_wild_lead_does_not_hide_the_rest():
    mv = rotor(30)
    mv[:, 3] = np.random.default_rng(0).normal(0, 100, len(mv))
    assert repetition(mv)[MATCH] > 0.85


def test_flat_leads_do_not_repeat():
    assert repetition(np.zeros((120, 2)))[MATCH] == 0
