import shutil
from pathlib import Path

import pytest

import torsoscope
from torsoscope.simulation import simulate
from torsoscope.simulation.saving import save


@pytest.fixture(scope="session")
def analysed(tmp_path_factory):
    """Control to 21 s with its baseline at 18 s, then a drug; VF is induced from 44 to 58 s."""
    root = tmp_path_factory.mktemp("corrections")
    save(simulate(str(Path(__file__).with_name("scenario.toml")), seed=1), root / "s.xdf")
    torsoscope.analyze_into(root / "run", root / "s.xdf", per_lead=True)
    return root / "run"


@pytest.fixture
def folder(analysed, tmp_path):
    return Path(shutil.copytree(analysed, tmp_path / "run"))


@pytest.fixture(scope="session")
def opening(analysed):
    """Its first half minute, which is quicker to analyse again."""
    folder = analysed.with_name("opening")
    torsoscope.analyze_into(folder, analysed.with_name("s.xdf"), per_lead=True, end_s=31)
    return folder


@pytest.fixture
def short(opening, tmp_path):
    return Path(shutil.copytree(opening, tmp_path / "short"))


@pytest.fixture
def released(tmp_path):
    source = Path(__file__).parents[2] / "released" / "544d602" / "run"
    return Path(shutil.copytree(source, tmp_path / "released"))
