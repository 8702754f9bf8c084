"""How much a viewer can be sent at a time without falling behind."""

import math

# An exchange should take this much longer than an empty one.
TARGET_S = 0.25
LEAST_BYTES = 8_000
# On one machine it is seldom the size that makes an exchange slow, unless through a tunnel.
_LEAST_LOCAL_BYTES = 64_000
# What a link of 0.5 Mbit/s carries in that time.
CAUTIOUS_BYTES = 16_000
# A link that carries this much in that time needs no limit.
AMPLE_BYTES = 2_000_000
# No busy moment explains that so much came slowly.
_LARGE_BYTES = 600_000
# The past of a run may take so many times as long.
PAST_SHARES = 8
# A link is tried for more, by this share a second, even while nothing large is sent.
_GROWTH = 0.1


class Allowance:
    """With one exchange in flight at a time, each tells how fast the link is."""

    def __init__(self, is_remote: bool) -> None:
        self.bytes: float = CAUTIOUS_BYTES if is_remote else math.inf
        # The same without what is only being tried: enough to stake seconds on.
        self.proven_bytes = self.bytes
        # On one machine, a single slow exchange is a busy moment.
        self._patience = 1 if is_remote else 2
        self._least_bytes = LEAST_BYTES if is_remote else _LEAST_LOCAL_BYTES
        self._slow = 0
        self._quickest_s: float | None = None

    def note(self, size: int, took_s: float) -> None:
        busy_s = max(took_s - (self._quickest_s or 0.0), 0.001)
        self._quickest_s = min(took_s, self._quickest_s or TARGET_S)
        fitting = size * TARGET_S / busy_s
        is_limited = math.isfinite(self.bytes)
        self._slow = self._slow + 1 if busy_s > (1 if is_limited else 2) * TARGET_S else 0
        if self._slow and (is_limited or self._slow >= self._patience or size > _LARGE_BYTES):
            self.bytes = self.proven_bytes = max(fitting, self._least_bytes)
            return
        self.proven_bytes = _or_ample(max(self.proven_bytes, min(fitting, 4 * size)))
        grown = self.bytes * (1 + _GROWTH * max(took_s, 0.05))
        self.bytes = _or_ample(max(grown, self.proven_bytes))


def _or_ample(size: float) -> float:
    return math.inf if size >= AMPLE_BYTES else size
