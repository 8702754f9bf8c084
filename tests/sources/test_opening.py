import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from torsoscope.core.errors import InputError
from torsoscope.sources import open_recording
from torsoscope.sources.channels.labels import unique_labels


@pytest.mark.parametrize("ending", ["xdf", "xdfz", "bdf", "hea", "mat", "npy", "npz", "csv", "inf"])
@pytest.mark.parametrize("content", [b"", b"Dear colleague,\n", bytes(range(256)) * 9])
def test_a_file_that_is_not_what_its_name_says_is_refused_in_one_line(tmp_path, ending, content):
    path = tmp_path / f"run.{ending}"
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"^[^\n]*run\.[^\n]*$"):
        open_recording(path, fs=500, unit="mV")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("absent.xdf", {}, "does not exist"),
        (".", {}, "is a folder"),
        ("run.docx", {}, "not a known kind"),
        ("run.docx", {"fs": 0}, "no sampling rate"),
        ("run.docx", {"unit": "mmHg"}, "no voltage"),
    ],
)
def test_wrong_paths_and_options_name_their_cause(tmp_path, name, options, cause):
    (tmp_path / "run.docx").write_text("x")
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / name, **options)


@given(st.lists(st.sampled_from(["", "1", "2", "ECG", "ecg", "ECG (2)", "V1"]), max_size=12))
def test_labels_become_unique_and_those_that_were_stay(given_labels):
    unique = unique_labels(given_labels)
    assert len({label.casefold() for label in unique}) == len(given_labels)
    assert {label.casefold() for label in given_labels} - {""} <= {u.casefold() for u in unique}


def test_recording_and_xdf_reading_import_no_heavy_library():
    code = (
        "import sys, torsoscope.sources.xdf.reader, torsoscope.sources.xdf.writer,"
        " torsoscope.sources.channels.montage_file;"
        "print({'pandas', 'scipy', 'h5py', 'wfdb', 'pylsl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
