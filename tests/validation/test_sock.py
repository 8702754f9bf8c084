"""Real sock and catheter recordings, through the whole engine."""

import numpy as np
from scipy.io import loadmat

from torsoscope.core.analysis import Analysis
from torsoscope.core.montage import Electrode, Montage
from torsoscope.core.results import Beat
from torsoscope.runs.analyze import Reading
from torsoscope.sources import open_recording

# Types of `ts.fids`.
ACTIVATION, RECOVERY = 10, 13


def beats_of(recording, group=None):
    analysis = None
    if group:
        electrodes = (Electrode(c.label, group=group) for c in recording.description.channels)
        analysis = Analysis(montage=Montage(tuple(electrodes)))
    return [r for r in Reading(recording, analysis, 0.0, None).results() if isinstance(r, Beat)]


def test_utah_sock_times_are_within_5_ms_of_the_labs_marks(data):
    path = data / "utah_sock490" / "rsm10jan01-cs-0004.mat"
    beat = beats_of(open_recording(path), "sock")[0]
    # The marks are frames of 1 ms, counted from 1.
    marks_ms = {f["type"]: f["value"] - 1 for f in loadmat(path, simplify_cells=True)["ts"]["fids"]}
    for column, kind in (("activation_ms", ACTIVATION), ("repolarization_ms", RECOVERY)):
        errors_ms = np.abs(1000 * beat.qrs_on_s + beat.measured.per_lead[column] - marks_ms[kind])
        found = np.isfinite(errors_ms)
        print(f"{column}: {found.mean():.1%} found, median error {np.nanmedian(errors_ms):.1f} ms")
        assert found.mean() > 0.9
        assert np.median(np.where(found, errors_ms, np.inf)) <= 5


def test_calibration_sines_get_no_times(data):
    beats = beats_of(open_recording(data / "utah_egm" / "Run0001.mat", unit="mV"), "catheter")
    found = np.isfinite(
        [beat.measured.per_lead.get("activation_ms", [np.nan] * 100) for beat in beats]
    )
    assert not found[:, 3::4].any()
    assert found.any(axis=0).sum() >= 60


def test_unconnected_catheter_channels_get_no_times(data):
    beats = beats_of(open_recording(data / "eplab" / "prucka.txt"))
    times_ms = np.array(
        [
            b.measured.per_lead["activation_ms"]
            for b in beats
            if b.measured.per_lead.get("activation_ms") is not None
        ]
    )
    assert times_ms.shape[0] >= 6
    assert np.isnan(times_ms[:, 4:]).all()


def test_bipoles_activate_alike_in_every_beat_of_avnrt_and_have_no_repolarization_time(data):
    beats = beats_of(open_recording(data / "eplab" / "bard-avnrt.txt"))[1:5]
    times_ms = np.array([beat.measured.per_lead["activation_ms"] for beat in beats])
    assert np.median(np.ptp(times_ms, axis=0)) < 3
    assert all("repolarization_ms" in beat.measured.reasons for beat in beats)
