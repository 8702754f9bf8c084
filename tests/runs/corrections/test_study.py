import json
import shutil

import pytest

from tests.runs.corrections.reading import rows
from tests.study.commands import command, rows_of
from torsoscope import read_thresholds
from torsoscope.runs import corrections

pytestmark = pytest.mark.xdist_group("corrections")


def test_study_and_calibrate_take_the_corrected_tables_and_say_so(analysed, tmp_path, capsys):
    for n in range(5):
        shutil.copytree(analysed, tmp_path / f"pig{n}")
    sheet = tmp_path / "runs.csv"
    sheet.write_text("subject,folder\n" + "".join(f"pig{n},pig{n}\n" for n in range(5)))
    first = tmp_path / "pig0"
    corrections.add(first, "episode", {"at_s": 50, "end_s": 55, "termination": "unknown"})
    corrections.add(first, "phase", {"at_s": 5, "name": "Baseline"})
    corrections.add(first, "phase", {"at_s": 30, "baseline": True})
    corrections.add(first, "attempt", {"at_s": 44, "outcome": "nonsustained_vt"})
    (tmp_path / "pig1" / "corrections.toml").write_text("[[episode]]\nat_s = 50\nreject = true")

    command("study", sheet, "--out", tmp_path / "study")
    (episode,) = rows_of(tmp_path / "study" / "episode_values.csv", subject="pig0")
    corrected = rows(first, "episodes")[0]
    assert (episode["termination"], episode["corrected"]) == ("unknown", corrected["corrected"])
    assert float(episode["end_ndi_pct"]) == pytest.approx(float(corrected["end_ndi_pct"]))
    baselines = rows_of(tmp_path / "study" / "phase_values.csv", is_baseline="True")
    assert [row["phase"] for row in baselines] == ["Drug", *["Control"] * 4]
    scans = rows_of(tmp_path / "study" / "vulnerability.csv")
    assert [row["n_vf"] for row in scans] == ["0", "1", "1", "1", "1"]
    assert json.loads((tmp_path / "study" / "study.json").read_text())["n_corrections"] == 4
    page = (tmp_path / "study" / "study.html").read_text(encoding="utf-8")
    assert "4 corrections made by eye: 4 in pig0" in page
    assert "pig1: The tables do not follow corrections.toml" in page

    capsys.readouterr()
    command("calibrate", sheet, "--out", tmp_path / "ours.toml")
    assert "4 corrections" in capsys.readouterr().err
    assert "with 4 corrections" in read_thresholds(tmp_path / "ours.toml")["ndi_pct"].origin
