"""A live LSL stream as the monitor's source, recorded as it comes."""

import threading
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.live.analysis.backlog import Entry, NewRun
from torsoscope.live.inputs.listener import Listener
from torsoscope.live.inputs.relay import Relay
from torsoscope.live.inputs.run_feed import RunFeed
from torsoscope.live.inputs.source import Pipeline, SourceStatus
from torsoscope.live.problems import cause
from torsoscope.live.publishing.commands import REPLAY_COMMANDS
from torsoscope.live.recording.recorder import Recorder
from torsoscope.review.requests import Request
from torsoscope.runs.choices import Choices
from torsoscope.sources.lsl.discovery import Lookout
from torsoscope.sources.lsl.markers import MarkerReader

_WATCH_EVERY_S = 0.05


class StreamSource:
    may_never_start = True
    # The page may change the stream and the rig, and start and stop runs.
    is_steerable = True

    def __init__(
        self,
        pipeline: Pipeline,
        choices: Choices,
        wanted: str | None,
        record: bool,
        *notes: str,
        patient: bool = False,
    ) -> None:
        self.lookout = Lookout()
        self._pipeline, self._record, self._notes = pipeline, record, notes
        self.recorder = Recorder(pipeline.folder if record else None, pipeline.problems)
        self.run_info = self._run_info()
        self.relay = Relay(RunFeed(pipeline, choices, self.recorder, *notes))
        self._listener = Listener(wanted, self.lookout, self.relay, patient)
        self._markers = MarkerReader(self.lookout, self.relay)

    @property
    def started_at(self) -> float | None:
        return self.relay.started_at

    @property
    def choices(self) -> Choices:
        return self.relay.feed.choices

    @property
    def wanted(self) -> str | None:
        return self._listener.wanted

    def run(self, stop: threading.Event) -> None:
        # Opening a marker stream can take seconds, which the samples must not wait for.
        markers = threading.Thread(target=self._read_markers, args=(stop,), name="markers")
        markers.start()
        self._listener.start()
        try:
            while not stop.wait(_WATCH_EVERY_S):
                if self._listener.failure is not None:
                    raise self._listener.failure
        finally:
            stop.set()
            self._listener.close()
            markers.join()

    def take_up(self, choices: Choices, wanted: str | None) -> bool:
        """Use them, and the stream `wanted` if given, in this run; False if it has begun."""
        if wanted is not None and self.relay.description is None:
            self._listener.close()
        with self.relay.lock:
            if self.relay.description is not None:
                return False
            self.relay.feed.choices = choices
        if wanted is not None:
            self.listen_to(wanted)
        return True

    def leave_stream(self) -> None:
        """Stop reading, until `listen_to`."""
        self._listener.close()
        self.relay.forget_stream()

    def listen_to(self, wanted: str | None) -> None:
        listener = Listener(wanted, self.lookout, self.relay, patient=True)
        listener.start()
        self._listener = listener

    def next_run(self, folder: Path | None, choices: Choices, with_held: bool) -> NewRun:
        """From the next sample on, record and analyse into `folder`, or keep nothing."""
        feed = RunFeed(self._pipeline, choices, self.recorder, *self._notes)
        with self.relay.lock:
            feed.announced = self.relay.feed.announced
            self.recorder.switch(folder if self._record else None)
            run = NewRun(folder, self._run_info())
            self._pipeline.backlog.put(Entry(run))
            self._pipeline.problems.report("stream refused", None)
            self.relay.switch(feed, between_runs=folder is None, with_held=with_held)
        return run

    def status(self) -> SourceStatus:
        listener = self._listener
        detail = listener.detail(attached=self.relay.description is not None)
        return SourceStatus(
            detail=detail or self.relay.feed.refusal,
            recording=self.recorder.status(),
            visible=[stream.summary() for stream in listener.reader.visible] if detail else [],
        )

    def obey(self, request: Request) -> None:
        if request.command in REPLAY_COMMANDS:
            raise InputError(f"a live stream cannot {request.command}; only a replay can")
        self.relay.act(request)

    def close(self) -> None:
        self.recorder.close()

    def _run_info(self) -> dict[str, object]:
        take = self.recorder.take
        return {"mode": "live", "recording": take and take.path.name}

    def _read_markers(self, stop: threading.Event) -> None:
        try:
            self._markers.run(stop)
        except Exception as error:  # the signal goes on without them
            line = f"Marker streams are no longer read ({cause(error)})"
            self._pipeline.problems.report("markers", line)
