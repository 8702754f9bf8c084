import subprocess
import sys

import numpy as np

from tests.feeding import column, describe, feed, fibrillation, windows_of
from torsoscope import Beat, Engine
from torsoscope.core.results import Trace


def test_no_kernel_is_left_to_compile_once_data_flows():
    command = [sys.executable, "-m", "tests.engine.unwarmed"]
    assert subprocess.check_output(command, text=True).strip() == ""


def test_an_engine_without_beats_gives_the_same_traces_and_vf_markers():
    description, mv = describe(20, 1000), fibrillation(20, 1000, 5)
    whole, engine = feed(description, mv), Engine(description, beats=False)
    early = engine.feed(mv) + engine.finish()
    assert not any(isinstance(result, Beat) for result in early)
    assert {window.rhythm for window in windows_of(early)} == {"unknown"}
    for name in ("ndi_pct", "amplitude_mv", "cycle_length_ms", "dominant_frequency_hz"):
        ours, theirs = (column(windows_of(results), name) for results in (early, whole))
        assert np.isfinite(ours[-1])
        np.testing.assert_array_equal(ours, theirs)
    ours, theirs = ([r.surface for r in rs if isinstance(r, Trace)] for rs in (early, whole))
    np.testing.assert_array_equal(np.vstack(ours), np.vstack(theirs))
