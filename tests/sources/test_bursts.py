"""Senders that stamp samples as they arrive, a burst at a time."""

import numpy as np
import pytest

from tests.sources.reading import notes, placed
from tests.sources.test_xdf_foreign import FS, header, marker, numbers, opened
from torsoscope.core.stream import Chunk, Gap
from torsoscope.sources.gaps import GapFinder, GapSplitter

# How long before the burst's arrival each of its samples is stamped, in samples.
STYLES = {
    "on arrival": lambda count: np.arange(count)[::-1] / 200,
    "counted back": lambda count: np.arange(count)[::-1],
    "in packets": lambda count: 11 - np.arange(count) % 12,
}


def bursts(style, count, jitter_s, seconds=40, true_fs=FS):
    """The last burst is cut short, as by the end of a recording."""
    rng, total = np.random.default_rng(count), seconds * FS
    ends = np.arange(count, total + count, count)
    arrivals = 1000 + ends / true_fs + rng.uniform(0, jitter_s, len(ends))
    stamps = np.maximum.accumulate(arrivals)[:, None] - STYLES[style](count) / FS
    return stamps.ravel()[:total]


def as_file(folder, stamps, per_chunk):
    chunks = (numbers(1, stamps[at : at + per_chunk]) for at in range(0, len(stamps), per_chunk))
    return opened(folder, header(1, "ecg"), *chunks)


@pytest.mark.parametrize("jitter_s", [0, 0.03, 0.12])
@pytest.mark.parametrize("count", [24, 96, 216])
@pytest.mark.parametrize("style", STYLES)
def test_bursts_are_no_gap_and_no_other_rate_but_a_loss_among_them_is_found(style, count, jitter_s):
    stamps = bursts(style, count, jitter_s)
    whole = GapFinder(FS)
    assert whole.feed(stamps) + whole.finish() == []
    assert whole.rate.other_hz(0.01) is None

    lost_at = count * (25 * FS // count)
    stamps[lost_at:] += 0.4
    found = []
    for cuts in ([], range(7, len(stamps), 53)):
        finder = GapFinder(FS)
        found.append([step for piece in np.split(stamps, cuts) for step in finder.feed(piece)])
    [step] = found[0]
    assert found[1] == [step]
    assert (step.index, step.step_s) == (lost_at, pytest.approx(0.4, abs=0.03 + jitter_s))


def test_each_burst_is_passed_on_as_soon_as_it_is_whole():
    splitter = GapSplitter(FS)
    for stamps in np.split(bursts("on arrival", 100, 0.03), 80):
        released = splitter.feed(Chunk(np.zeros((100, 1)), stamps))
        assert sum(len(chunk.data) for chunk in released) == 100


@pytest.mark.parametrize("per_chunk", [96, 100, 192, 500, 7])
def test_a_file_of_bursts_has_its_true_length_however_it_is_chunked(tmp_path, per_chunk):
    recording = as_file(tmp_path, bursts("on arrival", 96, 0, seconds=20), per_chunk)
    assert not [item for _, item in placed(recording.items()) if isinstance(item, Gap)]
    assert recording.duration_s == 20
    assert "Hz" not in notes(recording)


def test_a_rate_that_is_truly_another_shows_through_bursts(tmp_path):
    recording = as_file(tmp_path, bursts("on arrival", 100, 0, true_fs=205), 128)
    assert "205 Hz" in notes(recording)


def test_a_marker_lands_inside_its_burst(tmp_path):
    stamps = bursts("on arrival", 96, 0, seconds=5)
    signal = [numbers(1, stamps[at : at + 50]) for at in range(0, len(stamps), 50)]
    marks = [marker(2, 1000 + t_s, "S1") for t_s in (1.0, 1.3, 2.39)]
    recording = opened(tmp_path, header(1, "ecg"), header(2, "pacer", "string", 0), *signal, *marks)
    times_s = [at / FS + item.offset_s for at, item in placed(recording.items())]
    assert times_s == pytest.approx([1.0, 1.3, 2.39], abs=2 / FS)
