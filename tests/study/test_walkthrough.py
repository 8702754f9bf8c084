"""The commands of docs/using/study.md, from `simulate` to thresholds on the page and a report."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.dashboard.process import fetch
from tests.live.harness import Running
from tests.study.commands import command, rows_of
from tests.support import wait_until
from torsoscope import read_thresholds

pytestmark = pytest.mark.thorough

ROOT = Path(__file__).parents[2]


def documented_commands():
    """A shell runs the block, and `torsoscope` only says how it was called."""
    page = (ROOT / "docs" / "using" / "study.md").read_text(encoding="utf-8")
    script = 'torsoscope() { echo "$*"; }\n' + re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1]
    done = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, check=True)
    for line in done.stdout.splitlines():
        # Patterns are expanded only now that the earlier commands have made their files.
        yield [
            name
            for word in line.split()
            for name in (sorted(Path().glob(word)) if "*" in word else [word])
        ]


@pytest.mark.skipif(not shutil.which("sh"), reason="no POSIX shell on PATH")
def test_a_simulated_cohort_gives_thresholds_on_the_page_and_a_study(
    tmp_path, monkeypatch, browser
):
    shutil.copytree(ROOT / "streams", tmp_path / "streams")
    monkeypatch.chdir(tmp_path)
    for arguments in documented_commands():
        if arguments[0] != "replay":
            command(*arguments)
    ndi = read_thresholds(Path("cohort/thresholds.toml"))["ndi_pct"]
    assert (ndi.direction, "simulated" in ndi.origin) == ("above", True)
    assert ndi.auc > 0.9

    with Running(*arguments, cwd=tmp_path) as replay, browser.new_page() as page:
        wait_until(lambda: fetch(f"{replay.url}alive"), "the page's server")
        page.goto(replay.url)
        expect(page.locator("body")).to_contain_text(ndi.origin, timeout=120_000)
        assert replay.end() == 0

    study = Path("cohort/study")
    assert "Simulated" in (study / "study.html").read_text(encoding="utf-8")
    (row,) = rows_of(study / "comparisons.csv", question="groups", scope="VF end", marker="ndi_pct")
    assert float(row["first_mean"]) > float(row["second_mean"])
    assert float(row["p"]) < 0.05
    (row,) = rows_of(study / "models.csv", model="alone", marker="tpeak_tend_ms")
    assert float(row["slope"]) > 0
