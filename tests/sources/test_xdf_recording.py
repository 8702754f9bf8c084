"""Our own recordings: written, read back, cut off and damaged."""

import errno
import gzip
import tracemalloc
import zlib

import numpy as np
import pytest
import pyxdf
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.sources.reading import notes, placed, samples
from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.settings import Settings
from torsoscope.core.stream import Action, Annotation, Channel, Chunk, Gap, StreamDescription
from torsoscope.sources import open_recording
from torsoscope.sources.xdf import journal
from torsoscope.sources.xdf.writer import XdfWriter

CHANNELS = (Channel("Trig1", "Trigger"), Channel("A1", "EEG", "uV"))
TANK = StreamDescription("tank", 20.0, CHANNELS, "pc", analysis=Analysis(Settings(preset="pig")))
DATA = np.arange(240, dtype=np.float32).reshape(120, 2)
ROWS = 10

texts = st.text(st.characters(), max_size=8)
items = st.one_of(
    st.integers(0, 30),
    st.builds(Gap, st.floats(0, 5), texts),
    st.builds(Annotation, texts, offset_s=st.floats(-1, 1)),
    st.builds(Action, st.sampled_from(["note", "phase", "exclude"]), texts),
    st.builds(replace, st.just(TANK), fs=st.sampled_from([250.0, 977.5]), name=texts),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("xdf")


@pytest.fixture(scope="module")
def whole(folder):
    """A closed file's bytes, and its size after each chunk of samples."""
    ends = []
    with XdfWriter(folder / "whole.xdf", TANK) as writer:
        for start in range(0, len(DATA), ROWS):
            writer.write(Chunk(DATA[start : start + ROWS]))
            ends.append(writer.bytes_written)
            writer.clock_offset(start / 20, 0.5)
    return (folder / "whole.xdf").read_bytes(), ends


@given(script=st.lists(items, max_size=12))
def test_items_read_back_at_the_same_samples(folder, script):
    written = [Chunk(DATA[:item]) if isinstance(item, int) else item for item in [*script, 1]]
    path = folder / "script.xdf"
    path.unlink(missing_ok=True)
    with XdfWriter(path, TANK) as writer:
        for item in written:
            writer.write(item)
    recording = open_recording(path)
    assert recording.description == TANK
    assert placed(recording.items()) == placed(written)
    assert np.array_equal(
        samples(recording), np.vstack([item.data for item in written if isinstance(item, Chunk)])
    )


@pytest.mark.parametrize("dtype", ["int8", "int16", "int32", "int64", "float32", "float64"])
def test_pyxdf_reads_untouched_values_stamps_offsets_and_markers(tmp_path, dtype):
    data, stamps = DATA[:40].astype(dtype), 50 + np.random.default_rng(0).random(40)
    sender = "<info><type>EEG</type><source_id>amplifier-7</source_id></info>"
    with XdfWriter(tmp_path / "a.xdf", TANK, sender) as writer:
        writer.clock_offset(50.0, 0.25)
        writer.write(Chunk(data, stamps))
        writer.marker("Stimulator", 7.5, "S2 µ")
        writer.clock_offset(7.0, 43.0, "Stimulator")
    streams, _ = pyxdf.load_xdf(
        tmp_path / "a.xdf", synchronize_clocks=False, dejitter_timestamps=False
    )
    by_name = {stream["info"]["name"][0]: stream for stream in streams}
    signal, markers = by_name["tank"], by_name["Stimulator"]
    assert signal["time_series"].dtype == dtype
    assert np.array_equal(signal["time_series"], data)
    assert np.array_equal(signal["time_stamps"], stamps)
    assert signal["info"]["source_id"] == ["amplifier-7"]
    assert signal["footer"]["info"]["sample_count"] == ["40"]
    assert (signal["clock_values"], markers["clock_values"]) == ([0.25], [43.0])
    assert markers["time_series"] == [["S2 µ"]]
    # Neither the wild stamps nor the raw marker add anything to the journal's account.
    (chunk,) = open_recording(tmp_path / "a.xdf").items()
    assert chunk.data.dtype == dtype
    assert np.array_equal(chunk.stamps, stamps)


def test_missing_stamps_follow_the_rate_and_the_gaps(tmp_path):
    with XdfWriter(tmp_path / "a.xdf", TANK) as writer:
        for item in (Chunk(DATA[:2]), Gap(1.0), Chunk(DATA[:2])):
            writer.write(item)
    before, _, after = open_recording(tmp_path / "a.xdf").items()
    assert [*before.stamps, *after.stamps] == pytest.approx([0, 0.05, 1.1, 1.15])


def test_an_existing_file_is_never_overwritten(tmp_path):
    (tmp_path / "a.xdf").write_bytes(b"precious")
    with pytest.raises(FileExistsError, match="never overwritten"):
        XdfWriter(tmp_path / "a.xdf", TANK)
    assert (tmp_path / "a.xdf").read_bytes() == b"precious"


def test_a_full_disk_leaves_whole_chunks_and_no_hole(tmp_path, monkeypatch):
    writer = XdfWriter(tmp_path / "a.xdf", TANK)
    writer.write(Chunk(DATA[:10]))
    write = writer._file.write
    with monkeypatch.context() as full:
        full.setattr(writer._file, "write", lambda data: write(data[:-3]))
        with pytest.raises(OSError, match=r"a\.xdf") as raised:
            writer.write(Chunk(DATA[10:20]))
    assert raised.value.errno == errno.ENOSPC
    with pytest.raises(OSError, match=r"a\.xdf"):
        writer.write(Chunk(DATA[20:30]))
    writer.close()
    assert (tmp_path / "a.xdf").stat().st_size == writer.bytes_written
    assert np.array_equal(pyxdf.load_xdf(tmp_path / "a.xdf")[0][0]["time_series"], DATA[:10])


def test_an_open_file_reads_with_the_marker_that_its_journal_still_lacks(tmp_path):
    with XdfWriter(tmp_path / "a.xdf", TANK) as writer:
        writer.write(Chunk(DATA[:100]))
        writer.marker("Stimulator", 5.0, "S1")
        writer.write(Annotation("S1"))
        writer.write(Chunk(DATA[100:]))
        writer.marker("Stimulator", 5.5, "S1")
        recording = open_recording(tmp_path / "a.xdf")
    assert placed(recording.items()) == [(100, Annotation("S1")), (110, Annotation("S1"))]
    assert "not closed" in notes(recording)


def test_a_newer_journal_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(journal, "JOURNAL_VERSION", journal.JOURNAL_VERSION + 1)
        XdfWriter(tmp_path / "a.xdf", TANK).close()
    with pytest.raises(InputError, match="newer Torsoscope"):
        open_recording(tmp_path / "a.xdf")


@settings(max_examples=150)
@given(share=st.floats(0, 1))
def test_any_truncation_gives_the_whole_chunks_or_a_clear_error(folder, whole, share):
    content, ends = whole
    size = round(share * len(content))
    (folder / "cut.xdf").write_bytes(content[:size])
    try:
        read = samples(open_recording(folder / "cut.xdf"))
    except InputError:
        assert size < ends[0]
    else:
        assert len(read) >= ROWS * sum(end <= size for end in ends)
        assert len(read) % ROWS == 0
        assert np.array_equal(read, DATA[: len(read)])


@settings(max_examples=100)
@given(chunk=st.integers(1, 8), at=st.integers(0, 9), damage=st.binary(min_size=1, max_size=1))
def test_a_damaged_chunk_head_costs_a_second_and_shows_as_a_gap(folder, whole, chunk, at, damage):
    content, ends = whole
    # A clock offset of 24 bytes comes first; then length, tag, stream id and count take 10.
    at += ends[chunk - 1] + 24
    (folder / "hit.xdf").write_bytes(content[:at] + damage + content[at + 1 :])
    recording = open_recording(folder / "hit.xdf")
    read = samples(recording)
    assert len(read) >= len(DATA) - 2 * ROWS
    assert np.array_equal(read, DATA[(read[:, 0] // 2).astype(int)])
    assert recording.duration_s == pytest.approx(6)


@settings(max_examples=150)
@given(share=st.floats(0, 1), damage=st.binary(min_size=1, max_size=9))
def test_damage_anywhere_never_crashes_or_takes_much_memory(folder, whole, share, damage):
    content, _ = whole
    at = round(share * len(content))
    (folder / "hit.xdf").write_bytes(content[:at] + damage + content[at + len(damage) :])
    tracemalloc.start()
    try:
        count = len(samples(open_recording(folder / "hit.xdf")))
    except InputError:
        count = 0
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert count <= len(DATA)
    assert peak < 2**25


def test_zeros_after_a_power_cut_are_passed_over(tmp_path, whole):
    content, ends = whole
    (tmp_path / "a.xdf").write_bytes(content[: ends[5]] + bytes(4096))
    assert np.array_equal(samples(open_recording(tmp_path / "a.xdf")), DATA[:60])


@pytest.mark.parametrize("compress", [gzip.compress, zlib.compress])
def test_a_packed_file_reads_whole_from_the_middle_and_cut_short(tmp_path, whole, compress):
    packed = compress(whole[0], 0)
    (tmp_path / "a.xdf.gz").write_bytes(packed)
    assert np.array_equal(samples(open_recording(tmp_path / "a.xdf.gz"), 2.25), DATA[45:])
    (tmp_path / "b.xdfz").write_bytes(packed[: whole[1][5] + 40])
    cut = open_recording(tmp_path / "b.xdfz")
    assert np.array_equal(samples(cut), DATA[:60])
    assert "cut short" in notes(cut)
