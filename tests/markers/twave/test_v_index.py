"""The V-index on a source model whose dispersion is known. All beats carry 5 µV of noise."""

import numpy as np
import pytest
from msgspec.structs import replace

from tests.markers.twave.beats import make_leads
from tests.markers.twave.sources import source_beats
from torsoscope.core.settings import Settings
from torsoscope.engine.repolarization import beat_markers
from torsoscope.markers.twave import v_index


@pytest.fixture(autouse=True)
def only_the_v_index(monkeypatch):
    monkeypatch.setattr(beat_markers, "families", lambda group: (v_index,))


def results(beats):
    """Each beat's value, or its reason."""
    stage = beat_markers.Repolarization(make_leads(len(beats[0].good)), Settings())
    measured = [stage.measure(beat) for beat in beats]
    assert stage.take_failures() == []
    return [(m.values | m.reasons)["v_index_ms"] for m in measured]


def changed(beats, change):
    """The beats with `change(number, mv)` for their signal."""
    return [
        replace(beat, wave=replace(beat.wave, mv=change(number, beat.wave.mv)))
        for number, beat in enumerate(beats)
    ]


@pytest.fixture(scope="module")
def beats():
    return source_beats(30, n_leads=32, n_beats=61)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("dispersion_ms", [20, 30, 40])
def test_it_is_within_20_percent_of_the_true_dispersion(dispersion_ms, seed):
    beats = source_beats(dispersion_ms, n_leads=32, n_beats=96, seed=seed, fs=250)
    assert results(beats)[-1] == pytest.approx(dispersion_ms, rel=0.2)


def test_it_needs_over_45_like_beats(beats):
    values = results(beats)
    assert values[44] == "needs 46 like beats"
    assert isinstance(values[45], float)


@pytest.mark.parametrize("trouble", [{"misalignment_ms": 2}, {"drift_ms": 30}, {"noise_mv": 0.02}])
def test_misalignment_a_slow_drug_effect_and_noise_do_not_raise_it(beats, trouble):
    troubled = source_beats(30, n_leads=32, n_beats=61, **trouble)
    assert results(troubled)[-1] == pytest.approx(results(beats)[-1], rel=0.1)


def test_gain_polarity_lead_order_breathing_and_baseline_errors_do_not_change_it(beats):
    rng = np.random.default_rng(0)
    ramp = np.linspace(-1, 1, len(beats[0].wave.mv))[:, None]

    def disturb(number, mv):
        offset, slope = rng.normal(0, 0.005, (2, 32))
        return -3 * (1 + 0.03 * np.sin(number)) * mv[:, ::-1] + offset + slope * ramp

    assert results(changed(beats, disturb))[-1] == pytest.approx(results(beats)[-1], rel=0.03)


@pytest.mark.parametrize("fs", [200, 2048])
def test_the_sampling_rate_does_not_change_it(beats, fs):
    other = source_beats(30, n_leads=32, n_beats=61, fs=fs)
    assert results(other)[-1] == pytest.approx(results(beats)[-1], rel=0.05)


def test_a_lead_that_was_bad_for_a_while_is_left_out(beats):
    bad = np.arange(32) == 5
    spoilt = changed(beats, lambda number, mv: np.where(bad & (number == 20), np.nan, mv))
    spoilt[20] = replace(spoilt[20], good=~bad)
    never_good = [replace(beat, good=~bad) for beat in beats]
    assert results(spoilt)[-1] == pytest.approx(results(never_good)[-1])


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"jitter_ms": 0}, "the T wave varies less than the noise"),
        ({"jitter_ms": 0, "noise_mv": 0}, "the T wave varies less than the noise"),
        ({"noise_mv": 0.08}, "needs 3 leads with an SNR above 15 dB"),
    ],
)
def test_noise_alone_gives_a_reason_and_no_value(options, reason):
    assert results(source_beats(20, n_beats=46, fs=250, **options))[-1] == reason
