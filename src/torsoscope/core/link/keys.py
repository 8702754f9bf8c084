"""ZeroMQ's CURVE keys, made from the token so that there is only one secret to pass on.

The monitor's public key never crosses the link, and nobody can connect without it.
"""

import functools
import hashlib

import zmq
from zmq.utils import z85

from torsoscope.core.errors import InputError

TOKEN_VARIABLE = "TORSOSCOPE_TOKEN"
# Slow, since a user's own token may be short.
_ROUNDS = 200_000


def server_options(token: str) -> dict[int, int | bytes]:
    return {zmq.CURVE_SERVER: 1, zmq.CURVE_SECRETKEY: _secret_key(token)}


def client_options(token: str) -> dict[int, int | bytes]:
    server_key = zmq.curve_public(_secret_key(token))
    public_key, secret_key = zmq.curve_keypair()
    return {
        zmq.CURVE_SERVERKEY: server_key,
        zmq.CURVE_PUBLICKEY: public_key,
        zmq.CURVE_SECRETKEY: secret_key,
    }


@functools.cache
def _secret_key(token: str) -> bytes:
    if not token:
        raise InputError(f"--encrypt needs the monitor's token; set {TOKEN_VARIABLE} to it")
    if not zmq.has("curve"):
        raise InputError("this ZeroMQ cannot encrypt; install pyzmq from its wheel")
    return z85.encode(hashlib.pbkdf2_hmac("sha256", token.encode(), b"torsoscope", _ROUNDS))
