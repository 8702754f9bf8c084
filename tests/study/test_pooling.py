"""What a study must not pool, or take for the heart."""

import json
import re
import shutil
from pathlib import Path

from tests.report.folders import beats, write_run
from tests.study.sheets import findings_of
from torsoscope.markers.catalogue import all_markers
from torsoscope.markers.twave.papers import BY_DEFINITIONS
from torsoscope.runs.reader import Run
from torsoscope.runs.recording import open_signal

RELEASED = Path(__file__).parents[1] / "released/544d602/run"


def test_runs_that_name_no_definitions_are_not_pooled_with_the_papers(tmp_path):
    for name in ("new", "old"):
        write_run(tmp_path / name, *beats("Baseline", kurt=2.5, qt_ms=400.0))
    info = json.loads((tmp_path / "old" / "run.json").read_bytes())
    assert info["settings"].pop("definitions") == "paper"
    (tmp_path / "old" / "run.json").write_text(json.dumps(info))

    findings = findings_of(tmp_path, "a,,new", "b,,old")
    assert [set(state.medians) for state in findings.states] == [{"kurt", "qt_ms"}, {"qt_ms"}]
    assert any("old. Analyse" in note for note in findings.notes)
    alone = findings_of(tmp_path, "b,,old")
    assert alone.states[0].medians["kurt"] == 2.5
    assert any("not their papers'" in note for note in alone.notes)


def test_a_released_run_is_measured_again_with_its_own_definitions(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "run")
    assert open_signal(Run(folder))[1].settings.definitions == "torsoscope"


def test_a_released_run_beside_a_new_one_draws_the_true_warnings_only(tmp_path):
    shutil.copytree(RELEASED, tmp_path / "old")
    write_run(tmp_path / "new", *beats("Baseline", qt_ms=400.0))
    notes = findings_of(tmp_path, "a,,new", "b,,old").notes
    assert any("may be artefact: old." in note for note in notes)
    old, new = (Run(tmp_path / name).info["settings"] for name in ("old", "new"))
    assert set(re.findall(r"differ in the setting (\w+)", " ".join(notes))) == {
        key for key in old if old[key] != new[key]
    }


def test_no_marker_that_calibrate_reads_from_runs_depends_on_them():
    assert {m.table for m in all_markers() if m.column in BY_DEFINITIONS} == {"beat"}


def test_floors_are_not_tested_but_warn(tmp_path):
    values = {"twr_pct": 0.1, "twr_floor_pct": 0.08, "nmse_pct": 1.0, "nmse_floor_pct": 0.1}
    write_run(tmp_path / "a", *beats("Baseline", **values), *beats("Dof", 10, **values))
    findings = findings_of(tmp_path, "a,,a")
    assert set(findings.phases[0].comparisons) == {"twr_pct", "nmse_pct"}
    assert "Noise could explain over half of: T-wave residuum." in findings.notes
