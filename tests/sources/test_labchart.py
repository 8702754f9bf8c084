import numpy as np
import pytest
import scipy.io

from tests.sources.reading import labels, notes, placed, samples, types
from torsoscope import Gap, InputError, StreamDescription
from torsoscope.core.stream import Annotation
from torsoscope.sources import open_recording

N = 400
VALUES = np.random.default_rng(0).normal(size=(N, 3)).round(4)
NOTE = Annotation("drug, on", "note")
PAUSE = "the recording was paused"


def block(minute=0, times="seconds", interval="0.002 s", extra="", unit="mV"):
    header = (
        f"Interval=\t{interval}\nExcelDateTime=\t{36526 + minute / 1440:.16e}\t01/01/2000 00:00\n"
        "TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tECG 1\tECG 2\tLVP\n"
        f"Range=\t10.000 {unit}\t10.000 {unit}\t10.000 V\n{extra}"
    )
    leading = {
        "seconds": lambda t_s: [f"{t_s:.3f}"],
        "none": lambda t_s: [],
        "date": lambda t_s: ["01/01/2000", f"12:00:{t_s:06.3f}"],
    }[times]
    rows = [[*leading(n / 500), *map(str, row)] for n, row in enumerate(VALUES)]
    rows[100].append("#* drug, on ")
    return header + "".join("\t".join(row) + "\n" for row in rows)


def opened(tmp_path, text, encoding="utf-8", **hints):
    (tmp_path / "chart.txt").write_text(text, encoding, newline="\r\n")
    return open_recording(tmp_path / "chart.txt", **hints)


@pytest.mark.parametrize(
    "text",
    [
        block(),
        block(times="none"),
        block(times="date"),
        block(interval="2 ms"),
        block().replace(".", ","),
        block(extra="UnitName=\t*\t*\tmmHg\nTopValue=\t*\t*\t200\nBottomValue=\t*\t*\t0\n"),
    ],
    ids=["times", "no times", "dates", "ms", "commas", "unit rows"],
)
def test_text_gives_its_channels_rate_and_comments(tmp_path, text):
    recording = opened(tmp_path, text)
    assert (labels(recording), types(recording)) == (["ECG 1", "ECG 2", "LVP"], ["", "", "AUX"])
    assert (recording.description.fs, recording.description.channels[0].unit) == (500, "mV")
    np.testing.assert_array_equal(samples(recording), VALUES)
    assert placed(recording.items()) == [(100, NOTE)]


