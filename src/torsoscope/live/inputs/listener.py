"""Reads one LSL stream on a thread of its own, until another is chosen."""

import threading

from torsoscope.core.errors import InputError
from torsoscope.core.labels import near_miss
from torsoscope.sources.lsl.discovery import Lookout, Visible
from torsoscope.sources.lsl.reader import StreamReader
from torsoscope.sources.lsl.sink import Sink

_RETRY_S = 0.5


class Listener:
    """If it is `patient`, several streams in reach are a question for the page, not an error."""

    def __init__(self, wanted: str | None, lookout: Lookout, sink: Sink, patient: bool) -> None:
        self.wanted = wanted
        self.failure: Exception | None = None
        self.reader = StreamReader(wanted, lookout, sink)
        self._patient = patient
        self._question = ""
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="stream")

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """Returns once all that had arrived is passed on."""
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()

    def detail(self, attached: bool) -> str:
        """What is awaited, or why the data stopped; empty while it flows."""
        if attached:
            return self.reader.detail
        if self._question and len(signal_streams(self.reader.visible)) > 1:
            return f"{self._question}, or on the page"
        return self.reader.detail + _hint(self.wanted, self.reader.visible)

    def _run(self) -> None:
        while not self._stop.is_set():
            try:
                self.reader.run(self._stop)
                return
            except Exception as error:  # the monitor raises it, once everything is closed
                if not (self._patient and isinstance(error, InputError)):
                    self.failure = error
                    return
                self._question = str(error)
                self._stop.wait(_RETRY_S)


def signal_streams(visible: list[Visible]) -> list[Visible]:
    return [stream for stream in visible if stream.role == "signal"]


def shortest_name(stream: Visible, visible: list[Visible]) -> str | None:
    """What `--stream` would call it; None if nothing tells it from another."""
    signals = signal_streams(visible)
    names = filter(None, (stream.name, f"{stream.name}@{stream.host}", stream.source_id))
    return next((x for x in names if sum(other.answers_to(x) for other in signals) == 1), None)


def _hint(wanted: str | None, visible: list[Visible]) -> str:
    signals = signal_streams(visible)
    if wanted is None or any(stream.answers_to(wanted) for stream in signals):
        return ""
    names = [f"{stream.name}@{stream.host}" if "@" in wanted else stream.name for stream in signals]
    near = near_miss(wanted, names)
    return f". Did you mean {near!r}?" if near else ""
