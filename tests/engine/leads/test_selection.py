import numpy as np
import pytest

from tests.feeding import describe
from torsoscope import Analysis, Channel, InputError, Settings, StreamDescription
from torsoscope.core.montage import ECG12_ELECTRODES, ECG12_LEADS, Electrode, Montage
from torsoscope.engine.leads.selection import select_leads
from torsoscope.engine.leads.twelve_lead import TwelveLead

BIOSEMI = StreamDescription(
    "BioSemi",
    2048,
    (
        Channel("Trig1", "Trigger", "microvolts"),
        *(Channel(f"{b}{i}", "EEG", "microvolts") for b in "ABCDEFGH" for i in range(1, 33)),
        *(Channel(f"EX{i}", "EXG", "microvolts") for i in range(1, 9)),
        *(Channel(f"AUX{i}", "AUX", "microvolts") for i in range(1, 17)),
    ),
)


def select(description, *electrodes, **settings):
    montage = Montage(electrodes) if electrodes else None
    return select_leads(description, Analysis(Settings(**settings), montage))


def test_a_biosemi_stream_gives_its_256_pins_in_millivolts():
    leads = select(BIOSEMI)
    assert leads.surface.columns == tuple(range(1, 257))
    assert set(leads.surface.mv_per_unit) == {0.001}
    assert (leads.trigger_columns, leads.reference, leads.notes) == ((0,), "average", ())


def test_the_montage_adds_externals_and_moves_or_drops_pins():
    leads = select(
        BIOSEMI,
        Electrode("ex1", ecg12="RA"),
        Electrode("A1", group="sock"),
        Electrode("A2", group="ignore"),
        Electrode("Z9"),
    )
    assert leads.surface.labels[0] == "A3"
    assert leads.surface.labels[-1] == "EX1"
    assert leads.invasive.labels == ("A1",)
    assert "Z9" in leads.notes[0]


def test_a_montage_of_numbers_matches_by_position_among_the_signals():
    assert select(BIOSEMI, Electrode("2", group="sock")).invasive.labels == ("A2",)


def test_a_missing_unit_is_a_visible_assumption():
    assumed, told = select(describe(2, 500, "")), select(describe(2, 500, ""), unit="mV")
    assert (assumed.surface.mv_per_unit, told.surface.mv_per_unit) == ((1e-3, 1e-3), (1, 1))
    assert "microvolts are assumed" in assumed.notes[0]
    assert "mV" in told.notes[0]


def test_a_channel_that_is_no_voltage_is_left_out_aloud():
    channels = (Channel("II", unit="mV"), Channel("ABP", unit="mmHg"))
    leads = select(StreamDescription("x", 250, channels))
    assert leads.surface.labels == ("II",)
    assert "ABP in mmHg" in leads.notes[0]


@pytest.mark.parametrize(
    ("labels", "reference"),
    [(ECG12_LEADS, "none"), (ECG12_ELECTRODES, "wilson"), (2, "none"), (40, "average")],
)
def test_the_reference_suits_the_leads(labels, reference):
    assert select(describe(labels, 500)).reference == reference


@pytest.mark.parametrize(
    ("description", "electrodes", "cause"),
    [
        (describe(4, 90), (), "90 Hz"),
        (describe(4, 44100), (), "44100 Hz"),
        (describe(1025, 500), (), "1025 voltage leads"),
        (describe(["Status"], 500), (), "0 voltage leads"),
        (describe(4, 500), (Electrode("A1"),), "no label of the montage"),
    ],
)
def test_what_is_outside_the_limits_is_refused_with_its_cause(description, electrodes, cause):
    with pytest.raises(InputError, match=cause):
        select(description, *electrodes)


def test_an_electrode_with_a_role_does_not_also_serve_under_its_label():
    channels = tuple(Channel(label, "ECG", "mV") for label in ECG12_ELECTRODES)
    stream = StreamDescription("nine", 500, channels)
    moved = select(stream, Electrode("V1", ecg12="V2"))
    assert moved.ecg12 is None
    assert any("no electrode is named V1" in line for line in moved.advice)
    swapped = select(stream, Electrode("V1", ecg12="V2"), Electrode("V2", ecg12="V1"))
    assert [dict(pairs).keys() - {0, 1, 2} for pairs in swapped.ecg12[6:8]] == [{4}, {3}]


def test_the_12_leads_follow_einthoven_goldberger_and_wilson():
    potentials = np.random.default_rng(0).standard_normal((5, 9))
    ra, la, ll, *chest = potentials.T
    limbs = [la - ra, ll - ra, ll - la, ra - (la + ll) / 2, la - (ra + ll) / 2, ll - (ra + la) / 2]
    expected = np.transpose([*limbs, *(v - (ra + la + ll) / 3 for v in chest)])
    twelve = TwelveLead(select(describe(ECG12_ELECTRODES, 500)).ecg12)
    np.testing.assert_allclose(twelve.derive(potentials), expected)
    assert twelve.usable(np.arange(9) != 2).tolist() == [True] + [False] * 11

    eight = [0, 1, *range(6, 12)]
    from_eight = TwelveLead(select(describe([ECG12_LEADS[i] for i in eight], 500)).ecg12)
    np.testing.assert_allclose(from_eight.derive(expected[:, eight]), expected)
