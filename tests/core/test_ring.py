import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from torsoscope.core.ring import RingBuffer


@given(st.lists(st.integers(0, 17), max_size=30))
def test_a_view_holds_the_newest_rows_whatever_the_appends(sizes):
    ring, everything = RingBuffer(17, 2), np.arange(2.0 * sum(sizes)).reshape(-1, 2)
    for size in sizes:
        ring.append(everything[ring.stop : ring.stop + size])
        view = ring.view(ring.start, ring.stop)
        assert view.flags.c_contiguous
        np.testing.assert_array_equal(view, everything[max(0, ring.stop - 17) : ring.stop])


@pytest.mark.parametrize("span", [(1, 4), (3, 7)])
def test_samples_that_it_does_not_hold_are_refused(span):
    ring = RingBuffer(4, 1)
    ring.append(np.zeros((3, 1)))
    ring.append(np.zeros((3, 1)))
    with pytest.raises(IndexError):
        ring.view(*span)


@given(st.lists(st.tuples(*[st.integers(0, 17)] * 3), max_size=30))
def test_any_view_is_right_and_stays_so_until_its_samples_leave(steps):
    ring, everything = RingBuffer(17, 1), np.arange(600.0)[:, None]
    views = []
    for size, one, other in steps:
        ring.room(size)[:] = everything[ring.stop : ring.stop + size]
        ring.advance(size)
        start, stop = sorted(max(ring.start, ring.stop - back) for back in (one, other))
        views.append((start, stop, ring.view(start, stop)))
        for start, stop, view in views:
            if start >= ring.start:
                np.testing.assert_array_equal(view, everything[start:stop])
