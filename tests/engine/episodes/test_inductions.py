import pytest

from tests.engine.episodes.inductions import faults


@pytest.mark.parametrize("kind", ["clipping", "burst", "sustained-vt", "nonsustained-vt"])
def test_a_simulated_induction_comes_out_as_it_was_made(kind):
    assert not faults(kind, "ecg12")


@pytest.mark.parametrize("blank", ["zeros", "missing"])
def test_a_blank_during_vf_is_a_shock(blank):
    assert not faults("blanking", "ecg12", blank=blank)
