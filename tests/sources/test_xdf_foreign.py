"""XDF as other programs write it, built here byte by byte."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sources.reading import notes, placed, samples
from torsoscope.core.errors import InputError
from torsoscope.sources import open_recording

FS = 200


def chunk(tag, stream, body):
    return struct.pack("<BIHI", 4, len(body) + 6, tag, stream) + body


def header(stream, name, form="float32", fs=FS, unit="mV"):
    xml = (
        f"<info><name>{name}</name><channel_count>1</channel_count><nominal_srate>{fs}"
        f"</nominal_srate><channel_format>{form}</channel_format><desc><channels><channel>"
        f"<label>II</label><unit>{unit}</unit></channel></channels></desc></info>"
    )
    return chunk(2, stream, xml.encode())


def numbers(stream, stamps, first=0):
    """Samples that count up from `first`; a stamp of None is left out."""
    rows = (
        (b"\0" if stamp is None else struct.pack("<Bd", 8, stamp)) + struct.pack("<f", value)
        for value, stamp in enumerate(stamps, first)
    )
    return chunk(3, stream, struct.pack("<BI", 4, len(stamps)) + b"".join(rows))


def signal(stamps):
    return b"".join(numbers(1, stamps[at : at + 100], at) for at in range(0, len(stamps), 100))


def marker(stream, stamp, text):
    return chunk(3, stream, struct.pack("<BBBdBB", 1, 1, 8, stamp, 1, len(text)) + text.encode())


def offset(stream, time, value):
    return chunk(4, stream, struct.pack("<dd", time, value))


def opened(folder, *chunks, **options):
    (folder / "a.xdf").write_bytes(b"XDF:" + b"".join(chunks))
    return open_recording(folder / "a.xdf", **options)


def test_left_out_stamps_count_on_from_the_last(tmp_path):
    body = numbers(1, [5.0, None, None]), numbers(1, [None, 5.02, None], 3)
    recording = opened(tmp_path, header(1, "ecg"), *body)
    stamps = np.concatenate([item.stamps for item in recording.items()])
    assert stamps == pytest.approx(5 + np.arange(6) / FS)
    assert samples(recording).ravel().tolist() == [0, 1, 2, 3, 4, 5]


def test_lost_samples_inside_a_chunk_are_a_gap_and_jitter_is_none(tmp_path):
    stamps = np.arange(1000) / FS + np.random.default_rng(0).uniform(0, 0.01, 1000)
    stamps[430:] += 0.5
    ((at, gap),) = placed(opened(tmp_path, header(1, "ecg"), signal(stamps)).items())
    assert (at, gap.duration_s) == (430, pytest.approx(0.5, abs=0.01))


@pytest.mark.parametrize("new_clock", [3.0, 9000.0])
def test_gaps_and_markers_keep_the_recorders_time_across_a_clock_reset(tmp_path, new_clock):
    recording = opened(
        tmp_path,
        header(1, "ecg"),
        header(2, "stimulator", "string", 0),
        offset(1, 500, -490),
        offset(2, 70, -60),
        numbers(1, 500 + np.arange(400) / FS),
        marker(2, 70.5, "before"),
        offset(1, new_clock, 20 - new_clock),
        numbers(1, new_clock + np.arange(400) / FS),
        marker(2, 81.0, "after"),
    )
    (first, before), (second, gap), (third, after) = placed(recording.items())
    assert (first, before.text, before.offset_s) == (100, "before", pytest.approx(0))
    assert (second, gap.duration_s) == (400, pytest.approx(8))
    assert (third, after.text) == (600, "after")


def test_an_irregular_stream_of_numbers_gives_markers(tmp_path):
    streams = header(1, "ecg"), header(2, "codes", fs=0)
    recording = opened(tmp_path, *streams, signal(np.arange(300) / FS), numbers(2, [1.0], 17))
    assert [(at, item.text) for at, item in placed(recording.items())] == [(200, "17")]


def test_of_several_signals_one_must_be_picked_and_empty_ones_do_not_count(tmp_path):
    one = header(1, "ecg"), numbers(1, [0.0], 1), header(3, "unplugged")
    two = (*one, header(2, "sock"), numbers(2, [0.0], 2))
    assert samples(opened(tmp_path, *one)) == 1
    assert samples(opened(tmp_path, *two, stream="Sock")) == 2
    assert samples(opened(tmp_path, *two, stream="2")) == 2
    with pytest.raises(InputError, match=r"'ecg'.*'sock'.*--stream"):
        opened(tmp_path, *two)
    with pytest.raises(InputError, match=r"no signal samples.*empty"):
        opened(tmp_path, *two, stream="unplugged")
    with pytest.raises(InputError, match=r"no stream 'eeg'.*'ecg'"):
        opened(tmp_path, *two, stream="eeg")


def test_an_unknown_rate_or_unit_is_asked_for(tmp_path):
    content = header(1, "ecg", fs=0, unit=""), signal(np.arange(300) / FS)
    with pytest.raises(InputError, match="--fs"):
        opened(tmp_path, *content)
    with pytest.raises(InputError, match="--unit"):
        opened(tmp_path, *content, fs=FS)
    assert opened(tmp_path, *content, fs=FS, unit="5 uV").description.channels[0].unit == "5 uV"


def test_stamps_that_contradict_the_nominal_rate_draw_a_warning(tmp_path):
    assert "204 Hz" in notes(opened(tmp_path, header(1, "ecg"), signal(np.arange(3000) / 204)))


@settings(max_examples=150)
@given(at=st.integers(0, 1500), damage=st.binary(min_size=1, max_size=8))
def test_damage_anywhere_gives_samples_or_a_clear_error(tmp_path_factory, at, damage):
    streams = header(1, "ecg") + header(2, "marks", "string", 0) + offset(1, 0, 1)
    body = b"".join(numbers(1, [n / 20, *[None] * 9]) + marker(2, n / 20, "x") for n in range(10))
    content = streams + body
    damaged = content[:at] + damage + content[at + len(damage) :]
    try:
        recording = opened(tmp_path_factory.getbasetemp(), damaged, unit="mV")
    except InputError:
        assert at < len(streams) + len(body) / 10
    else:
        assert 0 < len(samples(recording)) <= 100
        assert np.isfinite(recording.duration_s)
