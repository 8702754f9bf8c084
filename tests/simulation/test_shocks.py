import numpy as np
import pytest

from torsoscope.simulation import simulate


def around_shock(recording, before_s=1.0, after_s=4.0):
    """The channels around the last shock, and each row's time from it."""
    fs, shock_s = recording.description.fs, recording.truth.shocks[-1].t_s
    samples = recording.samples(shock_s - before_s, shock_s + after_s)
    return samples, (round((shock_s - before_s) * fs) + np.arange(len(samples))) / fs - shock_s


@pytest.mark.parametrize(
    ("rig", "leads", "rail"), [("ecg12", slice(12), 5), ("tank", slice(1, 257), 5000)]
)
def test_a_small_range_clips_the_shock_and_not_the_heart(rig, leads, rail):
    samples, t_s = around_shock(simulate("clipping", rig), 0.3, 0.2)
    size = np.abs(samples[:, leads])
    assert size.max() == rail
    assert size[t_s < 0].max() < rail
    assert np.mean(size[t_s > 0.01] == rail) > 0.9


@pytest.mark.parametrize("blank", ["zeros", "held", "missing"])
def test_blanking_replaces_the_shock(blank):
    recording = simulate("induction", "ecg12", blank=blank, blank_s=0.8)
    samples, t_s = around_shock(recording)
    blanked = (t_s >= 0) & (t_s < 0.8)
    expected = {"zeros": 0, "held": samples[t_s < 0][-1], "missing": np.nan}[blank]
    np.testing.assert_array_equal(samples[blanked], np.broadcast_to(expected, (800, 12)))
    plain, _ = around_shock(simulate("induction", "ecg12"))
    np.testing.assert_array_equal(samples[~blanked], plain[~blanked])
    late, _ = around_shock(recording, before_s=-0.5)
    np.testing.assert_array_equal(late, samples[1500:])


def test_ringing_follows_the_blanking_at_its_frequency():
    rung, t_s = around_shock(simulate("blanking", "ecg12", ring_hz=9))
    ringing = (rung - around_shock(simulate("blanking", "ecg12", ring_mv=0))[0])[:, 1]
    assert not ringing[t_s < 1].any()
    hz = np.fft.rfftfreq(len(ringing), 1e-3)[np.abs(np.fft.rfft(ringing)).argmax()]
    assert hz == pytest.approx(9, abs=0.3)


@pytest.mark.parametrize("name", ["clipping", "blanking"])
def test_the_truth_says_when_the_artefact_has_faded(name):
    recording = simulate(name, "vest", noise_uv=0, mains_uv=0, wander_mv=0)
    t_s = recording.truth.shocks[-1].recovered_s

    def artefact_mv(start_s):
        span = start_s, start_s + 0.1
        return (recording.samples(*span) - recording.clean_mv(*span)).std()

    assert artefact_mv(t_s) < 0.07 < artefact_mv(t_s - 0.6)


@pytest.mark.parametrize("rig", ["ecg12", "tank"])
def test_each_shock_raises_the_defibrillators_bit(rig):
    recording = simulate("failed-shocks", rig, defibrillator_bit=3)
    assert recording.description.channels[0].label == "Trig1"
    for shock in recording.truth.shocks:
        bits = recording.samples(shock.t_s - 0.05, shock.t_s + 0.05)[:, 0].astype(int) & 0xFFFF
        assert set(bits) == {0, 8}
        assert bits.argmax() / recording.description.fs == pytest.approx(0.05, abs=0.002)