def test_a_converted_channel_has_its_own_unit_not_its_ranges(tmp_path):
    recording = opened(tmp_path, block(unit="V", extra="UnitName=\tmV\tml/min\t*\n"))
    assert [channel.unit for channel in recording.description.channels] == ["mV", "ml/min", "V"]
    assert types(recording)[:2] == ["", "AUX"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_are_parted_by_their_pauses_and_may_change_shape(tmp_path, encoding):
    recording = opened(tmp_path, block() + block(1) + block(3, unit="µV"), encoding)
    found = [item for _, item in placed(recording.items())]
    assert [type(item) for item in found] == [
        Annotation, Gap, Annotation, Gap, StreamDescription, Annotation,
    ]  # fmt: skip
    assert [found[1].duration_s, found[3].duration_s] == pytest.approx([59.2, 119.2], abs=1e-3)
    assert found[4].channels[0].unit == "µV"
    np.testing.assert_array_equal(samples(recording, 60.2), np.vstack([VALUES[100:], VALUES]))


def test_an_export_without_its_header_keeps_its_comments(tmp_path):
    recording = opened(tmp_path, block().split("10.000 V\n")[1], unit="mV")
    np.testing.assert_array_equal(samples(recording), VALUES)
    assert placed(recording.items()) == [(100, NOTE)]


def test_a_faulty_row_of_a_later_block_is_named_by_its_line(tmp_path):
    with pytest.raises(InputError, match=f"line {N + 13 + 200}, column 2"):
        opened(tmp_path, block() + block(1).replace(f"0.400\t{VALUES[200, 0]}", "0.400\tx"))


def packed(**changes):
    """Two blocks. The pressure is at half the rate, and ECG 2 is absent from the second block."""
    pieces = [VALUES[:, 0], VALUES[:, 1], VALUES[::2, 2], VALUES[:, 1], VALUES[::2, 2]]
    return {
        "data": np.concatenate(pieces)[None],
        "datastart": [[1, 1001], [401, -1], [801, 1401]],
        "dataend": [[400, 1400], [800, -1], [1000, 1600]],
        "samplerate": [[500, 500], [500, 0], [250, 250]],
        "tickrate": [[1000], [1000]],
        "titles": ["ECG 1", "ECG 2", "LVP"],
        "unittext": ["V", "mmHg"],
        "unittextmap": [[1, 1], [1, -1], [2, 2]],
        "blocktimes": [[730486.5, 730486.5 + 1 / 1440]],
        "com": [[-1, 2, 200, 1, 1]],
        "comtext": ["drug, on"],
    } | changes


def test_matlabs_one_vector_is_cut_into_channels_and_blocks(tmp_path):
    scipy.io.savemat(tmp_path / "chart.mat", packed())
    recording = open_recording(tmp_path / "chart.mat")
    assert (labels(recording), recording.description.fs) == (["ECG 1", "ECG 2"], 500)
    assert "LVP at 250 Hz" in notes(recording)
    np.testing.assert_array_equal(samples(recording, 0, 0.8), VALUES[:, :2])
    np.testing.assert_array_equal(samples(recording, 60), VALUES[:, 1:2])
    gap, shape, note = placed(recording.items())
    assert gap[1].duration_s == pytest.approx(59.2, abs=1e-3)
    assert (len(shape[1].channels), note) == (1, (N + 100, NOTE))


def test_an_export_of_integers_is_scaled(tmp_path):
    variables = packed(scaleunits=np.full((3, 2), 1e-3), scaleoffset=np.full((3, 2), 7.0))
    variables["data"] = np.rint(1000 * variables["data"] - 7).astype(np.int16)
    scipy.io.savemat(tmp_path / "chart.mat", variables)
    found = samples(open_recording(tmp_path / "chart.mat"), 0, 0.8)
    np.testing.assert_allclose(found, VALUES[:, :2], atol=5.1e-4)


def test_the_simple_layout_has_a_matrix_a_block(tmp_path):
    variables = {"comtick_block1": [[101]], "comtext_block1": ["drug, on"]}
    for number, start_s in ((1, 0), (2, 10)):
        variables |= {
            f"data_block{number}": VALUES.T,
            f"ticktimes_block{number}": start_s + np.arange(N) / 500,
            f"titles_block{number}": ["ECG 1", "ECG 2", "LVP"],
            f"units_block{number}": ["V", "V", "mmHg"],
        }
    scipy.io.savemat(tmp_path / "chart.mat", variables)
    recording = open_recording(tmp_path / "chart.mat")
    np.testing.assert_array_equal(samples(recording), np.vstack([VALUES, VALUES]))
    assert placed(recording.items()) == [(100, NOTE), (N, Gap(pytest.approx(9.2), PAUSE))]


@pytest.mark.parametrize(
    "hint",
    [
        {"titles": ["A", "B"]},
        {"samplerate": [500, 500]},
        {"nchannels": 2},
        {"starts": [1, 401]},
        {"upto": [400, 800]},
        {"sizes": [500, 300]},
    ],
)
def test_a_vector_of_unknown_packing_is_never_played_as_one_lead(tmp_path, hint):
    scipy.io.savemat(tmp_path / "other.mat", {"data": VALUES[:, :2].T.ravel(), **hint})
    with pytest.raises(InputError, match="describes 2 channels"):
        open_recording(tmp_path / "other.mat", fs=500, unit="mV")


def one_block(titles, rows):
    header = "Interval=\t0.002 s\nChannelTitle=\t" + "\t".join(titles) + "\n"
    return header + "Range=" + "\t10 mV" * len(titles) + "\n" + "".join(f"{x}\n" for x in rows)


def test_a_lone_channel_with_decimal_commas_is_not_two_columns(tmp_path):
    text = one_block(["ECG"], VALUES[:, 0]).replace(".", ",")
    np.testing.assert_array_equal(samples(opened(tmp_path, text)), VALUES[:, :1])


@pytest.mark.parametrize("cell", ["", "NaN", "Out of range", "-1.#IND"])
def test_a_channel_may_start_with_missing_samples(tmp_path, cell):
    rows = [f"{n / 500}\t{a}\t{b if n >= 200 else cell}" for n, (a, b, _) in enumerate(VALUES)]
    expected = VALUES[:, :2].copy()
    expected[:200, 1] = np.nan
    np.testing.assert_array_equal(samples(opened(tmp_path, one_block("AB", rows))), expected)


def test_comments_may_share_a_row(tmp_path):
    recording = opened(tmp_path, block().replace("drug, on ", "dose #2 #* pacing "))
    assert [item.text for _, item in placed(recording.items())] == ["dose #2", "pacing"]
