"""The changes that the page makes to a rig, and the rigs that are kept in the runs folder."""

import base64

import numpy as np
import pytest

from torsoscope.core.errors import InputError
from torsoscope.core.plain_words import convert_table
from torsoscope.core.stream import Channel, Chunk, StreamDescription
from torsoscope.engine.leads.selection import select_leads
from torsoscope.live.control.rig_draft import EDITS, Draft
from torsoscope.live.control.rig_shown import draft_shown, traces_shown
from torsoscope.live.control.saved_rigs import SavedRigs
from torsoscope.runs.choices import Choices, load_choices

PINS = [f"{bank}{n}" for bank in "AB" for n in range(1, 33)]
STREAM = StreamDescription(
    "BioSemi",
    2048,
    (
        Channel("Trig1", "Trigger", "microvolts"),
        *(Channel(label, "EEG", "microvolts") for label in PINS),
        Channel("EX1", "EXG", "microvolts"),
        Channel("AUX1", "AUX", "microvolts"),
    ),
)
GRID = ("grid", {"columns": 8, "rows": 8})


def edited(*edits, choices=None, stream=STREAM):
    draft = Draft(choices or Choices(), stream)
    for kind, entry in edits:
        draft = Draft(convert_table(entry, EDITS[kind], kind).of(draft), stream)
    return draft


def upload(kind, name, text, **more):
    return kind, {"name": name, "content": base64.b64encode(text.encode()).decode(), **more}


def surface(draft):
    return {electrode.label: electrode for electrode in draft_shown(draft)["surface"]}


def ring(count):
    """Points round a trunk; the first is at the subject's left, the next ones towards the back."""
    turns = np.linspace(0, 2 * np.pi, count, endpoint=False)
    points = zip(150 * np.cos(turns), 100 * np.sin(turns), np.arange(count) % 4 * 100)
    return "\n".join(" ".join(map(str, point)) for point in points)


def test_each_piece_unlocks_what_it_was_said_to():
    assert draft_shown(edited())["missing"] == ["positions", "ecg12", "sides"]
    assert draft_shown(edited(GRID))["missing"] == ["ecg12"]
    limb = ("ecg12", {"role": "RA", "label": "EX1"})
    shown = draft_shown(edited(limb, ("grid", {"columns": 16, "rows": 4}), ("propose", {})))
    assert (shown["missing"], shown["ecg12"], shown["roles"]["RA"]) == ([], True, "EX1")
    sides = {e.label: e.side for e in shown["surface"]}
    assert [sides[shown["roles"][role]] for role in ("V1", "V2", "V6")] == ["right", "left", "left"]
    assert "EX1" not in surface(edited(limb, GRID, ("no-ecg12", {})))


def test_a_broken_electrode_keeps_its_place_and_moves_no_other():
    broken = ("role", {"labels": ["A3"], "role": "ignore"})
    for placing in (GRID, upload("montage", "tank.pts", ring(64))):
        whole, without = surface(edited(placing)), surface(edited(broken, placing))
        assert "A3" not in without
        assert without["B32"].position_mm == whole["B32"].position_mm


def test_a_trigger_that_only_the_user_knows_takes_no_number_of_a_montage(tmp_path):
    (tmp_path / "tank.pts").write_text(ring(63))
    (tmp_path / "rig.toml").write_text('montage = "tank.pts"\n[channels]\ntrigger = ["A1"]')
    draft = edited(choices=load_choices(config=tmp_path / "rig.toml"))
    assert surface(draft)["A2"].position_mm == (150, 0, 0)


def test_points_go_onto_the_torso_and_a_sock_and_can_be_turned():
    torso = upload("montage", "tank.pts", ring(32))
    sock = upload("montage", "sock.pts", ring(32), part="sock", first="B1")
    draft = edited(torso, sock, ("ecg12", {"role": "V6", "label": "A1"}))
    assert [e.label for e in draft_shown(draft)["invasive"]] == PINS[32:]
    assert (surface(draft)["A1"].side, surface(draft)["A1"].ecg12) == ("left", "V6")
    assert surface(edited(torso, ("turn", {"how": "mirror"})))["A1"].side == "right"
    assert surface(edited(torso, ("turn", {"how": "round"})))["A1"].position_mm == (0, 150, 0)


def test_a_sock_never_takes_part_of_the_torso_s_channels():
    torso = upload("montage", "tank.pts", ring(32))
    with pytest.raises(InputError, match=r"^A1, .* lie on the torso already"):
        edited(torso, upload("montage", "sock.pts", ring(16), part="sock"))
    meant_as_sock = draft_shown(edited(torso, upload("montage", "tank.pts", ring(32), part="sock")))
    assert [e.label for e in meant_as_sock["invasive"]] == PINS[:32]


