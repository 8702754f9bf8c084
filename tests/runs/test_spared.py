"""From the folder of a run whose disk failed to the whole of it."""

import shutil

import pytest

from torsoscope.cli.report import report
from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.review.opening import RUNS, folder_for
from torsoscope.runs.spared import whole_run, whole_tables
from torsoscope.runs.writer import RunWriter
from torsoscope.sources.text.table import read_table
from torsoscope.study.cohort import SHEET_COLUMNS, cohort_of_folders, cohort_of_sheet


@pytest.fixture
def run(tmp_path):
    """It did not close."""
    info = {"spare": str(tmp_path / "spare"), "recording": "recording_1.xdf"}
    RunWriter(tmp_path / "run", Analysis(), **info).close(complete=False)
    (tmp_path / "run" / "recording_1.xdf").touch()
    return tmp_path / "run"


@pytest.fixture
def copy(run):
    copy = shutil.copytree(run, run.with_name("spare") / "second")
    info = copy / "run.json"
    info.write_text(
        info.read_text("utf-8").replace('"complete": false', '"complete": true'), "utf-8"
    )
    (copy.parent / "run.json").touch()  # an earlier run's, cut off
    return copy


def test_a_run_that_was_only_killed_is_read_where_it_is(run):
    assert whole_run(run) == whole_tables(run).folder == run


def test_the_report_is_of_the_tables_in_the_spare(run, copy, capsys):
    report(run)
    assert f"Report: {copy / 'report.html'}" in capsys.readouterr().out
    assert not (run / "report.html").exists()


def test_a_study_takes_the_tables_in_the_spare_and_takes_them_once(run, copy):
    assert [member.run.folder for member in cohort_of_folders([run, copy]).members] == [copy]
    (sheet := run.with_name("sheet.csv")).write_text("subject,folder\npig,run\n")
    (member,) = cohort_of_sheet(read_table(sheet, SHEET_COLUMNS)).members
    assert member.run.folder == copy


@pytest.mark.parametrize("part_is_in", ["spare", "run"])
def test_no_report_is_made_from_stumps(run, part_is_in):
    part = run.with_name(part_is_in) / "recording_1_part2.xdf"
    part.parent.mkdir(exist_ok=True)
    part.touch()
    assert whole_run(run) == part
    assert folder_for(part, None) == (RUNS / part.stem, False)
    with pytest.raises(InputError, match=f"unfinished.*analyze .*{part.name}"):
        report(run)


@pytest.mark.parametrize("left", [b"", bytes(500)], ids=["empty", "zeros"])
def test_after_a_power_cut_has_blanked_run_json_the_recording_is_reviewed(run, left):
    (run / "run.json").write_bytes(left)
    assert whole_run(run) == run / "recording_1.xdf"
