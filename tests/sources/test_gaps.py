import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from torsoscope.core.stream import Chunk, Gap
from torsoscope.sources.gaps import GapFinder, GapSplitter

FS = 2048
JITTER_S = 0.01


def stamps(seconds=10, true_fs=FS, seed=0):
    """As the BioSemi app stamps: each chunk of about 27 samples is off by some milliseconds."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(10, 45, size=seconds * FS // 10)
    jitter = np.repeat(rng.uniform(-JITTER_S, JITTER_S, len(sizes)), sizes)[: seconds * FS]
    return 5000 + np.arange(seconds * FS) / true_fs + jitter


def steps(values, cuts=()):
    finder = GapFinder(FS)
    found = [step for piece in np.split(values, cuts) for step in finder.feed(piece)]
    return [(step.index, step.step_s) for step in found + finder.finish()]


def shifted(values, *jumps):
    for index, by_s in jumps:
        values[index:] += by_s
    return values


@pytest.mark.parametrize("true_fs", [FS, 1.01 * FS, 0.99 * FS])
def test_jitter_and_drift_are_no_gap(true_fs):
    assert steps(stamps(60, true_fs)) == []


@pytest.mark.parametrize("off_s", [0.3, 5, -0.3, -5, np.nan, np.inf])
@pytest.mark.parametrize("start", [5000, 5120])
def test_one_badly_stamped_chunk_is_no_gap(off_s, start):
    values = stamps()
    values[start : start + 40] += off_s
    assert steps(values) == []


def test_a_backlog_stamped_as_it_was_sent_is_no_gap():
    values = stamps()
    values[FS : 4 * FS] = values[4 * FS]
    assert steps(values) == []


def test_samples_stamped_in_bursts_are_no_gap():
    assert steps(np.ceil(np.arange(1, 10 * FS) / FS / 0.2) * 0.2) == []


@pytest.mark.parametrize(
    "jumps",
    [
        [(7001, 0.08)],
        [(7001, 3600)],
        [(7001, -1000)],
        [(1, 0.5)],
        [(7001, 0.5), (7101, 0.3)],
        [(10 * FS - 50, 0.5)],
    ],
)
def test_each_lasting_step_is_found_at_its_sample(jumps):
    found = steps(shifted(stamps(), *jumps))
    assert [index for index, _ in found] == [index for index, _ in jumps]
    assert [by_s for _, by_s in found] == pytest.approx([j[1] for j in jumps], abs=2 * JITTER_S)


def test_stamps_that_are_all_missing_or_equal_are_no_gap():
    assert steps(np.full(5 * FS, np.nan)) == []
    assert steps(np.zeros(5 * FS)) == []


@given(
    jumps=st.lists(st.tuples(st.integers(0, 3 * FS), st.floats(-2, 2)), max_size=5),
    cuts=st.lists(st.integers(0, 3 * FS), max_size=60).map(sorted),
)
def test_the_steps_do_not_depend_on_the_size_of_the_pieces(jumps, cuts):
    values = shifted(stamps(3), *jumps)
    assert steps(values, cuts) == steps(values)


def test_no_sample_after_a_gap_is_released_before_the_gap_and_none_is_lost():
    values, numbers = shifted(stamps(3), (3000, 0.2)), np.arange(3 * FS)[:, None]
    splitter, items = GapSplitter(FS), []
    for start in range(0, len(values), 27):
        released = splitter.feed(Chunk(numbers[start : start + 27], values[start : start + 27]))
        if start + 27 <= 3000:
            assert sum(len(chunk.data) for chunk in released) == 27
        items += released
    (place,) = (i for i, item in enumerate(items) if isinstance(item, Gap))
    assert (items[place - 1].data[-1], items[place + 1].data[0]) == (2999, 3000)
    assert items.pop(place).duration_s == pytest.approx(0.2, abs=JITTER_S)
    np.testing.assert_array_equal(np.concatenate([chunk.data for chunk in items]), numbers)
    np.testing.assert_array_equal(np.concatenate([chunk.stamps for chunk in items]), values)
