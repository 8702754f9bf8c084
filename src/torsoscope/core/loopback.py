"""An LSL configuration under which liblsl contacts nothing but this machine."""

_TEMPLATE = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
AddressesOverride = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
TTLOverride = 0
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session_id}
[log]
level = -2
"""


def loopback_config(session_id: str) -> str:
    """The text of an lsl_api.cfg. Only processes with the same `session_id` see each other."""
    # liblsl falls back to multicast on any line that it cannot parse.
    if not (session_id.isascii() and session_id.replace("-", "").isalnum()):
        raise ValueError(f"an LSL session id takes letters, digits and dashes: {session_id!r}")
    return _TEMPLATE.format(session_id=session_id)
