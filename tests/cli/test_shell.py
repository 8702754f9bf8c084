"""Arguments as cmd and PowerShell pass them, and standard input as Windows needs it."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.support import run_cli
from torsoscope.cli.shell import as_meant, expanded
from torsoscope.core.errors import InputError
from torsoscope.runs.batch import folders_for


def test_patterns_are_expanded_and_brackets_are_part_of_a_name(tmp_path):
    folder = tmp_path / "pig [2]"
    folder.mkdir()
    files = [folder / name for name in ("a.xdf", "b.xdf", "c.edf")]
    for file in files:
        file.touch()
    assert expanded([folder / "*.xdf", folder / "?.edf"]) == files
    assert expanded([folder / "[ab].xdf"]) == [folder / "[ab].xdf"]
    with pytest.raises(InputError, match="nothing matches"):
        expanded([folder / "*.bdf"])


def test_home_and_a_quoted_folder_arrive_as_meant():
    assert as_meant("~\\runs") == as_meant("~/runs") == str(Path.home() / "runs")
    assert as_meant('D:\\my runs"') == "D:\\my runs"
    for untouched in ("*", "~pig", 'the 12" tank', '"a\\b"'):
        assert as_meant(untouched) == untouched


def test_no_folder_is_named_as_windows_cannot_name_it():
    folders = folders_for([Path("pig .edf"), Path("Pig..edf")], Path())
    assert [folder.name for folder in folders.values()] == ["pig", "Pig (2)"]


def test_a_numbered_folder_is_not_that_of_a_file_with_the_number_in_its_name():
    files = [Path("pig.edf"), Path("pig.csv"), Path("pig (2).edf")]
    for order in (files, files[::-1]):
        assert len(set(folders_for(order, Path()).values())) == 3


def test_the_parents_pipe_is_no_longer_standard_input():
    script = (
        "import os; from torsoscope.core.parent import take_standard_input\n"
        "pipe = take_standard_input(); print(os.read(0, 9), os.read(pipe, 9))"
    )
    said = subprocess.check_output([sys.executable, "-c", script], input="order", text=True)
    assert said == "b'' b'order'\n"


def test_a_pattern_finds_a_file_whose_name_cp1252_cannot_print(tmp_path):
    np.save(tmp_path / "ΔAPD.npy", np.sin(np.arange(1000)[:, None] / [20, 30]))
    options = ("--out", tmp_path, "--fs", 500, "--unit", "mV")
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = run_cli("analyze", tmp_path / "*.npy", *options, env=env, errors="replace")
    assert done.returncode == 0, done.stderr
    assert "APD: 2.0 s" in done.stdout
    assert (tmp_path / "ΔAPD" / "windows.csv").exists()
