"""Tables that cannot be written for a while, or at all."""

import errno
import sys

import pytest

from tests.feeding import describe
from tests.live.recording.disks import Disks
from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.results import Event
from torsoscope.core.stream import Action
from torsoscope.engine.engine import Engine
from torsoscope.runs import files, transaction
from torsoscope.runs.files import RunFiles
from torsoscope.runs.reader import Run
from torsoscope.runs.writer import RunWriter


@pytest.fixture
def faults(monkeypatch):
    given = {}
    Disks(given.copy).install(monkeypatch.setattr)
    monkeypatch.setattr(transaction, "_RETRIES", 0)
    return given


@pytest.mark.parametrize("fault", ["full", "gone"])
@pytest.mark.parametrize("failing", ["rows.csv", "whole.csv"])
def test_a_table_is_retried_with_no_half_row_and_costs_no_other(tmp_path, faults, fault, failing):
    def give(text):
        for name in ("rows.csv", "other.csv"):
            run.append(name, text)
        run.replace("whole.csv", text)
        run.flush()

    run = RunFiles(tmp_path)
    give(b"first\n")
    faults.update({tmp_path / failing: fault, tmp_path / f"{failing}.partial": fault})
    give(b"second\n")
    assert list(run.failures) == [failing]
    assert (tmp_path / "other.csv").read_bytes() == b"first\nsecond\n"
    faults.clear()
    assert run.save()
    run.close()
    assert (tmp_path / "rows.csv").read_bytes() == b"first\nsecond\n"
    assert (tmp_path / "whole.csv").read_bytes() == b"second\n"


def test_rows_wait_only_so_far_and_the_table_then_ends_without_a_hole(
    tmp_path, faults, monkeypatch
):
    monkeypatch.setattr(files, "MAX_WAITING_BYTES", 3)
    run = RunFiles(tmp_path)
    for number in range(6):
        faults[tmp_path] = "full" if number < 4 else None
        run.append("rows.csv", b"%d\n" % number)
        run.flush()
    assert not run.save()
    run.close()
    assert (tmp_path / "rows.csv").read_bytes() == b"0\n1\n"


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be saved over")
@pytest.mark.parametrize("saved_as", ["rows.csv", "draft.csv"])
def test_a_table_that_a_spreadsheet_saves_over_is_not_taken_for_whole(tmp_path, saved_as):
    run = RunFiles(tmp_path)
    run.append("rows.csv", b"1.0,a\n")
    run.flush()
    (tmp_path / saved_as).write_bytes(b'1;"a";;\n')
    (tmp_path / saved_as).replace(tmp_path / "rows.csv")
    for _ in range(2):
        run.append("rows.csv", b"2.0,b\n")
        run.flush()
    assert not run.save()
    run.close()
    assert "saved over" in run.failures["rows.csv"].strerror
    assert (tmp_path / "rows.csv").read_bytes() == b'1;"a";;\n'


def test_a_failure_keeps_no_copy_of_the_rows(tmp_path, faults):
    run = RunFiles(tmp_path)
    faults[tmp_path / "rows.csv"] = "full"
    run.append("rows.csv", b"1\n")
    run.flush()
    run.close()
    assert run.failures["rows.csv"].__traceback__ is None


@pytest.mark.parametrize("name", ["events.csv", "phases.csv", "run.json"])
def test_a_table_that_excel_holds_to_the_end_is_never_read_as_a_stump(tmp_path, faults, name):
    RunWriter(tmp_path, Analysis()).close(which="old")
    faults[tmp_path / name] = "locked"
    writer = RunWriter(tmp_path, Analysis())
    for result in Engine(describe(2, 500)).feed(Action("note", "kept")):
        writer.write(result)
    writer.close(which="new")
    with pytest.raises(InputError, match=f"{name}.*close any program"):
        Run(tmp_path)
    faults.clear()
    run = Run(tmp_path)
    assert (run.info["complete"], run.info["which"]) == (True, "new")
    assert [event["text"] for event in run.table("events")] == ["kept"]


def test_a_run_whose_table_is_not_whole_is_not_called_complete(tmp_path, faults):
    writer = RunWriter(tmp_path, Analysis())
    faults[tmp_path / "events.csv"] = "full"
    writer.write(Event(1.0, "note", "lost"))
    with pytest.raises(OSError, match="No space") as raised:
        writer.close()
    assert raised.value.errno == errno.ENOSPC
    assert not Run(tmp_path).info["complete"]
