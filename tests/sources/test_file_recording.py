import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.sources.reading import placed, samples
from torsoscope.core.stream import Action, Channel, Chunk, Gap, StreamDescription
from torsoscope.sources.file_recording import FileRecording, Segment

SLOW = StreamDescription("slow", 100.0, (Channel("A"), Channel("B")))
FAST = StreamDescription("fast", 200.0, SLOW.channels)
ACTIONS = [
    (10, Action("phase", "Baseline")),
    (20, Action("exclude", "A")),
    (30, Action("note", "over and done")),
    (40, Action("phase", "Dof")),
]


def segment(description, times, marks=()):
    """Each sample holds its own time."""
    data = np.column_stack([times, times])
    return Segment.sliced(description, len(data), lambda start, stop: data[start:stop], marks, 37)


@pytest.fixture(scope="module")
def recording():
    """Samples from 0 to 1 s and from 3 to 4 s, then a faster second."""
    marks = [*ACTIONS, (100, Gap(2.0)), (150, Action("baseline"))]
    return FileRecording(
        segment(SLOW, np.r_[0:100, 300:400] / 100, marks), segment(FAST, np.r_[800:1000] / 200)
    )


def test_duration_and_baseline_times_count_gaps(recording):
    assert recording.duration_s == 5
    assert recording.baselines_s == (3.5,)


@given(start=st.integers(0, 499), length=st.integers(1, 500))
def test_a_span_holds_exactly_the_samples_of_those_times(recording, start, length):
    start_s, end_s = start / 100, (start + length) / 100
    times = samples(recording)[:, 0]
    chunks = [
        item.data[:, 0] for item in recording.items(start_s, end_s) if isinstance(item, Chunk)
    ]
    wanted = times[(times > start_s - 1e-9) & (times < end_s - 1e-9)]
    assert np.array_equal(np.concatenate([[], *chunks]), wanted)


def test_a_late_start_first_gives_the_actions_still_in_force(recording):
    assert placed(recording.items(0.5, 0.9)) == [(0, ACTIONS[3][1]), (0, ACTIONS[1][1])]


def test_a_start_inside_a_gap_gives_the_rest_of_it(recording):
    gaps = [item for item in recording.items(2.5) if isinstance(item, Gap)]
    assert [gap.duration_s for gap in gaps] == [0.5]


def test_a_start_in_a_later_segment_gives_its_description_first(recording):
    assert next(recording.items(4.5)) == FAST


def test_chunks_hold_at_most_ten_seconds():
    whole = Segment.sliced(SLOW, 2500, lambda start, stop: np.zeros((stop - start, 2)))
    chunks = FileRecording(whole).items()
    assert [len(chunk.data) for chunk in chunks] == [1000, 1000, 500]
