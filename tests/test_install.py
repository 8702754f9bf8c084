"""Installs the project as a user would, so it needs a package index.

CI checks the wheel. Elsewhere, set TORSOSCOPE_INSTALL to `wheel` or `git`.
"""

import os
import re
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from tests.live.harness import Running, table

ROOT = Path(__file__).parent.parent
SOURCE = os.environ.get("TORSOSCOPE_INSTALL", "wheel" if os.environ.get("CI") else "")

pytestmark = [
    pytest.mark.skipif(not SOURCE, reason="needs a package index: set TORSOSCOPE_INSTALL=wheel"),
    pytest.mark.xdist_group("install"),
]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Its folder. Nothing can be cached beside the code, as in a read-only install."""
    folder = tmp_path_factory.mktemp("install")
    pip = [sys.executable, "-m", "pip", "--quiet"]
    requirement = f"git+{ROOT.as_uri()}"
    if SOURCE == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        (requirement,) = folder.glob("*.whl")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "env"], check=True)
    install = ["--python", folder / "env", "install", "--no-compile", requirement]
    subprocess.run([*pip, *install], check=True)
    # A file of this name stops even root, whom permissions would not.
    for package in folder.glob("env/**/site-packages/torsoscope/**/__init__.py"):
        (package.parent / "__pycache__").touch()
    return folder


def user_of(folder):
    command = shutil.which("torsoscope", path=next(folder.glob("env/[bS]*")))
    return command, {
        "XDG_CACHE_HOME": str(folder / "cache"),
        "PYTHONDONTWRITEBYTECODE": "",
    }


def run(folder, *arguments):
    command, env = user_of(folder)
    return subprocess.run(
        [command, *arguments], cwd=folder, env=os.environ | env, capture_output=True, text=True
    )


def test_the_demo_runs_with_its_pages_assets(installed):
    command, env = user_of(installed)
    with Running("demo", launcher=[command], env=env, cwd=installed) as demo:
        demo.first("window", lambda window: window["ndi_pct"] is not None)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        page = opener.open(demo.url).read().decode()
        assert re.search(r"assets/.*\.css", page)
        assets = ROOT / "dashboards" / "torsoscope_dashboard" / "assets"
        for asset in filter(Path.is_file, assets.rglob("*")):
            url = f"{demo.url.rstrip('/')}/assets/{asset.relative_to(assets).as_posix()}"
            assert opener.open(url).read() == asset.read_bytes()
        assert demo.end() == 0
    assert list((installed / "cache").rglob("*.nbi"))


def test_files_are_analysed_and_reported_without_liblsl(installed):
    (library,) = installed.glob("env/**/site-packages/pylsl/lib")
    aside = library.rename(library.with_name("aside"))
    library.mkdir()
    shutil.copy(aside / "__init__.py", library)
    try:
        done = run(installed, "analyze", ROOT / "streams" / "induction-ecg12.xdf", "--out", "out")
        assert done.returncode == 0, done.stderr
        assert len(table(installed / "out" / "induction-ecg12", "episodes")) == 1
        assert run(installed, "report", "out/induction-ecg12").returncode == 0
        (complaint,) = run(installed, "streams").stderr.splitlines()
        assert "liblsl" in complaint
    finally:
        shutil.rmtree(library)
        aside.rename(library)


def test_study_without_its_extra_names_the_command_that_installs_it(installed):
    (installed / "runs.csv").write_text("subject,group,folder\n")
    done = run(installed, "study", "runs.csv", "--out", "study")
    assert done.returncode != 0
    assert "pip install" in done.stderr
