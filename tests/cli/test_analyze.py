import subprocess
import sys

import pytest
import wfdb

from tests.feeding import fibrillation
from tests.support import run_cli
from torsoscope.runs.reader import Run


def write_record(folder, name):
    folder.mkdir(exist_ok=True)
    mv = fibrillation(2, 250, 2)
    wfdb.wrsamp(name, 250, ["mV"] * 2, ["a", "b"], mv, fmt=["16"] * 2, write_dir=str(folder))
    return folder / f"{name}.hea"


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_file_does_not_stop_the_rest_and_namesakes_stay_apart(tmp_path, jobs):
    files = [
        write_record(tmp_path / "x", "r"),
        tmp_path / "bad.xdf",
        write_record(tmp_path / "y", "r"),
    ]
    files[1].write_text("not a recording")
    done = run_cli("analyze", *files, "--out", tmp_path / "out", "--jobs", jobs)
    assert done.returncode == 1
    (complaint,) = [line for line in done.stderr.splitlines() if line.startswith("torsoscope:")]
    assert "bad.xdf" in complaint
    assert "Traceback" not in done.stderr
    assert [len(Run(tmp_path / "out" / name).table("windows")) for name in ("r", "r (2)")] == [
        15,
        15,
    ]


@pytest.mark.parametrize(
    ("option", "value", "cause"), [("--preset", "cat", "human, pig"), ("--jobs", "many", "--jobs")]
)
def test_a_bad_option_gives_one_line(tmp_path, option, value, cause):
    done = run_cli("analyze", "any.xdf", "--out", tmp_path, option, value)
    assert done.returncode != 0
    (line,) = done.stderr.splitlines()
    assert cause in line


def test_help_loads_nothing_heavy():
    code = "import sys, torsoscope.cli as c; c.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "scipy", "dash", "pylsl", "zmq", "pandas"} & set(loaded)
    assert "not a medical device" in " ".join(run_cli("--help").stdout.split())
