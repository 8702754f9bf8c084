"""Calibrated thresholds remember their lead set and species."""

import pytest
from msgspec.structs import replace

from tests.feeding import describe
from tests.report.folders import episode, segment, write_run
from tests.study.commands import command
from torsoscope import Analysis, Engine, InputError, Settings
from torsoscope.runs.thresholds_file import read_thresholds


def write_runs(folder, lead_counts):
    for n, count in enumerate(lead_counts):
        start, end = ({"ndi_pct": x + n / 4, "ecg12_ndi_pct": x + n / 4} for x in (1, 2))
        write_run(folder / f"run{n}", segment(count), episode(start=start, end=end))


def calibrated(folder, *arguments):
    command("calibrate", *arguments, "--out", folder / "own.toml")
    return read_thresholds(folder / "own.toml")


def opening(thresholds, labels, preset="human"):
    engine = Engine(describe(labels, 500), Analysis(Settings(preset=preset), None, thresholds))
    first = engine.finish()[0]
    return first.thresholds, [note for note in first.leads.notes if "thresholds" in note]


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    write_runs(folder, [20] * 6)
    return calibrated(folder, folder)


@pytest.mark.parametrize("n_leads", [20, 19])
def test_they_apply_to_their_own_rig_without_a_word(own, n_leads):
    assert opening(own, n_leads) == (own, [])


@pytest.mark.parametrize("labels", [8, [f"A{k}" for k in range(20)]])
def test_another_lead_set_draws_a_caution_but_not_for_the_12_leads(own, labels):
    thresholds, (note,) = opening(own, labels)
    assert "another lead set" in note
    assert "another lead set" in thresholds["ndi_pct"].caution
    assert thresholds["ecg12_ndi_pct"] == own["ecg12_ndi_pct"]
    assert opening(thresholds, labels)[0] == thresholds


def test_another_species_draws_a_caution_on_all(own):
    thresholds, (note,) = opening(own, 20, "pig")
    assert all(
        "human hearts, not on pig" in t for t in (note, *(t.caution for t in thresholds.values()))
    )


def test_those_that_name_neither_apply_with_a_note(own):
    bare = {column: replace(t, preset="", leads="") for column, t in own.items()}
    thresholds, (note,) = opening(bare, 8, "pig")
    assert thresholds == bare
    assert "name no lead set or species" in note


def test_mixed_runs_are_flagged_and_a_table_can_borrow_a_runs_rig(tmp_path):
    write_runs(tmp_path, [4, 4, 4, 4, 9, 9])
    assert "different lead sets" in calibrated(tmp_path, tmp_path)["ndi_pct"].caution
    table = tmp_path / "labels.csv"
    rows = (f"{'dis' * (k > 5)}organized,{k}" for k in range(12))
    table.write_text("\n".join(["label,ndi_pct", *rows]))
    threshold = calibrated(tmp_path, table, "--like", tmp_path / "run0")["ndi_pct"]
    assert (threshold.preset, threshold.leads) == ("human", "E1, E2, E3, E4")
    with pytest.raises(InputError, match="drop --like"):
        calibrated(tmp_path, tmp_path, "--like", tmp_path / "run0")
