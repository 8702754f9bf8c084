import numpy as np
import pytest

from tests.feeding import describe, feed, windows_of
from torsoscope.engine.episodes.clean_windows import CleanWindows


def test_a_portions_mean_frequency_holds_nothing_from_outside_it():
    t_s = np.arange(5000) / 500
    inside = (t_s >= 3) & (t_s < 7)
    mv = np.where(inside, np.sin(2 * np.pi * 5 * t_s), 100 * np.sin(2 * np.pi * 9 * t_s))
    clean = CleanWindows()
    for window in windows_of(feed(describe(1, 500), mv[:, None], raw=True)):
        clean.add(window)
    assert clean.means(3, 7)["dominant_frequency_hz"] == pytest.approx(5, abs=0.02)
    assert clean.means(3, 7)["regularity"] > 0.98
