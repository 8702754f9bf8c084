"""Every public recording goes through `analyze` and `report`: a minute of each long one.

With `-rP`, each set prints its share of beats with a T wave, for docs/internals/validation.md.
"""

import gc

import pytest

import torsoscope
from torsoscope import InputError
from torsoscope.report import write_report

MINUTE = {"end_s": 60}
# By folder: its recordings, and what they do not state.
SETS = {
    **{
        name: ("*.hea", {})
        for name in (
            "cinc2015", "cudb", "defibrillator", "mitdb", "nstdb", "qtdb", "twadb", "vfdb",
        )
    },
    "biopac": ("*.acq", {}),
    "cinc2011": ("[0-9]*.txt", {"fs": 500, "unit": "5 uV"}),
    "eplab": ("*.txt", {}),
    "formats": ("*.[bex]df", {"unit": "uV"}),
    "ludb": ("*.hea", {"unit": "uV"}),
    "paced12": ("*.mat", {"stream": "ECG12Lead", "unit": "uV"}),
    "physiozoo": ("*.hea", {}),
    "ptb": ("*.[hm][ea][at]", {"unit": "mV"}),
    "utah_egm": ("*.mat", {"fs": 1000, "unit": "mV"}),
    "utah_sock490": ("*.mat", {"fs": 1000, "unit": "mV"}),
    "utah_tank": ("*.mat", {"fs": 1000, "unit": "uV"}),
}  # fmt: skip
# Test files of formats, at 10 Hz or less.
TOO_SLOW = ("minimal.xdf", "empty_streams.xdf")
# The least share of beats with a T end, in sets of hearts that are mostly at rest.
LEAST_SHARE = {"ludb": 0.85, "qtdb": 0.9, "mitdb": 0.8, "physiozoo": 0.85, "ptb": 0.9}


def test_no_set_is_forgotten(data):
    # Of Open Ephys there is only a header.
    assert {path.name for path in data.iterdir() if path.is_dir()} - {"open_ephys"} <= set(SETS)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.xdist_group(f"every-{name}")) for name in SETS]
)
def test_every_recording_is_analysed_and_reported(data, tmp_path, name):
    pattern, options = SETS[name]
    paths = sorted((data / name).glob(pattern))
    assert paths
    gc.freeze()  # each report's figures set off a collection, over all that the tests imported
    n_beats = n_waves = 0
    for path in paths:
        preset = path.name.partition("_")[0] if name == "physiozoo" else "human"
        folder = tmp_path / path.name
        if path.name in TOO_SLOW:
            with pytest.raises(InputError, match="Hz"):
                torsoscope.analyze_into(folder, path, **options)
            continue
        torsoscope.analyze_into(folder, path, preset=preset, **MINUTE, **options)
        html = write_report(folder).read_text("utf-8")
        assert "Only part of a table" not in html, path.name
        assert "No average beat" not in html, path.name
        beats = torsoscope.open_run(folder)["beats"]
        assert all(beat["reason"] for beat in beats if beat["t_end_s"] is None), path.name
        n_beats += len(beats)
        n_waves += sum(beat["t_end_s"] is not None for beat in beats)
    share = n_waves / max(1, n_beats)
    print(f"{name}: {len(paths)} recordings, {n_beats} beats, {100 * share:.1f} % with a T wave")
    assert share >= LEAST_SHARE.get(name, 0)
