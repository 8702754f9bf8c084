import csv
import json
from pathlib import Path

import numpy as np
import pytest

import torsoscope
from tests.feeding import describe, fibrillation
from torsoscope import Action, Analysis, Engine, InputError
from torsoscope.runs.reader import Run
from torsoscope.runs.writer import RunWriter
from torsoscope.simulation import simulate

PROMISED = {
    "windows": "t_s n_leads ndi_pct amplitude_mv cycle_length_ms entropy_bits ecg12_ndi_pct "
    "ecg12_amplitude_mv ecg12_cycle_length_ms ecg12_entropy_bits rhythm organization",
    "beats": "beat t_s kind rr_ms qrs_on_s t_on_s t_peak_s t_end_s tpeak_tend_ms v_index_ms",
    "beat_leads": "beat lead qrs_on_s t_on_s t_peak_s t_end_s tpeak_tend_ms reason",
    "episodes": "onset_s detected_s end_s initiation termination disorganized_s start_ndi_pct "
    "end_ecg12_entropy_bits",
    "events": "t_s kind text",
}


@pytest.fixture(scope="module")
def induction():
    return simulate("induction", "ecg12")


@pytest.fixture(scope="module")
def run(induction, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    torsoscope.analyze_into(folder, induction, per_lead=True)
    return Run(folder)


@pytest.mark.parametrize("table", PROMISED)
def test_each_table_has_its_promised_columns(run, table):
    assert set(PROMISED[table].split()) <= run.table(table)[0].keys()


def test_the_folder_holds_what_the_python_api_returns(run, induction):
    for table, rows in torsoscope.analyze(induction, per_lead=True).items():
        stored = run.table(table)
        assert len(stored) == len(rows)
        assert bool(rows) == (table != "tachycardias")  # this induction gives VF
        for ours, theirs in zip(stored, rows):
            assert ours == {
                column: pytest.approx(value, rel=1e-5) if isinstance(value, float) else value
                for column, value in theirs.items()
            } | {column: "" for column in ours if ours[column] == "" and not theirs[column]}


def test_run_json_names_versions_source_leads_settings_and_thresholds(run):
    info = run.info
    assert (info["version"], info["format_version"]) == (torsoscope.__version__, 1)
    assert (len(info["leads"]), info["settings"]["preset"], info["complete"]) == (12, "human", True)
    assert info["source"]["fs"] > 0
    assert "Table 3" in info["thresholds"]["ndi_pct"]["origin"]


def test_an_episodes_ecg_is_kept_beside_the_tables(run):
    (episode,), ecg = run.table("episodes"), run.episode_ecg(1)
    assert ecg.labels[:2] == ["I", "II"]
    assert ecg.t_s[0] < episode["onset_s"] - 3
    assert ecg.t_s[-1] > episode["end_s"] + 2
    assert ecg.mv.shape == (len(ecg.t_s), 12)


def test_a_part_of_a_recording_keeps_the_recordings_times(run, induction):
    part = torsoscope.analyze(induction, start_s=15, end_s=20)["windows"]
    assert (part[0]["t_s"], part[-1]["t_s"]) == (15.5, 19.9)
    whole = {row["t_s"]: row["ndi_pct"] for row in run.table("windows")}
    assert part[-1]["ndi_pct"] == pytest.approx(whole[19.9], rel=0.01)
    with pytest.raises(InputError, match="--start"):
        torsoscope.analyze(induction, start_s=999)


def test_a_note_stays_text_and_an_unclosed_run_reads(tmp_path):
    engine, writer = Engine(describe(2, 500)), RunWriter(tmp_path, Analysis())
    notes = ["=1+1", 'two\nlines, "quoted" <b>µ</b>']
    for item in (fibrillation(2, 500, 1), *(Action("note", text) for text in notes)):
        for result in engine.feed(item):
            writer.write(result)
    writer.flush()
    with (tmp_path / "events.csv").open(encoding="utf-8", newline="") as file:
        assert next(csv.DictReader(file))["text"] == "'=1+1"
    run = Run(tmp_path)
    assert [event["text"] for event in run.table("events")] == notes
    assert not run.info["complete"]
    assert np.isfinite(run.table("windows")[0]["entropy_bits"])
    writer.close()


def test_a_folder_of_a_newer_format_or_of_no_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="no readable run"):
        Run(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="upgrade"):
        Run(tmp_path)


def test_analysing_never_replaces_a_live_runs_tables(tmp_path, induction):
    RunWriter(tmp_path, Analysis()).close()
    with pytest.raises(InputError, match="holds a live run"):
        torsoscope.analyze_into(tmp_path, induction)


def test_the_python_example_of_the_docs_runs(capsys, tmp_path, monkeypatch):
    root = Path(__file__).parents[2]
    names = {"path": root / "streams" / "induction-ecg12.xdf"}
    monkeypatch.chdir(tmp_path)
    for block in (
        (root / "docs" / "reference" / "python.md").read_text("utf-8").split("```python")[1:]
    ):
        exec(block.split("```")[0], names)
    assert "disorganized" in capsys.readouterr().out
