import itertools

import numpy as np
from scipy.ndimage import correlate1d

from tests.engine.delineation.driving import empty_signals
from torsoscope.engine.beats.bands import Bands, _wavelets

FS, QRS_S, WATCHED = 500.0, 0.09, np.array([2, 0])


def test_rings_that_have_wrapped_many_times_hold_what_plain_filtering_gives():
    mv = np.random.default_rng(0).normal(size=(20_000, 3))
    signals = empty_signals(3, FS)
    bands = Bands(signals, WATCHED, QRS_S, 0)
    filtered = [
        correlate1d(mv[:, WATCHED], taps, 0, mode="nearest") for taps in _wavelets(QRS_S * FS).T
    ]
    frames = np.hstack(filtered)[:: round(FS / bands.frame_rate)]
    expected = np.sqrt(correlate1d(frames**2, bands.window, 0, mode="nearest"))
    steps = itertools.cycle((25, 1, 310, 26))
    while signals.ecg.stop < len(mv):
        signals.ecg.append(mv[signals.ecg.stop :][: next(steps)])
        bands.advance(signals.ecg.stop, final=signals.ecg.stop == len(mv))
        held = expected[bands.oldest : bands.n_frames]
        np.testing.assert_allclose(bands.since(bands.oldest), held, atol=1e-12)
    assert bands.n_frames == len(expected) > 4 * len(bands.rms)
