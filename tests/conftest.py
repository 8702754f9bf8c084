import atexit
import os
import shutil
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from torsoscope.core.loopback import loopback_config

# Set before anything loads liblsl, and inherited by every process that a test starts.
_lsl_folder = Path(tempfile.mkdtemp(prefix="torsoscope-tests-"))
atexit.register(shutil.rmtree, _lsl_folder, ignore_errors=True)
(_lsl_folder / "lsl_api.cfg").write_text(loopback_config(f"tests-{uuid.uuid4().hex}"))
os.environ["LSLAPICFG"] = str(_lsl_folder / "lsl_api.cfg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test asks the desktop to stay awake.
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"
# An exception inside the engine fails the test instead of becoming a warning event.
os.environ["TORSOSCOPE_STRICT"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


# The long ones start first, so that no worker is left alone with one at the end.
LONGEST_FIRST = ("test_install.py", "validation", "dashboard", "live", "links", "runs", "study")


def pytest_addoption(parser):
    parser.addoption(
        "--thorough", action="store_true", help="also run the longest tests, as CI does"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    thorough = config.getoption("thorough") or os.environ.get("CI")
    for item in items:
        if item.get_closest_marker("thorough") and not thorough:
            item.add_marker(pytest.mark.skip(reason="a long test: pass --thorough"))
        # A file's tests stay with one worker, which builds their shared fixtures once.
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.nodeid.partition("::")[0]))
    items.sort(key=_turn)


def _turn(item):
    top = item.nodeid.partition("::")[0].split("/")[1]
    return LONGEST_FIRST.index(top) if top in LONGEST_FIRST else len(LONGEST_FIRST)


def lacking(what):
    """Skip, saying why; in CI nothing may be lacking."""
    if os.environ.get("CI"):
        pytest.fail(what)
    pytest.skip(what)


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("TORSOSCOPE_DATA", "")
    if not folder or not Path(folder).is_dir():
        lacking("TORSOSCOPE_DATA does not name a folder of public recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    from tests.support import CHROMIUM_FLAGS, find_chromium

    executable = find_chromium()
    if executable is None:
        lacking("no Chromium or Chrome on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=executable, args=CHROMIUM_FLAGS)
        yield launched
        launched.close()
