import pytest

from tests.live.recording.disks import Disks
from torsoscope.live.problems import Problems
from torsoscope.live.recording import spare


@pytest.fixture
def faults(monkeypatch):
    """Put a folder or file in it to give it a fault."""
    given = {}
    Disks(given.copy).install(monkeypatch.setattr)
    yield given
    given.clear()


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """A run's folder, and its spare."""
    monkeypatch.setattr(spare, "_chosen", tmp_path / "spare")
    (tmp_path / "run").mkdir()
    return tmp_path / "run", spare.folder_for(tmp_path / "run")


@pytest.fixture
def problems():
    return Problems(lambda _: None)
