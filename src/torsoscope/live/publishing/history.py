"""The messages that bring a late subscriber up to date, in bounded memory."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from itertools import chain, takewhile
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

# An encoded message, after its `seq`.
Numbered = tuple[int, bytes]


class History:
    """Holds encoded messages, so that answering takes no time from the analysis."""

    def __init__(self) -> None:
        self._keyed: dict[str, dict[object, Numbered]] = {topic: {} for topic in _KEYS}
        self._rows = {topic: _Thinned(count) for topic, count in RECENT_ROWS.items()}
        # By kind, so that hours of pacing do not push out the notes.
        self._events: dict[str, deque[Numbered]] = defaultdict(
            lambda: deque(maxlen=EVENTS_PER_KIND)
        )
        self._traces: deque[Numbered] = deque(maxlen=_TRACES)

    def add(self, topic: str, message: Mapping[str, Any], encoded: bytes) -> None:
        numbered = (message.get("seq", 0), encoded)
        if topic in self._rows:
            self._rows[topic].append(numbered)
        elif topic == "event":
            self._events[message["kind"]].append(numbered)
        elif topic == "trace":
            self._traces.append(numbered)
        elif topic in _KEYS:
            kept = self._keyed[topic]
            kept[message[_KEYS[topic]]] = numbered
            if len(kept) > _MAX_KEYED:
                del kept[next(iter(kept))]

    def forget_leads(self) -> None:
        """Drop what is laid out lead by lead, because the leads have changed."""
        self._traces.clear()
        self._keyed["wave"].clear()

    def messages(self) -> list[tuple[str, msgspec.Raw]]:
        by_topic = self.after({}).items()
        return [(topic, msgspec.Raw(one)) for topic, kept in by_topic for _, one in kept]

    def after(self, seen: Mapping[str, int]) -> dict[str, list[Numbered]]:
        """By topic and in order, those whose `seq` is above the one `seen`."""

        def newer(topic: str, newest_first: Iterable[Numbered]) -> list[Numbered]:
            last = seen.get(topic, -1)
            return list(takewhile(lambda one: one[0] > last, newest_first))[::-1]

        keyed = {topic: sorted(kept.values(), reverse=True) for topic, kept in self._keyed.items()}
        events = (newer("event", reversed(kind)) for kind in self._events.values())
        return {
            **{topic: newer(topic, kept) for topic, kept in keyed.items()},
            **{topic: newer(topic, rows.newest_first()) for topic, rows in self._rows.items()},
            "event": sorted(chain.from_iterable(events)),
            "trace": newer("trace", reversed(self._traces)),
        }


class _Thinned:
    """The newest rows whole, and evenly spaced ones back to the start."""

    def __init__(self, n_recent: int) -> None:
        self._n_recent = n_recent
        self._recent: deque[Numbered] = deque()
        self._older: list[Numbered] = []
        self._n_aged = 0
        self._stride = 1

    def append(self, row: Numbered) -> None:
        self._recent.append(row)
        if len(self._recent) <= self._n_recent:
            return
        aged = self._recent.popleft()
        if self._n_aged % self._stride == 0:
            self._older.append(aged)
        self._n_aged += 1
        if len(self._older) > OLDER_ROWS:
            self._older, self._stride = self._older[::2], 2 * self._stride

    def newest_first(self) -> Iterable[Numbered]:
        return chain(reversed(self._recent), reversed(self._older))