def test_an_unknown_column_is_reported():
    table = "label,side,ecg_12\nA1,left,RA\n"
    (note,) = draft_shown(edited(upload("montage", "tank.csv", table)))["notes"]
    assert "'ecg_12' is unknown" in note
    assert "'ecg12'" in note


def test_a_stream_without_a_lead_says_why_and_can_be_mended():
    stream = StreamDescription("Bath", 500, (Channel("Probe", "", "mmHg"),))
    assert "Probe is in mmHg" in draft_shown(edited(stream=stream))["refusal"]
    mended = draft_shown(edited(("unit", {"labels": ["Probe"], "unit": "mV"}), stream=stream))
    assert (mended["refusal"], mended["channels"][0]["role"]) == ("", "surface")


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("grid", {"columns": 32, "rows": 8}), "do not fit 64 channels"),
        (("grid", {"columns": "many", "rows": 8}), "give a whole number"),
        (("role", {"labels": ["Z9"], "role": "sock"}), "no channel Z9"),
        (("unit", {"unit": "mmHg"}), "'mmHg' is no unit of voltage"),
        (("preset", {"preset": "whale"}), "no preset 'whale'"),
        (("propose", {}), "click on one"),
        (("threshold", {"column": "ndi_pct", "value": -1}), "above 0"),
        (upload("montage", "tank.pts", ring(65)), "there are 64 leads"),
        (upload("montage", "other.csv", "label,side\nE1,left"), "no label of the montage"),
        (upload("montage", "a.csv", "label,pts\nA1..A4,../tank.pts"), "names other files"),
        (upload("thresholds", "mine.toml", "[ndi_pct]\nthreshold = 1"), "`direction` is missing"),
        (
            upload("thresholds", "mine.toml", '[ndi]\nthreshold = 1\ndirection = "above"'),
            r"^mine.toml: \[ndi\] is no marker",
        ),
    ],
)
def test_a_wrong_change_is_refused_in_plain_words(edit, words):
    with pytest.raises(InputError, match=words):
        edited(edit)


def test_a_saved_rig_gives_the_same_analysis_through_config(tmp_path):
    draft = edited(
        ("grid", {"columns": 16, "rows": 4, "snake": True}),
        ("propose", {}),
        ("role", {"labels": ["B1", "B2"], "role": "ignore"}),
        ("unit", {"labels": ["A2"], "unit": "0.1 uV"}),
        ("threshold", {"column": "ndi_pct", "value": 2.5}),
        ("preset", {"preset": "rabbit"}),
    )
    path = SavedRigs(tmp_path / "runs").write("tank", draft.choices)
    again = load_choices(config=path)
    assert again.runs == tmp_path / "runs"
    one, other = draft.analysis, again.resolve(STREAM, live=True)
    assert (one.settings, one.thresholds) == (other.settings, other.thresholds)
    assert select_leads(STREAM, one) == select_leads(STREAM, other)
    cautions = {row["column"]: row["caution"] for row in draft_shown(draft)["thresholds"]}
    assert "human hearts, not on rabbit" in cautions["entropy_bits"]


@pytest.mark.parametrize("typed", ["../../rig", "C:\\rig", "/rig", "nul", "rig.thresholds"])
def test_no_name_leads_out_of_the_rigs_folder(typed, tmp_path):
    shelf = SavedRigs(tmp_path / "runs")
    name = shelf.name_for(typed)
    shelf.write(name, Choices())
    assert [path.parent for path in tmp_path.rglob("*.toml")] == [tmp_path / "runs" / "rigs"]
    assert shelf.names() == [name] != ["nul"]


def test_nothing_outside_the_runs_folder_is_read(tmp_path):
    shelf = SavedRigs(tmp_path / "runs")
    shelf.folder.mkdir(parents=True)
    (tmp_path / "tank.pts").write_text(ring(8))
    (tmp_path / "other.toml").write_text('preset = "pig"')
    (shelf.folder / "direct.toml").write_text('montage = "../../tank.pts"')
    (shelf.folder / "table.csv").write_text("label,pts\nA1..A8,../../tank.pts")
    (shelf.folder / "indirect.toml").write_text('montage = "table.csv"')
    for name in ("direct", "indirect"):
        with pytest.raises(InputError, match="outside the runs folder"):
            shelf.read(name)
    with pytest.raises(InputError, match="no rig"):
        shelf.read("../../other")


def test_traces_keep_a_single_spike_and_pass_over_missing_samples():
    data = np.zeros((3000, 3), np.float32)
    data[1234, 0], data[:, 2] = 700, np.nan
    shown = traces_shown([Chunk(data[:1000]), Chunk(data[1000:])], 1000)
    assert shown["spans"] == pytest.approx([700, 0, np.nan], nan_ok=True)
    levels = np.frombuffer(shown["levels"], np.uint8).reshape(3, shown["bins"], 2)
    assert levels[0, :, 1].argmax() == 1234 * shown["bins"] // 3000
    assert not levels[2].any()
