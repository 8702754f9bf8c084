import numpy as np
import pytest
from scipy import signal

from torsoscope.engine.rhythm.history import FS, HIGHPASS_HZ, resample


@pytest.mark.parametrize("fs", [200, 360, 512, 2048])
def test_every_rate_gives_the_high_passed_wave_without_its_offset(fs):
    def wave(t_s):
        return 20 + np.sin(2 * np.pi * 3 * t_s) ** 3

    out, state = np.empty((4 * FS, 1)), np.full((4, 1), np.nan)
    mv = wave(np.arange(5 * fs) / fs)[:, None]
    resample(mv, 0.0, fs / FS, state, out[:7])
    resample(mv, 7 * fs / FS, fs / FS, state, out[7:])
    high_pass = signal.butter(2, HIGHPASS_HZ, "highpass", fs=FS)
    expected = signal.lfilter(*high_pass, wave(np.arange(4 * FS) / FS) - 20)
    assert out[:, 0] == pytest.approx(expected, abs=0.015)
