"""A live LSL stream as the monitor's source, recorded as it comes."""

import threading

from torsoscope.core.errors import InputError
from torsoscope.live.feed import Feed
from torsoscope.live.inputs.source import Pipeline, SourceStatus
from torsoscope.live.problems import cause
from torsoscope.live.publishing.commands import REPLAY_COMMANDS
from torsoscope.live.recording.recorder import Recorder, recording_status
from torsoscope.review.requests import Request
from torsoscope.runs.choices import Choices
from torsoscope.sources.lsl.discovery import Lookout
from torsoscope.sources.lsl.markers import MarkerReader
from torsoscope.sources.lsl.reader import StreamReader


class StreamSource:
    may_never_start = True

    def __init__(
        self, pipeline: Pipeline, choices: Choices, wanted: str | None, record: bool, *notes: str
    ) -> None:
        lookout = Lookout()
        self._pipeline = pipeline
        folder = pipeline.folder if record else None
        self._recorder = None if folder is None else Recorder(folder, pipeline.problems)
        name = None if self._recorder is None else self._recorder.path.name
        self.run_info: dict[str, object] = {"mode": "live", "recording": name}
        self._feed = Feed(pipeline, choices, self._recorder, *notes)
        self._reader = StreamReader(wanted, lookout, self._feed)
        self._markers = MarkerReader(lookout, self._feed)

    @property
    def started_at(self) -> float | None:
        return self._feed.started_at

    def run(self, stop: threading.Event) -> None:
        # Opening a marker stream can take seconds, which the samples must not wait for.
        markers = threading.Thread(target=self._read_markers, args=(stop,), name="markers")
        markers.start()
        try:
            self._reader.run(stop)
        finally:
            stop.set()
            markers.join()

    def status(self) -> SourceStatus:
        detail = self._reader.detail
        return SourceStatus(
            detail=detail or self._feed.refusal,
            recording=recording_status() if self._recorder is None else self._recorder.status(),
            visible=[stream.summary() for stream in self._reader.visible] if detail else [],
        )

    def obey(self, request: Request) -> None:
        if request.command in REPLAY_COMMANDS:
            raise InputError(f"a live stream cannot {request.command}; only a replay can")
        self._feed.act(request)

    def close(self) -> None:
        if self._recorder is None:
            return
        self._recorder.close()
        path, error = self._recorder.path, self._recorder.error
        if error:
            self._pipeline.terminal.warn(f"The recording is INCOMPLETE ({error}): {path}")
        elif path.exists():
            self._pipeline.terminal.say(f"Recording: {path}")

    def _read_markers(self, stop: threading.Event) -> None:
        try:
            self._markers.run(stop)
        except Exception as error:  # the signal goes on without them
            line = f"Marker streams are no longer read ({cause(error)})"
            self._pipeline.problems.report("markers", line)
