"""`torsoscope dashboard`, and the process that the monitor starts."""

import subprocess

import pytest
from playwright.sync_api import expect

from tests.dashboard.process import PageProcess
from tests.support import TORSOSCOPE, free_port, run_cli
from torsoscope.core.errors import InputError
from torsoscope_dashboard.subscriber import Subscriber


def test_the_page_alone_says_which_monitor_it_is_looking_for(open_screen):
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    command = [*TORSOSCOPE, "dashboard", "--connect", endpoint, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            screen = open_screen(process.stdout.readline().removeprefix("Page: ").strip())
            expect(screen["waiting"]).to_contain_text(f"Looking for a monitor at {endpoint}")
            expect(screen["status"]).to_have_text("WAITING")
        finally:
            process.terminate()


def test_a_port_in_use_is_one_line(server, monitor):
    done = run_cli("dashboard", "--connect", monitor.endpoint, "--port", server.port)
    assert done.returncode == 1
    [line] = done.stderr.splitlines()
    assert f"127.0.0.1:{server.port}" in line
    assert "--port" in line


@pytest.mark.parametrize(
    "endpoint", ["", "127.0.0.1:5", "tcp://127.0.0.1", "tcp://127.0.0.1:x", "tcp://*:5"]
)
def test_a_malformed_endpoint_is_refused_with_the_right_form(endpoint):
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        Subscriber(endpoint, "")


def test_the_process_ends_with_its_parent(monitor):
    server = PageProcess(monitor.endpoint)
    server.process.communicate(timeout=60)
    assert server.process.returncode == 0
