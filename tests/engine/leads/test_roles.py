import pytest

from tests.feeding import describe
from torsoscope import Analysis, Channel, InputError, Settings, StreamDescription
from torsoscope.core.channel_choices import ChannelChoices
from torsoscope.core.labels import expand_range
from torsoscope.core.montage import Electrode, Montage
from torsoscope.core.units import mv_per_unit
from torsoscope.engine.leads.advice import missing_pieces
from torsoscope.engine.leads.selection import channel_uses, select_leads
from torsoscope.sources.channels.labels import channel_type
from torsoscope.sources.channels.stream_xml import description_xml, parse_description

LEAD = Channel("II", "ECG", "mV")


def stream(*channels):
    return StreamDescription("x", 500, channels)


def told(*electrodes, **choices):
    montage = Montage(electrodes) if electrodes else None
    return Analysis(Settings(channels=ChannelChoices(**choices)), montage)


@pytest.mark.parametrize(
    ("role", "labels"),
    [
        ("trigger", "triggerStream, Trig1, STI 014, Status, Event, TRIGGERS, Trig1_Box2, Digi"),
        ("ignore", "Battery, LinkQuality, Link quality, Aortic flow, Force_1, nSeq, AUX3, ABP"),
        ("ignore", "Sample Counter, COUNTER, Timestamp, AccX, Resp, EX1, Saw, LV pressure"),
        ("ignore", "CoronaryFlow, AoFlow, LVForce, PerfusionPressure"),
        ("surface", "RV outflow, OutFlow 2, LVInFlow"),
        ("surface", "A1, V1, aVF, MLII, ECG 2, RA, Fp1, T7, A1_Box2, Anterior 3, Apex, 17, ST1"),
    ],
)
def test_a_label_means_the_same_in_a_stream_and_in_a_file(role, labels):
    for label in labels.split(", "):
        live, in_file = Channel(label, "EEG", "uV"), Channel(label, channel_type(label, "uV"), "uV")
        for channel in live, in_file:
            assert channel_uses(stream(LEAD, channel), Analysis())[1].role == role, label


def test_extra_inputs_are_leads_if_labelled_so_and_else_left_out_aloud():
    leads = select_leads(stream(LEAD, Channel("ECG1", "ExG"), Channel("33", "ExG")), Analysis())
    assert leads.surface.labels == ("II", "ECG1")
    assert "33 (an extra input" in leads.advice[0]


@pytest.mark.parametrize("unit", ["µVolt", "uVolt", "micro-volts", "ÂµV", "(uV)", "0.001 mV"])
def test_microvolts_however_they_are_spelt(unit):
    assert mv_per_unit(unit) == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("kind", "unit", "factor", "mv"),
    [("EEG", "microvolts", "0.100000", 1e-4), ("ecg", "0", "", 1e3), ("eeg", "-6", "1", 1e-3)],
)
def test_a_header_s_scaling_factor_and_exponent_count_once(kind, unit, factor, mv):
    xml = description_xml(stream(Channel("E1", kind, unit)))
    read = parse_description(
        xml.replace("</unit>", f"</unit><scaling_factor>{factor}</scaling_factor>")
    )
    for description in read, parse_description(description_xml(read)):
        assert select_leads(description, Analysis()).surface.mv_per_unit == pytest.approx((mv,))


def test_the_user_wins_over_the_sender_and_the_montage():
    channels = Channel("Battery"), Channel("A1", unit="V"), Channel("A2"), Channel("P", unit="kPa")
    analysis = told(
        Electrode("battery", group="ignore"),
        surface=("battery",), trigger=("A2",), ignore=("Batery",), unit="uV", units={"II": "5 uV"},
    )  # fmt: skip
    leads = select_leads(stream(LEAD, *channels), analysis)
    assert [use.role for use in leads.channels] == [*["surface"] * 3, "trigger", "ignore"]
    assert leads.surface.mv_per_unit == pytest.approx((5e-3, 1e-3, 1e-3))
    assert "states V for A1: read as uV" in " ".join(leads.notes)
    assert "Did you mean Battery?" in leads.notes[0]


def test_a_message_about_a_unit_shows_it():
    assert "'?V'" in select_leads(describe(2, 500, "?V"), Analysis()).notes[0]
    with pytest.raises(InputError, match="E1 is in bits"):
        select_leads(describe(2, 500, "bits"), Analysis())
    assert len(select_leads(describe(2, 500, "bits"), Analysis(Settings(unit="V"))).surface) == 2


def test_one_channel_of_a_range_can_be_changed():
    choices = ChannelChoices(ignore=("A1..A3", "B1..B9")).with_role("a2", "sock")
    assert (choices.ignore, choices.sock) == (("A1", "A3", "B1..B9"), ("a2",))
    assert choices.with_unit("A1", "mV").with_unit("A1", None) == choices


def test_ranges():
    assert expand_range("A9_Box1..A11_Box1") == ["A9_Box1", "A10_Box1", "A11_Box1"]
    assert expand_range("ch08..10") == ["ch08", "ch09", "ch10"]
    assert expand_range("CS 1-2") == ["CS 1-2"]
    with pytest.raises(InputError, match="no usable range"):
        expand_range("A1..B32")


def test_what_is_missing_is_said_with_what_it_would_unlock():
    leads = select_leads(describe(32, 500), told(Electrode("E1", ecg12="RA"), sock=("E32",)))
    assert [m.piece for m in missing_pieces(leads)] == ["positions", "ecg12", "sides", "regions"]
    assert "no electrode is named LA, LL, V1" in " ".join(leads.advice)
