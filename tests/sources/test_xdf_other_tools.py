"""What MNELAB and EEGLAB make of our recordings. Both go by pyxdf's, or its twin's, streams."""

import struct

import numpy as np
import pytest
import pyxdf

from torsoscope.core.stream import Action, Annotation, Channel, Chunk, Gap, StreamDescription
from torsoscope.sources.xdf.journal import Part
from torsoscope.sources.xdf.writer import XdfWriter

FS = 500
# The amplifier's and the stimulator's clocks, when the recorder's shows 100 s.
AMPLIFIER_S, STIMULATOR_S = 1809.0, 42.0
EVENTS = [
    (0.0, "phase: Dofetilide"),
    (0.25, "note: spoke of earlier"),
    (0.5, "S2"),
    (1.0, "note: µ Δ"),
    (1.0, "baseline"),
    (1.5, "from a file"),
    (2.0, "gap of 2.000 s: samples were lost"),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    def second(number):
        return Chunk(np.zeros((FS, 1), np.float32), AMPLIFIER_S + number + np.arange(FS) / FS)

    path = tmp_path_factory.mktemp("tools") / "a.xdf"
    description = StreamDescription("BioSemi", FS, (Channel("A1", unit="microvolts"),))
    with XdfWriter(path, description, part=Part("id", 1, ())) as writer:
        writer.write(Action("phase", "Dofetilide"))
        writer.clock_offset(AMPLIFIER_S, 100 - AMPLIFIER_S)
        writer.clock_offset(STIMULATOR_S, 100 - STIMULATOR_S, "Stimulator")
        writer.write(second(0))
        writer.marker("Stimulator", STIMULATOR_S + 0.5, "S2", "<info><type>Stim</type></info>")
        for item in (
            Annotation("S2", offset_s=-0.5),
            Action("note", "spoke of earlier", t_s=0.25),
            Action("note", "µ Δ"),
            Action("baseline"),
            Annotation("from a file", offset_s=0.5),
            second(1),
            Gap(2.0, "samples were lost"),
            second(4),
        ):
            writer.write(item)
    return path


@pytest.mark.parametrize(
    "is_taken",
    [
        pytest.param(lambda info: info["channel_format"] == ["string"], id="MNELAB"),
        pytest.param(lambda info: info["type"][0] in ("Markers", "Events"), id="EEGLAB"),
    ],
)
def test_each_event_shows_once_in_plain_words_at_its_time(path, is_taken):
    streams, _ = pyxdf.load_xdf(path)
    (signal,) = [stream for stream in streams if not is_taken(stream["info"])]
    shown = [
        (round(stamp - signal["time_stamps"][0], 3), text)
        for stream in streams
        if stream is not signal
        for stamp, (text,) in zip(stream["time_stamps"], stream["time_series"])
    ]
    assert sorted(shown) == sorted(EVENTS)


def test_a_channel_has_no_empty_field_for_mnelab_to_fail_on(path):
    (channel,) = pyxdf.load_xdf(path)[0][0]["info"]["desc"][0]["channels"][0]["channel"]
    assert channel == {"label": ["A1"], "unit": ["microvolts"]}


def test_there_is_no_chunk_of_a_kind_at_which_sigviewer_stops(path):
    content, at, tags = path.read_bytes(), 4, set()
    while at < len(content):
        start = at + 1 + content[at]
        tags.add(struct.unpack_from("<H", content, start)[0])
        at = start + int.from_bytes(content[at + 1 : start], "little")
    assert tags == {1, 2, 3, 4, 5, 6}
