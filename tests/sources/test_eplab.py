import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sources.reading import labels, notes, samples, types
from torsoscope.core.errors import InputError
from torsoscope.sources import open_recording

COUNTS = np.random.default_rng(0).integers(-32768, 32768, (20, 3))
MILLIVOLTS = COUNTS * [5, 0.5, 5] / 32768
LABSYSTEM = (
    "[Header]\nPatient: Secret Name\nSamples per channel: 20\nData Format 1\nSample Rate: 2000Hz\n"
    + "".join(
        f"Channel #:  {number}\nLabel: {label}\nRange: {span}\nHigh: 1kHz\nSample rate: 2000Hz\n"
        for number, (label, span) in enumerate(
            [("aVF", "5mv "), ("HIS d", ".5mv"), ("Stim 1", "5mv")]
        )
    )
    + "Channel paced: 2\n\n[Data]\n"
    + "".join(",".join(map(str, row)) + "\n" for row in COUNTS)
)
INFO = (
    "Patient = Secret, Name\nPoints for Each Channel = 20\nData Sampling Rate = 977 points/second\n"
    "Channel Number  Channel Label\n7      V1\n49      ABL d\n13      P1\n"
)


def labsystem(folder, text, encoding="utf-8"):
    (folder / "lab.txt").write_bytes(text.encode(encoding))
    return open_recording(folder / "lab.txt")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LABSYSTEM, "utf-8"),
        (LABSYSTEM.replace("\n", "\r\n"), "utf-16"),
        (LABSYSTEM.replace(",", ";").replace("\n", ";;\n"), "utf-8"),
    ],
    ids=["plain", "Windows", "spreadsheet"],
)
def test_labsystem_counts_become_millivolts_by_each_channels_range(tmp_path, text, encoding):
    recording = labsystem(tmp_path, text, encoding)
    np.testing.assert_allclose(samples(recording), MILLIVOLTS)
    assert recording.description.fs == 2000
    assert types(recording) == ["ECG", "catheter", "AUX"]
    assert "Secret" not in repr(recording.description)


@settings(max_examples=80)
@given(size=st.integers(1, len(LABSYSTEM)))
def test_a_labsystem_export_cut_anywhere_gives_true_rows_or_is_refused(tmp_path_factory, size):
    try:
        recording = labsystem(tmp_path_factory.getbasetemp(), LABSYSTEM[:size])
    except InputError:
        assert LABSYSTEM[:size].partition("[Data]\n")[2].count("\n") < 3
    else:
        read = samples(recording)
        np.testing.assert_allclose(read, MILLIVOLTS[: len(read)])
        assert len(read) == 20 or "cut short" in notes(recording)


def test_mixed_rates_are_refused(tmp_path):
    with pytest.raises(InputError, match="mixes sampling rates"):
        labsystem(tmp_path, LABSYSTEM.replace("rate: 2000", "rate: 1000", 1))


@pytest.mark.parametrize(("name", "decimal"), [("run.txt", "."), ("run.inf", ",")])
def test_cardiolab_opens_by_either_file(tmp_path, name, decimal):
    rows = "".join("".join(f"{value:.3f} " for value in row) + "\n" for row in MILLIVOLTS)
    (tmp_path / "run.txt").write_text(rows.replace(".", decimal))
    (tmp_path / "run.inf").write_text(INFO)
    recording = open_recording(tmp_path / name)
    np.testing.assert_allclose(samples(recording), MILLIVOLTS, atol=5e-4)
    assert recording.description.fs == 977
    assert labels(recording) == ["V1", "ABL d", "P1"]
    assert types(recording) == ["ECG", "catheter", "AUX"]
    assert "Secret" not in repr(recording.description)


def test_cardiolab_files_that_do_not_belong_together_are_refused(tmp_path):
    (tmp_path / "run.txt").write_text("0.1 0.2\n" * 20)
    (tmp_path / "run.inf").write_text(INFO)
    with pytest.raises(InputError, match="2 numbers for 3 channels"):
        open_recording(tmp_path / "run.txt")
