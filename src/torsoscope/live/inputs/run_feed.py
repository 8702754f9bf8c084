"""Gives the recorder and the engine the same items in the same order, whichever thread has them."""

import threading

from msgspec.structs import replace

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.leads import Leads
from torsoscope.core.stream import Action, Annotation, Chunk, Gap, Item, StreamDescription
from torsoscope.engine.leads.selection import select_leads
from torsoscope.live.analysis.backlog import Entry, Restart, Resume
from torsoscope.live.inputs.source import Pipeline, checked_action
from torsoscope.live.recording.recorder import Recorder
from torsoscope.review.requests import Request
from torsoscope.runs.choices import Choices
from torsoscope.sources.lsl.library import local_clock

# Notes, phases and sites given before there is a stream wait for its first sample.
MAX_EARLY_ACTIONS = 100


class RunFeed:
    """The `Sink` of the LSL readers. `notes` are added to each description."""

    def __init__(
        self, pipeline: Pipeline, choices: Choices, recorder: Recorder | None, *notes: str
    ) -> None:
        self.started_at: float | None = None
        # Why the present stream is recorded but not analysed.
        self.refusal = ""
        # May be replaced until the first stream begins.
        self.choices = choices
        # What the terminal has been told of, by this run or the one before.
        self.announced: StreamDescription | None = None
        self._pipeline = pipeline
        self._recorder = recorder
        self._notes = notes
        self._lock = threading.RLock()
        self._analysis: Analysis | None = None
        self._leads: Leads | None = None
        self._early: list[Action] = []
        self._fs = 1.0
        self._unanalysed_s = 0.0
        self._engine_started = False
        # When the next sample is due, on the local LSL clock.
        self._next_clock: float | None = None

    def begin(self, description: StreamDescription, header_xml: str) -> None:
        with self._lock:
            first = self._analysis is None
            analysis = self._analysis or self.choices.resolve(description, live=True)
            notes = (*self._notes, *description.notes)
            description = replace(description, analysis=analysis, notes=notes)
            try:
                self._leads, self.refusal = select_leads(description, analysis), ""
            except InputError as error:
                # The experiment cannot wait, and its recording can be analysed later.
                self._leads, self.refusal = None, f"The stream is not analysed: {error}"
            self.problem("stream refused", self.refusal or None)
            self._analysis, self._fs = analysis, description.fs
            if self._recorder is not None:
                self._recorder.begin(description, header_xml)
            self._announce(description)
            if not self.refusal:
                (self._go_on if self._engine_started else self._start)(description)
            for action in self._early if first else ():
                self.put(action)

    def put(self, item: Item, clock: float = 0.0) -> None:
        with self._lock:
            if self._recorder is not None:
                self._recorder.put(item)
            if isinstance(item, Chunk):
                # The first chunk holds all that came during the look for streams.
                self.started_at = self.started_at or local_clock() - len(item.data) / self._fs
                self._next_clock = clock + 1 / self._fs
                if self.refusal:
                    self._unanalysed_s += len(item.data) / self._fs
                    return
            elif isinstance(item, Gap) and self._next_clock is not None:
                self._next_clock += item.duration_s
                self._unanalysed_s += 0.0 if self._engine_started else item.duration_s
            self._pipeline.backlog.put(Entry(item, clock, local_clock()))

    def act(self, request: Request) -> None:
        with self._lock:
            action = checked_action(request, self._leads)
            if self._analysis is not None:
                self.put(action)
            elif len(self._early) < MAX_EARLY_ACTIONS:
                self._early.append(action)
            else:
                raise InputError(
                    "too many notes are waiting for a stream; add it once there is one"
                )

    def clock_offset(self, sender_time: float, offset_s: float, marker_stream: str | None) -> None:
        if self._recorder is not None and self.started_at is not None:
            self._recorder.clock_offset(sender_time, offset_s, marker_stream)

    def marker(self, stream: str, header_xml: str, stamp: float, text: str, clock: float) -> None:
        with self._lock:
            if self._next_clock is None:
                return  # before the first sample there is no time to put it at
            annotation = Annotation(text, "trigger", clock - self._next_clock)
            if self._recorder is not None:
                self._recorder.marker(stream, header_xml, stamp, text, annotation)
            self._pipeline.backlog.put(Entry(annotation))

    def problem(self, key: str, line: str | None) -> None:
        self._pipeline.problems.report(key, line)

    def _announce(self, description: StreamDescription) -> None:
        if description == self.announced:
            return
        self.announced, say = description, self._pipeline.terminal.say
        count = len(description.channels)
        say(f"Attached to {description.name!r}: {count} channels at {description.fs:g} Hz")
        notes = (*self._leads.notes, *self._leads.advice) if self._leads else description.notes
        for note in dict.fromkeys(notes):
            say(f"  {note}")

    def _start(self, description: StreamDescription) -> None:
        self._pipeline.backlog.put(Entry(Restart(description, self._unanalysed_s)))
        self._pipeline.backlog.put(Entry(Resume()))
        self._engine_started, self._unanalysed_s = True, 0.0

    def _go_on(self, description: StreamDescription) -> None:
        if self._unanalysed_s:
            gap = Gap(self._unanalysed_s, "not analysed: the stream was outside the limits")
            self._pipeline.backlog.put(Entry(gap))
            self._unanalysed_s = 0.0
        self._pipeline.backlog.put(Entry(description))
