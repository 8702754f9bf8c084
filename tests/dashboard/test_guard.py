"""Who may reach the page. Every request here goes to a server that the test started."""

import json
import socket

import pytest
from playwright.sync_api import expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.dashboard.process import PageProcess, fetch
from tests.support import wait_until
from torsoscope_dashboard.server import page_token, page_url

TOKEN = "a made-up; token"
PATHS = ("", "alive", "assets/js/main.js", "_dash-layout", "_dash-dependencies", "nowhere")
NOTE = json.dumps({"command": "note", "text": "hello"}).encode()
AS_JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def locked(shared_monitor):
    started = PageProcess(shared_monitor.endpoint, TOKEN)
    yield started
    started.close()


def handshake(server, host=None, origin=None, **headers):
    """The status that a websocket handshake gets, with `host` as its Host header."""
    host = host or f"127.0.0.1:{server.port}"
    with socket.create_connection(("127.0.0.1", server.port)) as own:
        options = {"origin": origin or f"http://{host}", "additional_headers": headers}
        try:
            with connect(f"ws://{host}/_dash-ws-callback", sock=own, open_timeout=60, **options):
                return 101
        except InvalidStatus as refusal:
            return refusal.response.status_code


@pytest.mark.parametrize(
    "header",
    [
        {"Host": "rebound.example"},
        {"Host": "localhost.example"},
        {"Host": "rebound.example@localhost"},
        {"Host": "[broken"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused_on_every_route(server, monitor, header):
    assert {fetch(server.url + path, **header)[0] for path in PATHS} == {403}
    assert fetch(f"{server.url}command", NOTE, **AS_JSON, **header)[0] == 403
    assert monitor.commands == []


def test_a_foreign_host_or_origin_is_refused_on_the_websocket(server):
    assert handshake(server) == 101
    assert handshake(server, host=f"localhost:{server.port}") == 101
    assert handshake(server, origin="http://elsewhere.example") == 403
    assert handshake(server, host=f"rebound.example:{server.port}") == 403


def test_only_the_pages_own_commands_are_passed_on(server):
    assert fetch(f"{server.url}command", b'{"command": "history"}', **AS_JSON)[0] == 422


def test_without_the_token_nothing_is_served(locked, monitor):
    for wrong in ({}, {"Authorization": "Bearer é"}, {"Cookie": f"torsoscope_{locked.port}=no"}):
        assert {fetch(locked.url + path, **wrong)[0] for path in PATHS} == {401}
        assert fetch(f"{locked.url}command", NOTE, **AS_JSON, **wrong)[0] == 401
    assert fetch(f"{locked.url}?token=wrong")[0] == 401
    assert handshake(locked) == 403
    assert handshake(locked, Authorization=f"Bearer {TOKEN}") == 101
    assert monitor.commands == []


def test_the_printed_address_opens_the_page_and_commands_carry_the_token(
    locked, monitor, open_screen
):
    screen = open_screen(page_url("127.0.0.1", locked.port, TOKEN))
    expect(screen["status"]).to_have_text("LIVE")
    assert screen.page.url == locked.url
    screen.answer_prompt("n", "hello")
    wait_until(lambda: monitor.commands, "the note")
    (note,) = monitor.commands
    assert note.items() >= {"command": "note", "text": "hello", "token": TOKEN}.items()


def test_beyond_loopback_a_token_is_made_if_none_is_given():
    assert page_token("127.0.0.1", "") == page_token("::1", "") == ""
    assert page_token("0.0.0.0", TOKEN) == TOKEN
    made = {page_token(address, "") for address in ("0.0.0.0", "::", "192.0.2.7")}
    assert len(made) == 3
    assert min(map(len, made)) >= 20
