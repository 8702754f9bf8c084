"""A replay's kept folder, as its temporary one goes."""

import shutil

from torsoscope.review.ahead import Copy


def test_the_copy_keeps_its_uncorrected_tables_when_the_source_is_deleted(tmp_path):
    source, target = tmp_path / "source", tmp_path / "target"
    (source / "automatic").mkdir(parents=True)
    target.mkdir()
    (source / "automatic" / "beats.csv").write_text("beat")
    copy = Copy(source, target)
    copy.update()
    copy.stop()
    shutil.rmtree(source / "automatic")
    copy.update()
    assert (target / "automatic" / "beats.csv").read_text() == "beat"
