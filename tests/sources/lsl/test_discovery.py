import pytest

from torsoscope.core.errors import InputError
from torsoscope.live.inputs.listing import stream_listing
from torsoscope.sources.lsl.discovery import RESULTS_SOURCE, Visible, ambiguity, candidates


def stream(name, fs=2048.0, host="rig", source_id="", numeric=True):
    shape = {"type": "EEG", "n_channels": 8, "fs": fs, "numeric": numeric, "format": 1}
    return Visible(name=name, host=host, source_id=source_id, uid=f"{name}{host}", **shape)


AMPLIFIER = stream("BioSemi")
OTHERS = [
    stream("Stimulator", fs=0.0, numeric=False),
    stream("Pressure", fs=50.0),
    stream("Results-windows", fs=10.0, source_id=f"{RESULTS_SOURCE}-1"),
]


def test_markers_slow_streams_and_our_own_results_do_not_compete_with_the_amplifier():
    assert candidates([*OTHERS, AMPLIFIER], None) == [AMPLIFIER]


def test_a_stream_is_named_by_name_host_or_source_id():
    other = stream("BioSemi", host="next-door", source_id="42")
    for wanted, found in [("BioSemi@rig", [AMPLIFIER]), ("42", [other]), ("Absent", [])]:
        assert candidates([AMPLIFIER, other], wanted) == found
    assert "'BioSemi@rig' or 'BioSemi@next-door'" in ambiguity([AMPLIFIER, other])
    assert "close or rename" in ambiguity([AMPLIFIER, AMPLIFIER])


def test_naming_a_marker_stream_is_refused():
    with pytest.raises(InputError, match="holds markers"):
        candidates(OTHERS, "Stimulator")


def test_the_listing_keeps_a_name_from_steering_the_terminal():
    _, row = stream_listing([stream("A\x1b[2J\nB")]).splitlines()
    assert row.split() == ["A?[2J?B", "EEG", "8", "2048", "Hz", "rig", "signal"]
