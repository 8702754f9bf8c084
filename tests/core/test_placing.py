import numpy as np
import pytest
from msgspec.structs import replace

from torsoscope import InputError
from torsoscope.core.montage import Montage
from torsoscope.core.placing import build_grid, propose_ecg12, with_ecg12, with_sides
from torsoscope.simulation import simulate
from torsoscope.sources.channels.montage_file import montage_from_bytes, read_montage

LABELS = [f"A{i + 1}" for i in range(256)]


def test_strips_go_down_and_round_from_under_the_right_arm():
    grid = with_sides(build_grid(LABELS, 32, 8).electrodes)
    assert [grid[i].cell for i in (0, 7, 8)] == [(1, 1), (8, 1), (1, 2)]
    assert [e.side for e in grid[::8]] == ["right"] * 8 + ["left"] * 16 + ["right"] * 8
    assert [e.position_mm[1] < 0 for e in grid[::8]] == [True] * 16 + [False] * 16
    snake = build_grid(LABELS, 3, 2, order="rows", snake=True, upwards=True)
    assert [e.cell for e in snake.electrodes] == [(2, 1), (2, 2), (2, 3), (1, 3), (1, 2), (1, 1)]
    with pytest.raises(InputError, match="33 strips of 8 do not fit 256"):
        build_grid(LABELS, 33, 8)


def test_a_table_of_rows_and_columns_is_the_same_grid():
    table = b"label;row;column;ecg_12\nA1..A8;1..8;1;\nA9..A32;1..8;2..4;\n"
    montage = montage_from_bytes(table, "C:\\rigs\\tank.csv")
    assert montage.electrodes == build_grid(LABELS, 4, 8).electrodes
    assert montage.name == "tank.csv"
    assert "'ecg_12' is unknown and not used: did you mean 'ecg12'?" in montage.notes[0]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (b"label,row\nA1,1", "incomplete"),
        (b"label,row,column\nA1..A8,1,1", "1 places for 8 labels"),
        (b"label,ecg_12\nA1,RA", "did you mean 'ecg12'"),
        (b"label,pts\n1..2,other.pts", "Upload the .pts itself"),
    ],
)
def test_a_bad_upload_names_its_cause(table, cause):
    with pytest.raises(InputError, match=cause):
        montage_from_bytes(table, "tank.csv")


def test_a_role_moves_to_the_electrode_that_is_given_it():
    montage = with_ecg12(with_ecg12(build_grid(LABELS, 2, 1), {"RA": "A1"}), {"RA": "EX1"})
    assert [(e.label, e.ecg12) for e in montage.electrodes if e.ecg12] == [("EX1", "RA")]


@pytest.mark.parametrize("rig", ["tank", "vest"])
def test_the_proposal_is_within_an_electrode_of_the_simulator_s(rig):
    electrodes = simulate("sinus", rig=rig, duration_s=1).description.montage.electrodes
    proposal = propose_ecg12(Montage(tuple(replace(e, ecg12="") for e in electrodes)))
    at = {e.label: np.array(e.position_mm) for e in electrodes if e.position_mm}
    for true in (e for e in electrodes if e.ecg12):
        assert np.linalg.norm(at[proposal[true.ecg12]] - at[true.label]) < 55


def test_on_a_real_tank_the_chest_electrodes_run_from_the_sternum_to_the_left(data):
    path = data / "utah_tank" / "tank_leads_192.pts"
    montage = montage_from_bytes(path.read_bytes(), path.name)
    assert montage == read_montage(path)
    at = {e.label: e.position_mm for e in montage.electrodes}
    ra, la, ll, *chest = np.array([at[label] for label in propose_ecg12(montage).values()])
    assert ra[0] < chest[0][0] < chest[1][0] < chest[5][0]
    assert min(ra[2], la[2]) > chest[0][2] > chest[5][2] > ll[2]
