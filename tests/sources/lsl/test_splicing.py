"""What only a faulty sender does, and takes too long to wait for."""

from types import SimpleNamespace

import numpy as np
import pytest

from torsoscope.core.stream import Channel, Chunk, Gap, StreamDescription
from torsoscope.sources.channels.stream_xml import description_xml
from torsoscope.sources.lsl.library import local_clock
from torsoscope.sources.lsl.splicing import Splicer

FS = 500


def delivered(stamps):
    """The items that come of these stamps, and the problems that stand at the end."""
    items, problems = [], {}
    sink = SimpleNamespace(
        begin=lambda *_: None, put=lambda item, *_: items.append(item), problem=problems.__setitem__
    )
    connection = SimpleNamespace(
        header_xml=description_xml(StreamDescription("One", FS, (Channel("A"),))),
        header_readable=True,
        offset_s=0.0,
        is_on_this_machine=True,
        stream=SimpleNamespace(format=1),
    )
    splicer = Splicer(connection, sink)
    for piece in np.split(stamps, len(stamps) // 10):
        splicer.add(Chunk(np.zeros((10, 1)), piece))
    splicer.release()
    return items, [line for line in problems.values() if line]


@pytest.mark.parametrize(("true_fs", "warnings"), [(500.5, 0), (512, 1), (470, 1)])
def test_a_rate_other_than_the_declared_one_is_warned_of(true_fs, warnings):
    _, problems = delivered(local_clock() + np.arange(12 * FS) / true_fs)
    assert len(problems) == warnings
    assert all(f"stamped at {true_fs} Hz" in line for line in problems)


def test_samples_that_keep_coming_late_are_warned_of():
    _, (line,) = delivered(local_clock() - 20 + np.arange(6 * FS) / FS)
    assert "after their stamps" in line


def test_a_clock_that_jumps_a_day_ahead_does_not_take_the_time_axis_with_it():
    stamps = np.arange(2 * FS) / FS
    stamps[FS:] += 86_400
    items, _ = delivered(stamps)
    assert [item.duration_s for item in items if isinstance(item, Gap)] == [0]
    assert sum(len(item.data) for item in items if isinstance(item, Chunk)) == 2 * FS
