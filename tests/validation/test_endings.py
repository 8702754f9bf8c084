"""How real episodes end. The shock rules were written with these records in view."""

import pytest

from tests.validation import other_amplifiers
from torsoscope import analyze


@pytest.mark.xdist_group("cudb")
def test_episodes_end_the_right_way_within_a_second(score):
    figures = score("endings", "cudb")
    assert figures["right"] >= 16 / 18 * figures["endings"]
    assert figures["shocks_called_self_terminated"] == 0


@pytest.mark.parametrize("amplifier", ["clips at 2.5 mV", "high-pass after the rail"])
def test_so_they_do_through_other_amplifiers(data, amplifier):
    counts = other_amplifiers.verdicts(data, amplifier)
    assert counts["right"] >= 16 / 18 * counts.total()
    assert not counts["self-terminated"]


def test_a_defibrillators_own_recording_is_one_episode_shocked_when_its_log_says(data):
    [episode] = analyze(data / "defibrillator" / "lp15.hea")["episodes"]
    assert (episode["termination"], episode["n_shocks"]) == ("shocked", 1)
    assert episode["end_s"] == pytest.approx(494.4, abs=0.1)
