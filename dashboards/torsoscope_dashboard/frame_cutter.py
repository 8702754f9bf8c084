"""Cuts a browser's frames down to what its link can carry: it gets less, not later.

Messages are the history's JSON pairs of topic and map. While everything fits, none is decoded.
"""

import base64
import math
import time
from itertools import accumulate

from msgspec import json

from torsoscope.core.link.allowance import PAST_SHARES, Allowance
from torsoscope.core.link.packing import SIGNALS, WAVE_EVERY_S, packed_to_fit
from torsoscope_dashboard.history import Message, Update

# Nothing is known of a link before the first frame, even if it ends on this machine.
FIRST_BYTES = 1_500_000
# A thinned past is sent again once the link can carry so many times as much of it.
_BETTER = 4
_THINNED_TABLES = ("window", "beat")
_RECENT_ROWS = 20
# Older traces are not worth packing: a second of them at first, four to mend a hole.
_FIRST_TRACES, _RECENT_TRACES = 20, 80
_BASE64 = 4 / 3


class FrameCutter:
    def __init__(self, is_remote: bool) -> None:
        self.allowance = Allowance(is_remote)
        self.packed_at = -math.inf
        # The limit on the last frame that held everything, if that had to be cut down.
        self._cut_to = math.inf
        self._is_first = True
        # For each row that the server has of a thinned table, whether the browser has it too.
        self._has: dict[str, list[bool]] = {}
        self._wave: bytes | None = None
        self._wave_at = -math.inf

    @property
    def is_thinned(self) -> bool:
        return bool(self._has)

    @property
    def can_do_better(self) -> bool:
        """Older traces are worth sending again only if that takes no time."""
        most = PAST_SHARES * self.allowance.proven_bytes
        is_worth_it = self.is_thinned or math.isinf(most)
        return is_worth_it and math.isfinite(self._cut_to) and most >= _BETTER * self._cut_to

    def cut(self, update: Update) -> list[bytes]:
        return self._everything(update.messages) if update.reset else self._changes(update.messages)

    def _everything(self, messages: list[bytes]) -> list[bytes]:
        most = PAST_SHARES * self.allowance.proven_bytes
        most = min(most, FIRST_BYTES) if self._is_first else most
        self._is_first, self._has, self._wave, self._cut_to = False, {}, None, math.inf
        if _size(messages) <= most:
            return messages
        self._cut_to = most
        rows = {table: _about(table, messages) for table in _THINNED_TABLES}
        stride = math.ceil(sum(_size(some[:-_RECENT_ROWS]) for some in rows.values()) / (most / 2))
        for table, some in rows.items() if stride > 1 else ():
            recent = len(some) - _RECENT_ROWS
            self._has[table] = [n % stride == 0 or n >= recent for n in range(len(some))]
            rows[table] = [row for row, has in zip(some, self._has[table], strict=True) if has]
        others = [one for one in messages if _topic(one) not in (*rows, *SIGNALS)]
        waves = [self._fitted("wave", [wave], most / 8) for wave in _about("wave", messages)]
        traces = self._fitted("trace", _about("trace", messages)[-_FIRST_TRACES:], most / 4)
        return [one for group in (others, *rows.values(), *waves, traces) for one in group]

    def _changes(self, messages: list[bytes]) -> list[bytes]:
        if self._has:
            messages = [self._mirrored(message) for message in messages]
        most = self.allowance.bytes
        if _size(messages) <= most and self._wave is None:
            return messages
        kept = _lean([one for one in messages if _topic(one) not in SIGNALS])
        if _about("setup", kept):
            self._wave = None  # it may be of other leads
        for wave in _about("wave", messages):
            if b'"role":"baseline"' in wave:
                kept += self._fitted("wave", [wave], most)
            else:
                self._wave = wave
        now = time.monotonic()
        if self._wave and (len(self._wave) <= most or now - self._wave_at > WAVE_EVERY_S):
            kept += self._fitted("wave", [self._wave], most)
            self._wave, self._wave_at = None, now
        return kept + self._fitted("trace", _about("trace", messages), most)

    def _mirrored(self, message: bytes) -> bytes:
        """The server drops rows by their positions, which are others in a thinned copy."""
        topic = _topic(message)
        if topic in self._has:
            self._has[topic].append(True)
        elif topic == "thinned" and (has := self._has.get((order := _map(message))["table"])):
            places, dropped = list(accumulate(has, initial=0)), set(order["dropped"])
            theirs = [places[n] for n in order["dropped"] if has[n]]
            has[:] = [held for n, held in enumerate(has) if n not in dropped]
            return json.encode((topic, order | {"dropped": theirs}))
        return message

    def _fitted(self, topic: str, messages: list[bytes], most: float) -> list[bytes]:
        if _size(messages) > most:
            messages = messages[-_RECENT_TRACES:]
        if _size(messages) <= most:
            return messages
        if math.isfinite(self.allowance.bytes):  # else a better frame follows at once
            self.packed_at = time.monotonic()
        decoded = [
            message | {key: base64.b64decode(message[key] or "") or None for key in SIGNALS[topic]}
            for message in map(_map, messages)
        ]
        return [json.encode((topic, one)) for one in packed_to_fit(topic, decoded, most / _BASE64)]


def _lean(messages: list[bytes]) -> list[bytes]:
    """Only the newest status, and each lead's values only of the newest window and beat."""
    newest = {_topic(message): number for number, message in enumerate(messages)}
    kept = []
    for number, message in enumerate(messages):
        topic = _topic(message)
        if number == newest[topic] or topic not in ("status", *_THINNED_TABLES):
            kept.append(message)
        elif topic != "status":
            kept.append(json.encode((topic, _map(message) | {"per_lead": {}})))
    return kept


def without_signals(messages: list[bytes]) -> list[bytes]:
    return [message for message in messages if _topic(message) not in SIGNALS]


def _topic(message: bytes) -> str:
    return message[2 : message.index(b'"', 2)].decode()


def _map(message: bytes) -> Message:
    return json.decode(message, type=tuple[str, Message])[1]


def _about(topic: str, messages: list[bytes]) -> list[bytes]:
    return [message for message in messages if _topic(message) == topic]


def _size(messages: list[bytes]) -> int:
    return sum(map(len, messages))
