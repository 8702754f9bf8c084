import pytest
from playwright.sync_api import expect

from tests.dashboard.process import NEVER_SAVING, PageProcess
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
    shared_monitor.heard = False


@pytest.fixture(scope="session")
def server(shared_monitor):
    started = PageProcess(shared_monitor.endpoint, launcher=NEVER_SAVING)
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
def shared_screen(browser):
    """One browser serves many tests, since its caches save much of a load."""
    opened = Screen(browser, "about:blank")
    yield opened
    opened.close()


@pytest.fixture(scope="module")
def kept_screen(shared_screen):
    yield shared_screen
    shared_screen.leave()


@pytest.fixture
def screen(request, kept_screen, server, monitor):
    """The page, on a run that has just begun. A load costs more than most tests, so the page of
    the test before is kept if it can be put back as it was."""
    if not kept_screen.page.url.startswith(server.url):
        kept_screen.start_afresh(server.url)
        expect(kept_screen["view-vf"]).to_be_visible()
        monitor.new_run()
    kept_screen.wait_for_run(monitor.status["run"])
    failures = request.session.testsfailed
    yield kept_screen
    errors = list(kept_screen.errors)
    if errors or request.session.testsfailed > failures:
        kept_screen.leave()
    else:
        kept_screen.put_back()
    assert errors == []


@pytest.fixture
def halted(screen, monitor):
    """The monitor with its clock stopped at 0.1 s, so that no time depends on the machine's."""
    monitor.new_run(flowing=False)
    screen.wait_for_run(monitor.status["run"])
    return monitor


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("review"))


@pytest.fixture(scope="module")
def shared_review(browser, folder):
    with serving("review", folder) as running:
        opened = Screen(browser, "about:blank")
        yield Review(running, folder, opened)
        opened.close()


@pytest.fixture
def review(shared_review):
    """`torsoscope review` of a small run that has no corrections."""
    yield shared_review
    shared_review.screen.leave()
    shared_review.reset()
    assert shared_review.screen.errors == []
