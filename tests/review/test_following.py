"""A folder that is read while its writer finishes."""

import shutil

import pytest

from torsoscope.review.record import Follower
from torsoscope.runs import corrections
from torsoscope.runs.transaction import WriterClaim

pytestmark = pytest.mark.xdist_group("review")


def test_a_run_that_ends_while_it_is_read_is_whole(whole, tmp_path, monkeypatch):
    folder = shutil.copytree(whole.folder, tmp_path / "run")
    episodes = (folder / "episodes.csv").read_bytes()
    claim, follower, status = WriterClaim(folder), Follower(folder), corrections.status
    (folder / "episodes.csv").write_bytes(episodes.splitlines(keepends=True)[0])
    assert follower.refresh().growing

    def finish_then_tell(path):
        (folder / "episodes.csv").write_bytes(episodes)
        claim.release()
        return status(path)

    monkeypatch.setattr(corrections, "status", finish_then_tell)
    (folder / "run.json").touch()
    record = follower.refresh()
    assert not record.growing
    assert record.episodes.rows() == whole.record.episodes.rows() != []
