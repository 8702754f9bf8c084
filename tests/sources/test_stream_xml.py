import pytest

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.montage import Electrode, Montage
from torsoscope.core.settings import Settings
from torsoscope.core.stream import Channel, StreamDescription
from torsoscope.core.thresholds import Threshold
from torsoscope.sources.channels.stream_xml import description_xml, parse_description


def header(count, channels="", rest=""):
    return (
        f"<?xml version='1.0'?><info><name>BioSemi</name><channel_count>{count}</channel_count>"
        "<nominal_srate>2048.000000000000</nominal_srate><hostname>lab-pc</hostname>"
        f"<desc><channels>{channels}</channels>{rest}</desc></info>"
    )


def channel(label, kind="EEG", rest=""):
    unit = "<unit>microvolts</unit>"
    return f"<channel><label>{label}</label><type>{kind}</type>{unit}{rest}</channel>"


def test_the_biosemi_header_gives_types_units_positions_and_reference():
    location = "<location><X>10</X><Y>20</Y><Z>30</Z></location>"
    listed = channel("Trig1", "Trigger") + channel("A1", rest=location) + channel("EX1", "EXG")
    reference = "<reference><subtracted>No</subtracted><label>EX1</label></reference>"
    found = parse_description(header(3, listed, reference))
    assert (found.name, found.fs, found.source) == ("BioSemi", 2048, "lab-pc")
    assert found.channels[:2] == (
        Channel("Trig1", "Trigger", "microvolts"),
        Channel("A1", "EEG", "microvolts"),
    )
    assert found.referenced is False
    # LSL's X points right and its Y to the front.
    assert found.montage.electrodes == (Electrode("A1", (-10, -20, 30)),)


@pytest.mark.parametrize(
    ("listed", "expected", "noted"),
    [
        ("", ["1", "2", "3"], False),
        (channel("A"), ["A", "2", "3"], True),
        (channel("A") * 3, ["A", "A (2)", "A (3)"], False),
        ("".join(map(channel, "ABCD")), ["A", "B", "C"], True),
    ],
)
def test_missing_short_long_and_duplicate_channel_lists_are_tolerated(listed, expected, noted):
    found = parse_description(header(3, listed))
    assert [entry.label for entry in found.channels] == expected
    assert bool(found.notes) == noted


def test_our_header_carries_the_whole_description():
    montage = Montage((Electrode("<A&1>", (1.5, -2, 3), "left", "sock", "apex", "V1"),), "tank")
    analysis = Analysis(Settings(preset="pig"), montage, {"ndi_pct": Threshold(9.5, "above")})
    channels = (Channel("<A&1>", "EEG", "µV"), Channel("B"))
    description = StreamDescription(
        "Täňk", 977.5, channels, "pc", montage, ("B",), True, ("a\x01note",), analysis
    )
    assert parse_description(description_xml(description)) == description


def test_damaged_embedded_settings_are_noted_and_not_used():
    found = parse_description(header(1, rest="<torsoscope>{</torsoscope>"))
    assert found.analysis is None
    assert "not used" in found.notes[0]


@pytest.mark.parametrize("xml", ["<info>", header("many"), header(-1), header(10**9)])
def test_an_unusable_header_is_refused(xml):
    with pytest.raises(InputError, match="header"):
        parse_description(xml)
