"""What a live command cannot do, it refuses in one line and leaves nothing behind."""

import socket

import pytest

from tests.live.amplifier import Amplifier
from tests.live.harness import ANY_PORTS
from tests.support import run_cli


def refusal(*arguments, cwd):
    done = run_cli("monitor", *ANY_PORTS, *arguments, cwd=cwd)
    assert done.returncode == 1
    assert not [path for path in cwd.rglob("*") if path.name != "runs"]
    (line,) = done.stderr.splitlines()
    return line, done.stdout


@pytest.mark.parametrize(
    ("option", "form"), [("--port", "{}"), ("--publish", "tcp://127.0.0.1:{}")]
)
def test_a_port_in_use_is_refused_before_anything_starts(option, form, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line, printed = refusal(option, form.format(port), cwd=tmp_path)
    assert str(port) in line
    assert option in line
    assert not printed


def test_two_streams_of_one_name_are_refused_with_a_way_to_choose(tmp_path):
    with Amplifier("Twin", source_id="left"), Amplifier("Twin", source_id="right"):
        line, _ = refusal("--stream", "Twin", cwd=tmp_path)
    assert "2 signal streams named 'Twin'" in line
    assert "--stream 'left' or 'right'" in line


def test_a_duration_in_which_no_stream_comes_is_an_error(tmp_path):
    line, _ = refusal("--stream", "Absent", "--duration", 0.1, cwd=tmp_path)
    assert "no samples came" in line
    assert "Looking for the stream 'Absent'" in line
