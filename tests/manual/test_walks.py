"""The commands of the README and of the walks, as they are written, in a copy of `streams/`."""

import contextlib
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import edfio
import pytest
from scipy.io import loadmat

import torsoscope
from tests.live.harness import Running, recording_in, table
from tests.manual.pages import ROOT, WALKS, commands, shell_lines
from tests.study.commands import command
from tests.support import TORSOSCOPE, wait_until

pytestmark = pytest.mark.thorough

LIVE = ("demo", "monitor", "replay")


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "streams", tmp_path / "streams")
    monkeypatch.chdir(tmp_path)


def follow(page, on_the_page=lambda running: None):
    """A command that waits for Ctrl-C gets it as soon as it has something to show."""
    with contextlib.ExitStack() as terminals:
        for arguments in commands(page):
            if "--lsl" in arguments:
                sender = terminals.enter_context(subprocess.Popen([*TORSOSCOPE, *arguments]))
                terminals.callback(sender.kill)
            elif arguments[0] in (*LIVE, "review"):
                with Running(*arguments, topics=("status", "setup", "window")) as running:
                    if arguments[0] in LIVE:
                        running.first("window", lambda window: window["ndi_pct"] is not None)
                    else:
                        assert running.command("overview")["n_beats"] > 20
                    on_the_page(running)
                    assert running.end() == 0, running.output
            else:
                command(*arguments)


def test_the_readme():
    follow(ROOT / "README.md")
    assert len(table(Path("results/induction-ecg12"), "episodes")) == 1
    assert Path("results/induction-ecg12/report.html").exists()

    (install,) = [words for words in shell_lines(ROOT / "README.md") if words[0] == "pip"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert install == ["pip", "install", f".[{','.join(sorted(project['optional-dependencies']))}]"]


def test_a_first_rig():
    presets = []

    def save_the_rig(monitor):
        presets.append(monitor.first("setup")["settings"]["preset"])
        if len(presets) == 1:
            assert monitor.command("rig", kind="preset", entry={"preset": "pig"})["ok"]
            assert monitor.command("rig", kind="save", text="tank")["ok"]
            wait_until(Path("runs/rigs/tank.toml").exists, "the saved rig")

    follow(WALKS / "first-rig.md", save_the_rig)
    assert presets == ["human", "pig"]
    assert len(list(Path("runs").glob("*/*.xdf"))) == 2


def test_an_induction():
    follow(WALKS / "induction.md")
    assert recording_in(Path("runs/rehearsal")).stat().st_size > 1e6
    assert Path("runs/rehearsal/report.html").exists()


def test_a_drug_study():
    follow(WALKS / "drug-study.md")
    baseline, _, both = table(Path("runs/heart1"), "phases")
    assert float(both["tpeak_tend_ms"]) > float(baseline["tpeak_tend_ms"]) + 10
    assert "Dof + Pin" in Path("runs/heart1/report.html").read_text("utf-8")


def test_reviewing_and_exporting():
    follow(WALKS / "review-and-export.md")
    (episode,) = table(Path("results/induction-ecg12"), "episodes")
    with_margins_s = float(episode["end_s"]) - float(episode["onset_s"]) + 4
    assert edfio.read_edf("vf.edf").duration == pytest.approx(with_margins_s, abs=1)
    assert loadmat("sinus.mat")["signal"].shape == (4000, 12)
    assert Path("results/induction-ecg12/report.html").exists()


def test_the_short_montage_gives_the_12_leads():
    page = (ROOT / "docs" / "using" / "connecting.md").read_text("utf-8")
    Path("short.csv").write_text(re.search(r"```\n(label,.*?)```", page, re.DOTALL)[1])
    command("analyze", "streams/sinus-tank.xdf", "--montage", "short.csv", "--out", "results")
    assert torsoscope.open_run("results/sinus-tank").info["ecg12"]
