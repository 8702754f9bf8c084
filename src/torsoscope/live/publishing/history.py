"""The messages that bring a late subscriber up to date, in bounded memory."""

from collections import defaultdict, deque
from collections.abc import Mapping
from typing import Any

import msgspec

# Ten minutes of windows and about half an hour of beats are kept whole.
RECENT_ROWS = {"window": 6000, "beat": 2000}
OLDER_ROWS = 2000
EVENTS_PER_KIND = 2000
# A later message with the same value in this field replaces an earlier one.
_KEYS = {
    "setup": "v",
    "episode": "episode",
    "tachycardia": "tachycardia",
    "phase": "number",
    "attempt": "seq",
    "wave": "role",
}
_MAX_KEYED = 2000
# Four seconds.
_TRACES = 80


class History:
    """Holds encoded messages, so that answering takes no time from the analysis."""

    def __init__(self) -> None:
        self._keyed: dict[str, dict[object, bytes]] = {topic: {} for topic in _KEYS}
        self._rows = {topic: _Thinned(count) for topic, count in RECENT_ROWS.items()}
        # By kind, so that hours of pacing do not push out the notes.
        self._events: dict[str, deque[tuple[int, bytes]]] = defaultdict(
            lambda: deque(maxlen=EVENTS_PER_KIND)
        )
        self._traces: deque[bytes] = deque(maxlen=_TRACES)

    def add(self, topic: str, message: Mapping[str, Any], encoded: bytes) -> None:
        if topic in self._rows:
            self._rows[topic].append(encoded)
        elif topic == "event":
            self._events[message["kind"]].append((message["seq"], encoded))
        elif topic == "trace":
            self._traces.append(encoded)
        elif topic in _KEYS:
            kept = self._keyed[topic]
            kept[message[_KEYS[topic]]] = encoded
            if len(kept) > _MAX_KEYED:
                del kept[next(iter(kept))]

    def forget_leads(self) -> None:
        """Drop what is laid out lead by lead, because the leads have changed."""
        self._traces.clear()
        self._keyed["wave"].clear()

    def messages(self) -> list[tuple[str, msgspec.Raw]]:
        events = sorted(entry for kind in self._events.values() for entry in kind)
        by_topic = {
            **{topic: list(kept.values()) for topic, kept in self._keyed.items()},
            **{topic: rows.all() for topic, rows in self._rows.items()},
            "event": [encoded for _, encoded in events],
            "trace": list(self._traces),
        }
        return [(topic, msgspec.Raw(one)) for topic, kept in by_topic.items() for one in kept]


class _Thinned:
    """The newest rows whole, and evenly spaced ones back to the start."""

    def __init__(self, n_recent: int) -> None:
        self._n_recent = n_recent
        self._recent: deque[bytes] = deque()
        self._older: list[bytes] = []
        self._n_aged = 0
        self._stride = 1

    def append(self, row: bytes) -> None:
        self._recent.append(row)
        if len(self._recent) <= self._n_recent:
            return
        aged = self._recent.popleft()
        if self._n_aged % self._stride == 0:
            self._older.append(aged)
        self._n_aged += 1
        if len(self._older) > OLDER_ROWS:
            self._older, self._stride = self._older[::2], 2 * self._stride

    def all(self) -> list[bytes]:
        return [*self._older, *self._recent]
