"""CSV and TSV signals, as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sources.reading import labels, notes, placed, samples, types
from torsoscope.core.errors import InputError
from torsoscope.sources import open_recording

VALUES = np.random.default_rng(0).normal(0, 2, (60, 2)).round(3)
ROWS = [f"{at / 500:.3f},{a:.3f},{b:.3f}" for at, (a, b) in enumerate(VALUES)]
BODY = "\n".join(ROWS) + "\n"
HEADER = "time (s),I (µV),II (µV)\n"
CLEAN = HEADER + BODY

SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", "  ").replace(".", ","),
    "quoted": "".join(
        '"' + line.replace(",", '","').replace(".", ",") + '"\n' for line in CLEAN.splitlines()
    ),
    "titles": "Patient: Secret Name,,\n2024,,\nTank run, second day\n\n" + CLEAN,
    "empty rows": HEADER + "\n" + BODY.replace("\n", "\n,,\n\n"),
    "trailing delimiters": HEADER + BODY.replace("\n", ",\n"),
    "comment header": "# " + CLEAN,
    "units row": "'Elapsed time','I','II'\n'seconds','uV','uV'\n" + BODY,
    "suffixed units": "TIME_S,I_uV,II_uV\n" + BODY,
    "bare time": "t,I [uV],II [uV]\n" + BODY,
    "index and time": "," + HEADER + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS)),
    "row numbers of R": HEADER + "".join(f'"{n}",{row}\n' for n, row in enumerate(ROWS, 1)),
    "clock times": HEADER + "".join(f"12:30:0{row}\n" for row in ROWS),
    "ISO times": HEADER + "".join(f"2024-05-01 12:30:0{row}\n" for row in ROWS),
    "milliseconds": "ms,I uV,II uV\n"
    + "".join(f"{2 * n}{row[5:]}\n" for n, row in enumerate(ROWS)),
    "rate in a title": "Sampling rate: 500 Hz\nI/uV,II/uV\n"
    + "".join(f"{row[6:]}\n" for row in ROWS),
    "text column": HEADER.replace("\n", ",rhythm\n") + BODY.replace("\n", ",sinus rhythm\n"),
    "joined files": HEADER + "\n".join(ROWS[:30]) + "\n" + HEADER + "\n".join(ROWS[30:]),
    "typographic minus": CLEAN.replace("-", "−"),
    "closing line": CLEAN + "End of export\n",
    "text column named like a title": "subject," + HEADER + "".join(f"pig,{row}\n" for row in ROWS),
    "placeholders under the header": HEADER + "s,-,-\n" + BODY,
}


def opened(folder, content, **options):
    (folder / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return open_recording(folder / "a.csv", **options)


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_files_result(tmp_path, form):
    recording = opened(tmp_path, SAME[form])
    assert np.array_equal(samples(recording), VALUES)
    assert (recording.description.fs, recording.duration_s) == (500, 0.12)
    assert labels(recording) == ["I", "II"]
    assert {channel.unit for channel in recording.description.channels} <= {"µV", "uV"}
    assert "Secret" not in repr(recording.description)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace(".", ","), "3 names above rows of 6 cells"),
        (CLEAN.replace(ROWS[0], "0.000,Secret,1"), "line 2, column 2 is not a number"),
        (CLEAN.replace(ROWS[20], "#DIV/0!,1,1"), "line 22, column 1 is not a number"),
        (CLEAN.replace(ROWS[20], "0.040,1"), "line 22 has 2 cells"),
        (CLEAN.replace(ROWS[20], "1e308,1,1"), "Sample 21 .* has no time"),
        (CLEAN.replace(ROWS[20], ",1,1"), "Sample 21 .* has no time"),
        (HEADER + "\n".join(ROWS[::-1]), "uneven or out of order"),
        (HEADER + BODY.replace("\n", " uV\n"), "unit in every cell"),
        ("I\tII\n" + "1,234\t2,345\n" * 20, "decimal mark or a thousands separator"),
        ("5,125\n7,25\n" * 20, "two columns, or one with decimal commas"),
        (("0.5," * 200 + "1\n") * 12, "row per sample"),
        (HEADER, "no rows of numbers"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_faulty_or_ambiguous_file_names_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause) as raised:
        opened(tmp_path, content, fs=500, unit="mV")
    assert "Secret" not in str(raised.value)


def test_an_index_is_no_time_and_counts_are_no_unit(tmp_path):
    content = "".join(f"{n},{n % 7},{-n % 5}\n" for n in range(50))
    with pytest.raises(InputError, match="--fs"):
        opened(tmp_path, content)
    with pytest.raises(InputError, match="--unit"):
        opened(tmp_path, content, fs=500)
    recording = opened(tmp_path, content, fs=500, unit="5 uV")
    assert labels(recording) == ["1", "2"]
    assert samples(recording)[:2].tolist() == [[0, 0], [1, 4]]


def test_a_title_above_one_column_is_no_label(tmp_path):
    content = "Patient Secret Name\n" + "0,05\n-0,5\n1\n" * 9
    recording = opened(tmp_path, content, fs=500, unit="mV")
    assert labels(recording) == ["1"]
    assert samples(recording).ravel().tolist() == [0.05, -0.5, 1] * 9


@pytest.mark.parametrize("header", ["time,193,194,195,196", ",0,1,2,3"])
def test_channels_may_be_numbered(tmp_path, header):
    content = header + "\n" + BODY.replace("\n", ",0.5,0.5\n")
    recording = opened(tmp_path, content, unit="mV")
    assert labels(recording) == header.split(",")[1:]
    assert np.array_equal(samples(recording)[:, :2], VALUES)


def test_empty_cells_are_missing_and_other_columns_are_typed(tmp_path):
    content = "II (mV),Trigger,LV (mmHg)\n" + "0.5,0,80\n,1,NaN\n" * 9
    recording = opened(tmp_path, content, fs=500)
    assert types(recording) == ["", "Trigger", "AUX"]
    np.testing.assert_equal(samples(recording)[:2], [[0.5, 0, 80], [np.nan, 1, np.nan]])


@pytest.mark.parametrize(
    ("fs", "form"), [(360, ".3f"), (977, ".3f"), (2048, ".3f"), (512.5, ".6g")]
)
def test_rounded_times_give_the_true_rate_and_only_true_gaps(tmp_path, fs, form):
    rows = np.r_[0:35_000, 35_100:36_000]
    content = "time,II\n" + "".join(f"{row / fs:{form}},{row}\n" for row in rows)
    recording = opened(tmp_path, content, unit="mV")
    assert recording.description.fs == pytest.approx(fs, rel=1e-5)
    ((at, gap),) = placed(recording.items())
    assert (at, gap.duration_s) == (35_000, pytest.approx(100 / fs, abs=1e-3))
    assert np.array_equal(samples(recording, 34_000 / fs)[:, 0], rows[34_000:])


def test_the_files_own_rate_and_unit_win_visibly(tmp_path):
    recording = opened(tmp_path, CLEAN, fs=250, unit="mV")
    assert recording.description.fs == 500
    assert "--fs 250 was not used" in notes(recording)
    assert "--unit mV was not used" in notes(recording)


@settings(max_examples=80)
@given(size=st.integers(0, len(CLEAN)))
def test_any_truncation_keeps_the_whole_rows_or_is_refused(tmp_path_factory, size):
    whole = max(0, CLEAN[:size].count("\n") - 1)
    try:
        read = samples(opened(tmp_path_factory.getbasetemp(), CLEAN[:size], fs=500))
    except InputError:
        assert whole < 3
    else:
        assert len(read) <= whole + 1
        assert np.array_equal(read[:whole], VALUES[:whole, : read.shape[1]])


@settings(max_examples=150)
@given(
    st.lists(
        st.sampled_from([*'0123,;.-"# \t\n\n\n', "time", "mV", "1:2", "inf", "1e308", "1,2\n"])
    )
)
def test_any_text_gives_samples_or_a_clear_error(tmp_path_factory, pieces):
    try:
        recording = opened(tmp_path_factory.getbasetemp(), "".join(pieces), fs=500, unit="mV")
    except InputError as error:
        said = str(error)
    else:
        said = recording.description.source
        assert samples(recording).shape[1] == len(recording.description.channels)
    assert "a.csv" in said
