"""One inlet on one outlet. It never recovers by itself, and nothing in it waits for long."""

import contextlib
import ctypes
import math
import socket
import time

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Chunk
from torsoscope.sources.channels.stream_xml import parse_header
from torsoscope.sources.lsl.discovery import Visible
from torsoscope.sources.lsl.library import load_pylsl

CONNECT_TIMEOUT_S = 2.0
# What liblsl keeps, at both ends, while the network or this process is held up.
BUFFER_S = 60
_BUFFER_BYTES = 256e6
_PULL_BYTES = 4_000_000
_MAX_PULL_SAMPLES = 4096
# As often as LabRecorder measures it.
OFFSET_PERIOD_S = 5.0


class StreamLostError(Exception):
    """The outlet is gone, or does not answer."""


class Connection:
    def __init__(self, stream: Visible, timeout_s: float = CONNECT_TIMEOUT_S) -> None:
        self.stream = stream
        # Add to the sender's stamps to get the local clock; None until it has been measured.
        self.offset_s: float | None = None
        self.is_on_this_machine = stream.host == socket.gethostname()
        self._offset_due = 0.0
        self._held: list[Chunk] = []
        row_bytes = 8 * max(1, stream.n_channels)
        buffer_s = min(BUFFER_S, math.ceil(_BUFFER_BYTES / (row_bytes * max(1.0, stream.fs))))
        self._rows = max(1, min(_MAX_PULL_SAMPLES, _PULL_BYTES // row_bytes))
        try:
            # liblsl's own recovery would accept the stream back at another rate without a word.
            self._inlet = load_pylsl().StreamInlet(
                stream.info, max_buflen=buffer_s, recover=False, as_numpy=True
            )
            # Before any pull, which would fetch this with no time limit.
            self.header_xml: str = self._inlet.info(timeout_s).as_xml()
            self._inlet.open_stream(timeout_s)
        except RuntimeError as error:
            raise StreamLostError(str(error)) from error
        # liblsl lets senders write tag names that stricter XML parsers refuse.
        self.header_readable = _readable(self.header_xml)
        if not self.header_readable:
            self.header_xml = stream.info.as_xml()
        with contextlib.suppress(RuntimeError):  # starts the measuring
            self._inlet.time_correction(0.0)
        self._dtype = self._inlet.np_dtype
        shape = (self._rows, stream.n_channels)
        self._landing = np.empty(shape, self._dtype) if stream.numeric else None

    def hold(self) -> None:
        """Keep what has arrived for the next `pull`. liblsl would drop it if the sender ended."""
        with contextlib.suppress(StreamLostError):  # a later pull finds that out again
            if (chunk := self._take()) is not None:
                self._held.append(chunk)

    def pull(self) -> Chunk | None:
        """What has arrived, with untouched stamps. Text comes as bytes."""
        if not self._held:
            return self._take()
        held, self._held = self._held, []
        stamps = [chunk.stamps for chunk in held if chunk.stamps is not None]
        return Chunk(np.concatenate([chunk.data for chunk in held]), np.concatenate(stamps))

    def _take(self) -> Chunk | None:
        try:
            data, stamps = self._inlet.pull_chunk(0.0, self._rows, self._landing)
        except NotImplementedError:  # a RuntimeError, but the stream is sound
            self._pull_as_doubles()
            return None
        except RuntimeError as error:
            raise StreamLostError(str(error)) from error
        return Chunk(np.array(data, self._dtype), stamps.copy()) if len(stamps) else None

    def _pull_as_doubles(self) -> None:
        """On Windows pylsl cannot pull int64. liblsl converts it, exactly up to 2^53."""
        pylsl, inlet = load_pylsl(), self._inlet
        inlet.do_pull_chunk = pylsl.lib.fmt2pull_chunk[pylsl.cf_double64]
        inlet.value_type, inlet.np_dtype = ctypes.c_double, np.float64
        self._landing = np.empty((self._rows, self.stream.n_channels))

    def has_samples(self) -> bool:
        return self._inlet.samples_available() > 0

    def measure_offset(self) -> float | None:
        """A fresh `offset_s`, when one is due and liblsl has it ready."""
        if time.monotonic() < self._offset_due:
            return None
        try:
            self.offset_s = self._inlet.time_correction(0.0)
        except RuntimeError:
            return None
        self._offset_due = time.monotonic() + OFFSET_PERIOD_S
        return self.offset_s


def _readable(header_xml: str) -> bool:
    try:
        parse_header(header_xml)
    except InputError:
        return False
    return True
