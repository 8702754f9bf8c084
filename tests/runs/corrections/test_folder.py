"""The file, undo, and a folder that stays whole whatever happens to those who change it."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import torsoscope
from tests.runs.corrections.reading import column, contents, nearest, rows, write
from torsoscope import Analysis, InputError
from torsoscope.runs import corrections
from torsoscope.runs.reader import Run
from torsoscope.runs.writer import RunWriter

pytestmark = pytest.mark.xdist_group("corrections")

BY_HAND = """# Checked on Monday
[[episode]]  # the onset was late
at_s = 50
onset_s = 44.5

# 5 µM from here
[[phase]]
at_s = 30.0
name = "Dof"
"""
NOTE = {"t_s": 3.0, "text": "seen"}


def test_without_its_corrections_a_folder_is_as_it_was(folder, analysed):
    (folder / "report.html").write_text("automatic")
    write(folder, BY_HAND)
    assert corrections.status(folder).pending
    status = corrections.apply(folder)
    assert (status.count, status.pending, status.summary()) == (2, False, "2 corrections")
    assert not (folder / "report.html").exists()
    once = contents(folder)
    assert corrections.apply(folder).revision == status.revision
    assert contents(folder) == once != contents(analysed)
    (folder / "corrections.toml").unlink()
    assert corrections.apply(folder).count == 0
    assert contents(folder) == contents(analysed)
    assert (folder / "report.html").read_text() == "automatic"
    assert not (folder / "automatic").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_what_a_person_wrote_survives_edits_and_their_undoing(folder, encoding, newline):
    path = folder / "corrections.toml"
    path.write_text(BY_HAND, encoding=encoding, newline=newline)
    written = path.read_bytes()
    assert corrections.add(folder, "note", NOTE).count == 3
    assert path.read_bytes().startswith(written)
    assert corrections.undo(folder).can_redo
    assert path.read_bytes() == written
    assert corrections.remove(folder, "episode", 0).count == 1
    assert "# 5 µM from here" in path.read_text(encoding)
    assert corrections.undo(folder).count == 2
    assert "# the onset was late" in path.read_text(encoding)
    assert corrections.redo(folder).count == 1


def test_an_entry_that_names_nothing_is_reported_and_changes_no_byte(released):
    before = contents(released)
    write(released, "[[episode]]\nat_s = 5\nreject = true")
    status = corrections.apply(released)
    assert (status.count, status.entries[0].problem) == (0, "there is no VF episode at 5 s")
    assert contents(released) == before
    assert corrections.add(released, "note", NOTE).count == 1
    assert contents(released / "automatic") == before


def test_inline_tables_can_be_added_to(folder):
    write(folder, '# mine\nnote = [{ t_s = 1, text = "one" }]')
    assert corrections.add(folder, "note", NOTE).count == 2
    assert "# mine" in (folder / "corrections.toml").read_text()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[episode]]\nat_s = 50\nonset = 45", r"\[\[episode\]\] number 2 \(line 11\).*'onset_s'"),
        ("[[episodes]]\nat_s = 50", "no correction 'episodes'; is 'episode' meant"),
        ('[[episode]]\nat_s = "0:50"\nreject = true', "at_s cannot be '0:50'; write a number"),
        ('[[episode]]\nat_s = 50\ntermination = "zapped"', "use shocked, self-terminated"),
        ("[[episode]]\nat_s = nan\nreject = true", "at_s cannot be nan"),
        ("[[episode]]\nonset_s = 9\nend_s = 2", "not after onset_s"),
        ("[[episode]]\nonset_s = 40\nend_s = 50", r"number 2 \(line 11\).*overlap"),
        ("[[beat]]\nat_s = 5", "changes nothing"),
        ('[[lead]]\nlabel = "V33"', r"\[\[lead\]\] number 1.*'V3' meant"),
        ("[[lead]]\nexclude = true", "give `label`"),
        ("[[note]\n", "not valid TOML.*line 11"),
    ],
)
def test_a_faulty_file_names_its_fault_and_changes_nothing(folder, text, words):
    corrections.add(folder, "note", NOTE)
    before = contents(folder)
    write(folder, BY_HAND + text)
    with pytest.raises(InputError, match=words):
        corrections.apply(folder)
    assert contents(folder) == before
    status = corrections.status(folder)
    assert (status.count, status.pending) == (1, True)


def test_corrections_survive_a_new_analysis_and_those_that_no_longer_fit_are_told(folder, analysed):
    write(folder, BY_HAND + '[[note]]\nt_s = 80\ntext = "late"')
    corrections.apply(folder)
    written = (folder / "corrections.toml").read_bytes()
    torsoscope.analyze_into(folder, analysed.parent / "s.xdf", end_s=25)
    assert column(rows(folder / "automatic", "windows"), "t_s").max() <= 25
    assert not list(folder.rglob("beat_leads.csv"))
    status = corrections.status(folder)
    assert (status.count, status.pending) == (0, False)
    assert "[[episode]] number 1 (line 3) does not fit" in status.problems[0]
    assert "outside the run" in status.problems[2]
    assert (folder / "corrections.toml").read_bytes() == written
    torsoscope.analyze_into(folder, analysed.parent / "s.xdf", start_s=28, end_s=81)
    assert corrections.count(folder) == 3
    assert rows(folder, "episodes")[0]["onset_s"] == "44.5"


def test_a_run_is_not_rewritten_under_its_writer(folder):
    info = (folder / "run.json").read_bytes()
    writer = RunWriter(folder, Analysis())
    (folder / "run.json").write_bytes(info)
    before = contents(folder)
    status = corrections.add(folder, "note", NOTE)
    assert (status.recording, status.pending, status.count) == (True, True, 0)
    with pytest.raises(InputError, match="still being written"):
        corrections.apply(folder)
    assert contents(folder) == before
    writer.close(**json.loads(info))
    assert corrections.apply(folder).count == 1


def test_tabs_and_processes_lose_no_correction(released):
    script = (
        "import sys; from torsoscope.runs import corrections\n"
        "for k in range(6): corrections.add(sys.argv[1], 'note', {'t_s': k, 'text': 'process'})"
    )
    process = subprocess.Popen([sys.executable, "-c", script, released])
    added = 0
    with ThreadPoolExecutor(2) as pool:
        while process.poll() is None or not added:
            notes = [{"t_s": 9, "text": f"tab {added + k}"} for k in range(2)]
            added += len(list(pool.map(lambda n: corrections.add(released, "note", n), notes)))
    assert process.returncode == 0
    assert corrections.count(released) == added + 6
    assert sum(e["corrected"] == "note" for e in rows(released, "events")) == added + 6


# The process ceases without any cleaning up, as if killed, before its nth change to a folder.
DIES = """
import os, sys
from torsoscope.runs import corrections
left = int(sys.argv[2])
def hook(event, arguments):
    global left
    if event in ("os.rename", "os.remove", "os.rmdir") and (left := left - 1) < 0:
        os._exit(9)
