import numpy as np
import pytest

from torsoscope.engine.beats.frames import Frames


def test_the_last_frames_are_kept_however_they_arrive():
    rng = np.random.default_rng(0)
    signal, frames = rng.normal(size=(2000, 3)), Frames(10, 3)
    for count in rng.integers(0, 11, 200):
        fresh = signal[frames.stop : frames.stop + count]
        frames.grow(count)[:] = fresh
        start = max(0, frames.stop - 10)
        assert np.array_equal(frames.view(start, frames.stop), signal[start : frames.stop])
    with pytest.raises(IndexError):
        frames.view(start - 1, frames.stop)
