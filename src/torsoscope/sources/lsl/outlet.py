"""Publishes a recording as an LSL stream, paced like the amplifier that made it."""

import math
import socket
import threading
import time
import uuid
from typing import Any
from xml.etree import ElementTree

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Annotation, Chunk, Gap, Recording, StreamDescription
from torsoscope.sources.channels.stream_xml import description_xml
from torsoscope.sources.lsl.connection import BUFFER_S
from torsoscope.sources.lsl.library import load_pylsl, local_clock

# The BioSemi app's pace.
PUSH_S = 0.013
# Stamps skip this much where a loop starts again, so that no window joins its end to its start.
SEAM_S = 0.2
# liblsl drops what an inlet has not yet pulled when the outlet closes.
_LINGER_S = 0.5


def publish_recording(
    recording: Recording,
    name: str,
    *,
    speed: float = 1.0,
    loop: bool = False,
    stop: threading.Event | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
    wait_for_inlet: bool = False,
) -> None:
    """Publish until the end, or until `stop` is set. Annotations go to `<name>-markers`.

    Stamps follow signal time whatever the speed, so gaps keep their length.
    """
    if not name:
        raise InputError("an LSL stream needs a name; give one after --lsl")
    if not 0 < speed < math.inf:
        raise InputError(f"a speed of {speed:g} is not possible; give a factor above 0")
    stop = stop or threading.Event()
    sender = _Sender(name, speed, stop, wait_for_inlet)
    while not stop.is_set():
        sender.describe(recording.description)
        for item in recording.items(start_s, end_s):
            if isinstance(item, Chunk):
                sender.push(item)
            elif isinstance(item, Gap):
                sender.t_s += item.duration_s
            elif isinstance(item, Annotation):
                sender.mark(item)
            elif isinstance(item, StreamDescription):
                sender.describe(item)
            if stop.is_set():
                return
        if not loop:
            break
        sender.t_s += SEAM_S
    stop.wait(_LINGER_S)


def open_outlet(info: Any, description: StreamDescription | None = None) -> Any:
    """An outlet for pylsl's `info`, with the channels and montage of `description`."""
    if description is not None:
        desc = ElementTree.fromstring(description_xml(description)).find("desc")
        _copy_children([] if desc is None else desc, info.desc())
    try:
        return load_pylsl().StreamOutlet(info, max_buffered=BUFFER_S)
    except RuntimeError as error:
        raise InputError(
            f"liblsl could not publish {info.name()!r}; check the ports in its configuration"
        ) from error


def _copy_children(source: Any, target: Any) -> None:
    for child in source:
        if len(child):
            _copy_children(child, target.append_child(child.tag))
        else:
            target.append_child_value(child.tag, child.text or "")


class _Sender:
    def __init__(self, name: str, speed: float, stop: threading.Event, wait: bool) -> None:
        self.t_s = 0.0  # signal time of the next sample
        self._name, self._speed, self._stop, self._wait = name, speed, stop, wait
        self._source_id = f"{socket.gethostname()}-{uuid.uuid4().hex[:8]}"
        self._description: StreamDescription | None = None
        self._outlet: Any = None
        self._origin: float | None = None
        info = load_pylsl().StreamInfo(
            f"{name}-markers", "Markers", 1, 0.0, "string", f"{self._source_id}-markers"
        )
        self._markers = open_outlet(info)
        self._pending: list[tuple[float, str]] = []

    def describe(self, description: StreamDescription) -> None:
        if description is not self._description:
            if self._outlet is not None:
                self._stop.wait(_LINGER_S)
            self._description, self._outlet = description, None

    def mark(self, annotation: Annotation) -> None:
        self._pending.append((self.t_s + annotation.offset_s, annotation.text))
        self._pending.sort()

    def push(self, chunk: Chunk) -> None:
        assert self._description is not None
        fs = self._description.fs
        if self._outlet is None:
            self._open(self._description, chunk)
        if self._origin is None:
            self._origin = local_clock()
        step = max(1, round(PUSH_S * self._speed * fs))
        for first in range(0, len(chunk.data), step):
            piece = chunk.data[first : first + step]
            self.t_s += len(piece) / fs
            last_s = self.t_s - 1 / fs
            if not self._sleep_until(self._origin + last_s / self._speed):
                return
            self._outlet.push_chunk(piece, self._origin + last_s)
            while self._pending and self._pending[0][0] <= self.t_s:
                t_s, text = self._pending.pop(0)
                self._markers.push_sample([text], self._origin + t_s)

    def _open(self, description: StreamDescription, first: Chunk) -> None:
        value_type = "float32" if np.can_cast(first.data.dtype, np.float32) else "double64"
        count = len(description.channels)
        info = load_pylsl().StreamInfo(
            self._name, "ECG", count, description.fs, value_type, self._source_id
        )
        self._outlet = open_outlet(info, description)
        while self._wait and not self._stop.is_set():
            self._wait = not self._outlet.wait_for_consumers(0.2)

    def _sleep_until(self, clock: float) -> bool:
        """False if told to stop. Event.wait would do, but for its 15 ms steps on Windows."""
        while (left_s := clock - local_clock()) > 0 and not self._stop.is_set():
            time.sleep(min(left_s, 0.1))
        return not self._stop.is_set()