sys.addaudithook(hook)
corrections.apply(sys.argv[1])
"""


@pytest.mark.parametrize("undoing", [False, True])
def test_a_kill_at_any_step_leaves_the_old_tables_or_the_new(released, undoing):
    texts = ['[[episode]]\nat_s = 20\nonset_s = 12\n[[phase]]\nat_s = 12\nname = "Dof"', ""]
    states = []
    for text in texts:
        write(released, text)
        states.append((corrections.apply(released).count, contents(released)))
    seen = set()
    for step in (0, 3, 9, 1000):
        write(released, texts[not undoing])
        corrections.apply(released)
        write(released, texts[undoing])
        code = subprocess.run([sys.executable, "-c", DIES, released, str(step)]).returncode
        assert code == (0 if step == 1000 else 9)
        Run(released)
        seen.add(states.index((corrections.count(released), contents(released))))
        assert (corrections.apply(released).count, contents(released)) == states[undoing]
    assert seen == {0, 1}


def test_a_released_folder_takes_every_correction(released):
    before = nearest(rows(released, "beats"), 6)
    recording = next(released.glob("*.xdf")).read_bytes()
    corrections.add(released, "beat", {"at_s": float(before["t_s"]), "t_end_shift_ms": -20})
    qt_ms = float(nearest(rows(released, "beats"), 6)["qt_ms"])
    assert qt_ms == pytest.approx(float(before["qt_ms"]) - 20, abs=0.01)
    corrections.add(released, "lead", {"label": "V1", "from_s": 18, "to_s": 22})
    assert nearest(rows(released, "windows"), 20)["n_leads"] == "7"
    corrections.add(released, "episode", {"at_s": 20, "end_s": 24, "morphology": "polymorphic"})
    assert Run(released).table("episodes")[0]["morphology"] == "polymorphic"
    assert next(released.glob("*.xdf")).read_bytes() == recording


def test_without_its_recording_a_run_says_what_needs_it(released):
    next(released.glob("*.xdf")).unlink()
    for kind, entry in (("beat", {"at_s": 6, "t_end_shift_ms": -20}), ("lead", {"label": "V1"})):
        with pytest.raises(InputError, match=r"needs the signal, but the recording .* not found"):
            corrections.add(released, kind, entry)
    corrections.add(released, "episode", {"at_s": 20, "onset_s": 16})
    corrections.add(released, "tachycardia", {"onset_s": 14, "end_s": 16})
    corrections.add(released, "beat", {"at_s": 6, "reject": True})
    status = corrections.add(released, "baseline", {"at_s": 10.4, "t_s": 8})
    assert status.count == 4
    assert "θPT is left empty from 8 s on" in status.problems[0]
    assert "span several beats" in status.problems[1]
    beat = nearest(rows(released, "beats"), 9)
    assert (bool(beat["change_qt_ms"]), beat["theta_pt_deg"]) == (True, "")
