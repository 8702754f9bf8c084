import pytest

from tests.feeding import describe
from torsoscope import Analysis, Engine, Settings
from torsoscope.core.montage import ECG12_LEADS
from torsoscope.engine.episodes.default_thresholds import default_thresholds

COLUMNS = ("ndi_pct", "amplitude_mv", "cycle_length_ms", "entropy_bits")


@pytest.mark.parametrize(
    ("prefix", "expected"), [("", (1.08, 1.28, 160, 6.71)), ("ecg12_", (0.91, 1.52, 167, 6.86))]
)
def test_the_derivation_gives_the_expected_cut_offs(prefix, expected):
    found = [default_thresholds()[prefix + column] for column in COLUMNS]
    digits = (2, 2, 0, 2)
    assert tuple(round(t.threshold, n) for t, n in zip(found, digits)) == expected
    assert [t.direction for t in found] == ["above", "below", "below", "below"]
    assert all("derived from Table 3" in t.origin for t in found)


def test_only_the_maps_amplitude_is_flagged_as_weak():
    thresholds = Engine(describe(252, 1000)).thresholds
    assert [column for column, t in thresholds.items() if t.caution] == ["amplitude_mv"]


def test_a_plain_ecg_gets_the_12_lead_cut_offs():
    thresholds = Engine(describe(ECG12_LEADS, 500)).thresholds
    assert thresholds["ndi_pct"] == default_thresholds()["ecg12_ndi_pct"]


@pytest.mark.parametrize(("n_leads", "preset"), [(2, "human"), (252, "pig")])
def test_other_lead_sets_and_hearts_are_told_to_calibrate(n_leads, preset):
    engine = Engine(describe(n_leads, 500), Analysis(Settings(preset=preset)))
    assert "calibrate" in engine.thresholds["ndi_pct"].caution
