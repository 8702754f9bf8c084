"""What the page knows of one run, in bounded memory, ready to send as JSON.

A browser holds a copy: it gets everything once, then each change, thinning included. Besides the
monitor's topics it gets `thinned` (which rows of a table to drop), `forgotten` (the key of a
message to drop) and `complaint` (this process's own trouble).
"""

import threading
from collections import deque
from typing import Any, NamedTuple

import msgspec

from torsoscope_dashboard.thinning import Row, ThinnedTable

Message = dict[str, Any]

# About a minute of changes; a browser further behind gets everything again.
JOURNAL_LENGTH = 1000
# 12 s of 256 leads, or 4 minutes of 12.
TRACE_BYTES = 8_000_000
# A wave of 256 leads is half a megabyte, so a minute of them would outweigh all the rest.
WAVE_BYTES = 2_000_000
# A later message with the same value in this field replaces an earlier one.
KEY_FIELDS = {
    "episode": "episode",
    "tachycardia": "tachycardia",
    "phase": "number",
    "attempt": "t_s",
    "wave": "role",
}
KEYED_LIMIT = 2000
KIND_FIELDS = {"window": "rhythm", "beat": "kind", "event": "kind"}
# What people did or must know outlasts stimuli and triggers.
RARE_EVENTS = ("note", "phase", "baseline", "baseline_undone", "site", "shock", "gap", "warning")
# Only the newest row needs these.
FLEETING_FIELDS = ("per_lead", "reasons", "change_", "lsl_time", "seq")


class Update(NamedTuple):
    cursor: int
    # The browser must forget what it holds.
    reset: bool
    # Each is a JSON pair: topic, message.
    messages: list[bytes]


class _Newest:
    """Messages with their cursors: as many of the newest as fit, and at least one."""

    def __init__(self, most_bytes: int) -> None:
        self.entries: deque[tuple[int, bytes]] = deque()
        self._room = most_bytes

    def append(self, cursor: int, encoded: bytes) -> None:
        self.entries.append((cursor, encoded))
        self._room -= len(encoded)
        while self._room < 0 and len(self.entries) > 1:
            self._room += len(self.entries.popleft()[1])


class History:
    """One thread adds; any may read."""

    def __init__(self) -> None:
        self.cursor = 0
        # The cursor just after the newest trace.
        self.trace_cursor = 0
        self._lock = threading.Lock()
        self._journal: deque[tuple[int, bytes]] = deque()
        self._forgotten_cursor = 0
        # Not in the journal: a browser that misses some of these has lost nothing that lasts.
        self._traces, self._waves = _Newest(TRACE_BYTES), _Newest(WAVE_BYTES)
        self._segment: int | None = None
        self._latest: dict[str, bytes] = {}
        self._keyed: dict[str, dict[object, bytes]] = {topic: {} for topic in KEY_FIELDS}
        self._tables = {
            "window": ThinnedTable(9000, {"vf": 32}),
            "beat": ThinnedTable(3000, {}),
            "event": ThinnedTable(3000, dict.fromkeys(RARE_EVENTS, 4096)),
        }

    def complain(self, text: str) -> None:
        self.add("complaint", {"text": text})

    def add(self, topic: str, message: Message) -> None:
        encoded = _encode(topic, message)
        with self._lock:
            if topic == "trace":
                self._add_trace(encoded)
            elif topic == "wave" and message["role"] == "latest":
                self._add_wave(encoded)
            elif topic in self._tables:
                self._add_row(topic, message, encoded)
            elif topic in KEY_FIELDS:
                self._add_keyed(topic, message[KEY_FIELDS[topic]], encoded)
            elif topic in ("setup", "status", "complaint"):
                self._add_latest(topic, message, encoded)

    def since(self, cursor: int | None) -> Update:
        """What a browser lacks that has everything up to `cursor`; None if it has nothing."""
        with self._lock:
            if cursor is None or cursor < self._forgotten_cursor:
                return Update(self.cursor, True, self._everything())
            kept = (self._journal, self._traces.entries, self._waves.entries)
            changes = [change for entries in kept for change in _after(entries, cursor)]
            return Update(self.cursor, False, [encoded for _, encoded in sorted(changes)])

    def _note(self, encoded: bytes) -> None:
        self.cursor += 1
        self._journal.append((self.cursor, encoded))
        if len(self._journal) > JOURNAL_LENGTH:
            self._forgotten_cursor, _ = self._journal.popleft()

    def _add_trace(self, encoded: bytes) -> None:
        self.cursor += 1
        self.trace_cursor = self.cursor
        self._traces.append(self.cursor, encoded)

    def _add_wave(self, encoded: bytes) -> None:
        self.cursor += 1
        self._waves.append(self.cursor, encoded)
        self._keyed["wave"]["latest"] = encoded

    def _add_row(self, topic: str, message: Message, encoded: bytes) -> None:
        lasting = {k: v for k, v in message.items() if not k.startswith(FLEETING_FIELDS)}
        row = Row(float(message["t_s"]), message[KIND_FIELDS[topic]], _encode(topic, lasting))
        dropped = self._tables[topic].append(row)
        self._latest[topic] = encoded
        self._note(encoded)
        if dropped:
            self._note(_encode("thinned", {"table": topic, "dropped": dropped}))

    def _add_keyed(self, topic: str, key: object, encoded: bytes) -> None:
        kept = self._keyed[topic]
        kept[key] = encoded
        self._note(encoded)
        if len(kept) > KEYED_LIMIT:
            oldest = next(iter(kept))
            del kept[oldest]
            self._note(_encode("forgotten", {"topic": topic, "key": oldest}))

    def _add_latest(self, topic: str, message: Message, encoded: bytes) -> None:
        if topic == "setup":
            # It is repeated for late subscribers; browsers need only the changes.
            encoded = _encode(topic, message | {"seq": None})
            if encoded == self._latest.get(topic):
                return
            if self._segment not in (None, message["segment"]):
                self._traces, self._waves = _Newest(TRACE_BYTES), _Newest(WAVE_BYTES)
                self._keyed["wave"].clear()
            self._segment = message["segment"]
        self._latest[topic] = encoded
        self._note(encoded)

    def _everything(self) -> list[bytes]:
        messages = [self._latest[t] for t in ("setup", "status", "complaint") if t in self._latest]
        for topic, table in self._tables.items():
            if table.rows:
                messages += [row.encoded for row in table.rows[:-1]]
                messages.append(self._latest[topic])
        for kept in self._keyed.values():
            messages += kept.values()
        return messages + [encoded for _, encoded in self._traces.entries]


def _encode(topic: str, message: Message) -> bytes:
    """Floats become base64, and NaN null."""
    # Copied, since msgspec's result holds up to half as much memory again as it needs.
    return bytes(memoryview(msgspec.json.encode((topic, message))))


def _after(entries: deque[tuple[int, bytes]], cursor: int) -> list[tuple[int, bytes]]:
    newer = []
    for entry in reversed(entries):
        if entry[0] <= cursor:
            break
        newer.append(entry)
    return newer
