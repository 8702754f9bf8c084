import functools

import pytest

from tests.support import run_cli
from tests.validation import scoring


@pytest.fixture(scope="session")
def analysed(data, tmp_path_factory):
    """`analysed(database)` runs `torsoscope analyze` on it, once, and returns the output folder.

    Tests that share a database go in one `xdist_group` of its name, so one worker runs them.
    """

    @functools.cache
    def run(database):
        out = tmp_path_factory.mktemp(database)
        options = ["--per-lead"] if database == "ludb" else []
        done = run_cli("analyze", *sorted((data / database).glob("*.hea")), "--out", out, *options)
        assert done.returncode == 0, done.stderr
        return out

    return run


@pytest.fixture(scope="session")
def score(data, analysed):
    """`score("vf" | "qrs" | "twave", database)` gives the scorer's figures, and prints them."""

    def run(kind, database):
        figures = scoring.SCORERS[kind](scoring.records_in(data / database), analysed(database))
        print(database, kind, figures)
        return figures

    return run
