import pytest
from playwright.sync_api import expect

from tests.dashboard.process import PageProcess
from tests.dashboard.reviewing import Review, analysed, serving
from tests.dashboard.screen import Screen
from tests.dashboard.scripted import ScriptedMonitor

# Conditions are met in milliseconds on an idle machine, and may take long on a loaded one.
expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def shared_monitor():
    scripted = ScriptedMonitor()
    yield scripted
    scripted.close()


@pytest.fixture
def monitor(shared_monitor):
    """The scripted monitor, at the start of a new run in sinus rhythm."""
    shared_monitor.new_run()
    yield shared_monitor
    shared_monitor.flowing = False


@pytest.fixture(scope="session")
def server(shared_monitor):
    started = PageProcess(shared_monitor.endpoint)
    yield started
    started.close()


@pytest.fixture
def open_screen(browser):
    """Opens a page in a browser of its own; a script error on any of them fails the test."""
    screens = []

    def open_at(url):
        screens.append(Screen(browser, url))
        return screens[-1]

    yield open_at
    for opened in screens:
        opened.close()
    assert [error for opened in screens for error in opened.errors] == []


@pytest.fixture(scope="session")
def shared_screen(browser, server):
    opened = Screen(browser, server.url)
    yield opened
    opened.close()


@pytest.fixture
def screen(shared_screen, server, monitor):
    """The page, newly loaded; one browser serves many tests, since its caches save most of that."""
    shared_screen.start_afresh(server.url)
    shared_screen.wait_for_run(monitor)
    yield shared_screen
    shared_screen.leave()
    assert shared_screen.errors == []


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("review"))


@pytest.fixture(scope="module")
def shared_review(browser, folder):
    with serving("review", folder) as running:
        opened = Screen(browser, running.url)
        yield Review(running, folder, opened)
        opened.close()


@pytest.fixture
def review(shared_review):
    """`torsoscope review` of a small run that has no corrections."""
    yield shared_review
    shared_review.reset()
    assert shared_review.screen.errors == []
