"""Sends a stream to one recording after another, or to none. Nothing here waits for a disk."""

import threading
from pathlib import Path

from torsoscope.core.stream import Item, StreamDescription
from torsoscope.live.problems import Problems
from torsoscope.live.recording.take import Take, recording_status
from torsoscope.review.requests import Message

__all__ = ["Recorder", "recording_status"]

# How long the monitor's end waits while no disk takes anything.
GIVE_UP_AFTER_S = 10.0


class Recorder:
    """Lasts as long as the monitor. It starts by recording into `folder`, if there is one."""

    def __init__(self, folder: Path | None, problems: Problems) -> None:
        self.take: Take | None = None
        self._problems = problems
        self._lock = threading.RLock()
        self._ended: list[Take] = []
        self._stream: tuple[StreamDescription, str] | None = None
        self._offset: tuple[float, float] | None = None
        self._begun = False
        self.switch(folder)

    def switch(self, folder: Path | None) -> Take | None:
        """What is put from now on goes to a new recording in `folder`, or nowhere.

        Returns the recording that this ends, which goes on saving what it was given.
        """
        with self._lock:
            ended, self._begun = self.take, False
            if ended is not None:
                ended.finish()
                self._ended = [*(take for take in self._ended if not take.wait(0)), ended]
            self.take = None if folder is None else Take(folder, self._problems)
            return ended

    def begin(self, description: StreamDescription, header_xml: str) -> None:
        with self._lock:
            if self._stream is None or self._stream[1] != header_xml:
                self._offset = None
            self._stream, self._begun = (description, header_xml), False
            self._begun_take()

    def put(self, item: Item) -> None:
        with self._lock:
            if take := self._begun_take():
                take.put(item)

    def clock_offset(self, sender_time: float, offset_s: float, marker_stream: str | None) -> None:
        with self._lock:
            if take := self._begun_take():
                take.clock_offset(sender_time, offset_s, marker_stream)
            if marker_stream is None:
                self._offset = sender_time, offset_s

    def marker(self, stream: str, header_xml: str, stamp: float, text: str, item: Item) -> None:
        """A marker as its sender stamped it, and the `item` that places it among the samples."""
        with self._lock:
            if take := self._begun_take():
                take.marker(stream, header_xml, stamp, text, item)

    def status(self) -> Message:
        take = self.take
        return recording_status() if take is None else take.status()

    def close(self) -> None:
        """End the recording, and wait until every one is saved or has failed."""
        takes = list(filter(None, (*self._ended, self.take)))
        for take in takes:
            take.finish(GIVE_UP_AFTER_S)
        for take in takes:
            while not take.wait(1.0):
                pass

    def _begun_take(self) -> Take | None:
        if self.take is None or self._stream is None:
            return None
        if not self._begun:
            self._begun = True
            self.take.begin(*self._stream)
            if self._offset is not None:  # a run may end before the next one is measured
                self.take.clock_offset(*self._offset, None)
        return self.take
