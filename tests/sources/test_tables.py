"""Users' sheets, and the montages read from them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from torsoscope.core.errors import InputError
from torsoscope.core.montage import Electrode, Montage
from torsoscope.sources.channels.montage_file import read_montage, write_montage
from torsoscope.sources.text.numbers import parse_number
from torsoscope.sources.text.table import read_table

CLEAN = (
    "label,x,y,z,side,group,region,ecg12\nA1,1.5,-2,3.125,left,,,V1\nS 1-2,,,,right,sock,Côté,\n"
)
ELECTRODES = (
    Electrode("A1", (1.5, -2, 3.125), "left", ecg12="V1"),
    Electrode("S 1-2", None, "right", "sock", "Côté"),
)


def saved(folder, content, name="m.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Tank label list, May\n,,,\n" + CLEAN.replace("\n", "\n\n# checked\n"),
        CLEAN.replace("label,x,y,z", " Label ,X (mm),Y [mm],Z_mm").replace("left", "L"),
        CLEAN.replace("sock", "SOCK").replace("V1", "v1"),
        CLEAN.replace("x,", "x (cm),").replace("1.5", "0.15"),
    ],
    ids=range(9),
)
def test_a_montage_reads_the_same_however_it_is_saved(tmp_path, content):
    assert read_montage(saved(tmp_path, content)).electrodes == ELECTRODES


def test_a_written_montage_reads_back_and_holds_no_formula(tmp_path):
    electrodes = (*ELECTRODES, Electrode("=1+1", (0.1, 1e-7, -1234.567), region='a,"b"'))
    write_montage(tmp_path / "m.csv", Montage(electrodes))
    assert read_montage(tmp_path / "m.csv").electrodes == electrodes
    assert "\n=" not in (tmp_path / "m.csv").read_text(encoding="utf-8")


def test_pts_rows_are_numbered_from_one(tmp_path):
    montage = read_montage(saved(tmp_path, " 1.5\t2 3 \n\n-4,5 5 6 1\n7,8,9\n", "g.pts"))
    assert montage.electrodes == (
        Electrode("1", (1.5, 2, 3)),
        Electrode("2", (-4.5, 5, 6)),
        Electrode("3", (7, 8, 9)),
    )


def test_a_row_may_cover_a_range_and_take_its_positions_from_a_pts_file(tmp_path):
    saved(tmp_path, "1 2 3\n4 5 6\n", "sock.pts")
    sheet = "label,group,pts\nA09..A10,tank,\n193..194,sock,sock.pts\n195-197,ignore,\n"
    electrodes = read_montage(saved(tmp_path, sheet)).electrodes
    assert [e.label for e in electrodes] == ["A09", "A10", "193", "194", "195", "196", "197"]
    assert electrodes[3] == Electrode("194", (4, 5, 6), group="sock")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,x\nA1,1\n", "no header row naming label"),
        ("label,x,x\nA1,1,2\n", "two columns named 'x'"),
        ("label,posx\nA1,1\n", "no column that is used"),
        ("label\n", "no electrodes"),
        ("label\nA1\na1\n", "line 3: 'a1' is listed twice"),
        ("label,side\nA1,up\n", "line 2: side 'up'"),
        ("label,ecg12\nA1,V1\nA2,V1\n", "line 3: a second electrode is V1"),
        ("label,x,y,z\nA1,1,2,\n", "line 2: the position is incomplete"),
        ("label,x,y,z\nA1,1,two,3\n", "line 2: y 'two' is not a number"),
        ("label,x,y,z\nA1,1,5,2,5,3,5\n", "line 2: 7 cells under 4"),
        ("label\tx\ty\tz\nA1\t1,234\t2\t3\n", "line 2: x '1,234' may have a decimal mark"),
        ('label,region\nA1,"apex\nA2,base\n', "line 2: .*quote"),
        ("label\n9..1\n", "no usable range"),
        ("label,pts\n1..3,g.pts\n", "2 points for 3 labels"),
        ("label,pts\n1..3,absent.pts\n", "absent.pts is not a file"),
    ],
)
def test_a_faulty_montage_names_the_line_and_cause(tmp_path, content, cause):
    saved(tmp_path, "1 2 3\n4 5 6\n", "g.pts")
    with pytest.raises(InputError, match=cause):
        read_montage(saved(tmp_path, content))


def test_a_sheet_gives_named_cells_line_numbers_and_numbers(tmp_path):
    content = 'Cohort 3\n\nSubject;NDI (pct);Note\np1;1.234,5;"two\nlines"\n\np2;NA;\n'
    table = read_table(saved(tmp_path, content))
    assert table.header == ("subject", "ndi_pct", "note")
    assert [(row.line, row["subject"]) for row in table.rows] == [(4, "p1"), (7, "p2")]
    assert [table.number(row, "ndi_pct") for row in table.rows] == [1234.5, None]


@given(st.floats(-1e9, 1e9), st.integers(0, 5))
def test_numbers_read_back_in_either_convention(value, decimals):
    english = f"{value:,.{decimals}f}"
    german = english.translate(str.maketrans(",.", ".,"))
    assert parse_number(english, ".") == parse_number(german, ",") == round(value, decimals)


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*'1A,;."#\t\n\n ', "label", "x", "pts", "..", "label,x,y,z\n"])))
def test_any_text_gives_a_montage_or_a_clear_error(tmp_path_factory, pieces):
    try:
        found = read_montage(saved(tmp_path_factory.getbasetemp(), "label" + "".join(pieces)))
    except InputError as error:
        said = str(error)
    else:
        said = found.name
        assert all(electrode.label for electrode in found.electrodes)
    assert said
    assert "\n" not in said
