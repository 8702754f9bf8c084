"""Where the monitor listens, and when it asks for a token."""

import ipaddress
import secrets
import socket
from urllib.parse import quote, urlsplit

import zmq

from torsoscope.core.errors import InputError
from torsoscope.core.link.page_port import EVERYWHERE

PUBLISH_PORT = 5750
COMMAND_PORT = 5751


def is_loopback(host: str) -> bool:
    """Judged without asking any name server: an unknown name is not loopback."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def access_token(hosts: tuple[str, ...], given: str, encrypt: bool = False) -> str:
    """The token for listeners on `hosts`: the given one, or a new one beyond loopback."""
    if given or (all(map(is_loopback, hosts)) and not encrypt):
        return given
    return secrets.token_urlsafe(16)


def split_endpoint(endpoint: str) -> tuple[str, int]:
    """Host and port of tcp://HOST:PORT. Port 0 or * is any free one."""
    try:
        parts = urlsplit(endpoint[:-1] + "0" if endpoint.endswith(":*") else endpoint)
        if parts.scheme == "tcp" and parts.hostname and parts.port is not None:
            return "127.0.0.1" if parts.hostname == "localhost" else parts.hostname, parts.port
    except ValueError:
        pass
    raise InputError(f"cannot publish on {endpoint!r}; give --publish as tcp://127.0.0.1:PORT")


def endpoint(host: str, port: int) -> str:
    return f"tcp://{_bracketed(host)}:{port}"


def local_endpoint(host: str, port: int) -> str:
    """How this machine reaches a socket that is bound to `host`."""
    return endpoint(EVERYWHERE.get(host, host), port)


def page_url(host: str, port: int, token: str) -> str:
    name = socket.gethostname() if host in EVERYWHERE else host
    query = f"?token={quote(token, safe='')}" if token else ""
    return f"http://{_bracketed(name)}:{port}/{query}"


def bind(listener: zmq.Socket[bytes], host: str, port: int | None, usual: int) -> int:
    """Bind to `port`; None means the `usual` one, or any if that is taken. Returns the port."""
    listener.ipv6 = ":" in host
    for attempt in (usual, 0) if port is None else (port,):
        try:
            listener.bind(f"tcp://{_bracketed(host)}:{attempt or '*'}")
        except zmq.ZMQError as error:
            reason = zmq.strerror(error.errno or 0)
        else:
            return int(listener.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
    raise InputError(
        f"cannot publish on {endpoint(host, attempt)} ({reason}); choose another with --publish"
    )


def answers(host: str, port: int) -> bool:
    """Whether our own listener, bound to `host`, takes connections yet."""
    try:
        socket.create_connection((EVERYWHERE.get(host, host), port), timeout=0.05).close()
    except OSError:
        return False
    return True


def _bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host
