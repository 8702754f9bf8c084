"""The one engine behind live monitoring, replay and analysis."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from torsoscope.core.analysis import Analysis, checked_analysis
from torsoscope.core.errors import InputError
from torsoscope.core.leads import Leads
from torsoscope.core.results import Event, Result, Segment
from torsoscope.core.stream import Action, Annotation, Chunk, Gap, Item, StreamDescription
from torsoscope.core.thresholds import Thresholds
from torsoscope.engine.beats.preset_check import PresetCheck
from torsoscope.engine.conditioning import LeadQuality
from torsoscope.engine.context import Amend, Overrule, RunContext, SegmentContext
from torsoscope.engine.episodes.given_thresholds import chosen_thresholds
from torsoscope.engine.episodes.tracker import EpisodeTracker
from torsoscope.engine.failures import Failures
from torsoscope.engine.leads.selection import select_leads
from torsoscope.engine.leads.watch import ChannelWatch
from torsoscope.engine.pipeline import Pipeline
from torsoscope.engine.repolarization.beat_markers import Repolarization
from torsoscope.engine.repolarization.phases import Phases
from torsoscope.engine.stimulation.triggers import Triggers

OPERATOR = "excluded by the operator"


class _NoItemError(InputError, TypeError):
    pass


class Engine:
    """Takes a stream's items in order and returns results.

    Its clock is the sample count: the results depend neither on chunk sizes nor on wall time.
    `start_s` is the time of the first sample. Without `analysis`, that of the description is
    used, or the defaults. `amend` may correct each beat before its markers are measured, and
    `overrule` the rhythm. Without `measuring` it only conditions, for the sake of its traces.
    Without `beats` it gives traces and the windows' surface markers, of an unknown rhythm.
    `leads` saves selecting them again, where many engines are started on one stream.
    Raises InputError for a stream outside the limits.
    """

    def __init__(
        self,
        description: StreamDescription,
        analysis: Analysis | None = None,
        start_s: float = 0.0,
        *,
        amend: Amend | None = None,
        overrule: Overrule | None = None,
        measuring: bool = True,
        beats: bool = True,
        leads: Leads | None = None,
    ) -> None:
        if not isinstance(description, StreamDescription):
            raise InputError("an engine needs a StreamDescription, such as a recording's")
        self.analysis = checked_analysis(analysis or description.analysis or Analysis())
        # Those in force for the current segment.
        self.thresholds: Thresholds = {}
        self._segment = self._prepare(description, leads)
        self._run = RunContext(
            self.analysis.settings,
            EpisodeTracker(self.thresholds, self.analysis.settings.species),
            Phases(self.analysis.settings.species),
            Failures(),
            amend,
            overrule,
            measuring,
            beats=measuring and beats,
        )
        self._opening: Segment | None = self._begin(
            description, round(start_s * description.fs) / description.fs
        )

    @property
    def t_s(self) -> float:
        """The time of the next input sample."""
        received = self._pipeline.conditioner.received
        return self._pipeline.signals.origin_s + received / self._segment.fs

    def feed(self, item: Item | NDArray[Any]) -> list[Result]:
        """Take the next item, or a (samples, channels) array in the channels' own units."""
        return list(self.results(item))

    def results(self, item: Item | NDArray[Any]) -> Iterator[Result]:
        """As `feed`, but each result comes as soon as it is ready. Read it to its end."""
        if isinstance(item, Action):
            acted = self._act(item)  # may raise, so it comes before anything is handed out
            yield from self._open()
            yield from acted
            return
        yield from self._open()
        match item:
            case Chunk(data=data) | (np.ndarray() as data):
                yield from self._samples(np.asarray(data))
            case Annotation():
                event = Event(max(0.0, self.t_s + item.offset_s), item.kind, item.text)
                if self._segment.triggers.defibrillator.is_marker(item.text):
                    self._pipeline.conditioner.shocks.signal(event.t_s)
                yield event
            case Gap():
                yield from self._gap(item)
            case StreamDescription():
                yield from self._new_segment(item)
            case _:
                raise _NoItemError(f"cannot feed the engine a {type(item).__name__}; give an array")

    def finish(self) -> list[Result]:
        """The stream has ended: the last beats, the open episode and the phase's summary."""
        return [*self._open(), *self._pipeline.finish(self.t_s), *self._run.phases.finish()]

    def _open(self) -> list[Result]:
        opening, self._opening = self._opening, None
        return [opening, *self._segment.triggers.warnings(opening.t_s)] if opening else []

    def _prepare(
        self, description: StreamDescription, leads: Leads | None = None
    ) -> SegmentContext:
        settings = self.analysis.settings
        leads = leads or select_leads(description, self.analysis)
        labels = (leads.surface or leads.invasive).labels
        quality = LeadQuality(labels)
        for label in () if settings.raw else description.bad_labels:
            if label in labels:
                quality.exclude(label, "marked bad in the file")
        self.thresholds.clear()
        thresholds, doubts = chosen_thresholds(leads, self.analysis)
        self.thresholds.update(thresholds)
        leads = replace(leads, notes=(*leads.notes, *doubts))
        channels = [channel.label for channel in description.channels]
        triggers = Triggers(leads.trigger_columns, channels, description.fs, settings.defibrillator)
        fs = float(description.fs)  # an int would compile some kernels a second time
        check = PresetCheck(leads, fs, settings.preset)
        watch = None if settings.raw else ChannelWatch(leads, fs, quality)
        repolarization = Repolarization(leads, settings)
        return SegmentContext(leads, fs, quality, triggers, repolarization, check, watch)

    def _begin(self, description: StreamDescription, t_s: float) -> Segment:
        self._n_channels = len(description.channels)
        self._pipeline = Pipeline(self._run, self._segment, t_s)
        return Segment(t_s, description, self._segment.leads, dict(self.thresholds))

    def _samples(self, data: NDArray[Any]) -> Iterator[Result]:
        if data.ndim != 2 or data.shape[1] != self._n_channels:
            raise InputError(
                f"a chunk has the shape {data.shape}; give (samples, {self._n_channels})"
            )
        if data.dtype.kind not in "biuf":
            raise InputError(f"a chunk holds {data.dtype}; give real numbers")
        # Two compiled signatures serve every source.
        dtype = np.float32 if data.dtype == np.float32 else np.float64
        data = np.require(data, dtype, ("C", "W", "A"))
        pipeline, segment = self._pipeline, self._segment
        conditioner, origin_s = pipeline.conditioner, pipeline.signals.origin_s
        done = 0
        while done < len(data):
            piece = data[done : done + conditioner.wanted]
            done += len(piece)
            if segment.leads.trigger_columns:
                yield from segment.triggers.scan(piece, origin_s, conditioner.received)
                for fired_s in segment.triggers.fired_s:
                    conditioner.shocks.signal(fired_s)
            conditioner.append(piece)
            if self._run.beats:
                segment.preset_check.append(piece)
            if segment.watch:
                segment.watch.append(piece)
            if conditioner.wanted == 0:
                if segment.watch:
                    segment.watch.tick()
                yield from pipeline.tick()

    def _gap(self, gap: Gap) -> Iterator[Result]:
        t_s, fs = self.t_s, self._segment.fs
        yield from self._pipeline.finish(t_s)
        missing = f"{gap.duration_s:.3f} s missing"
        yield Event(t_s, "gap", f"{missing}: {gap.text}" if gap.text else missing)
        resume_s = t_s + round(max(0.0, gap.duration_s) * fs) / fs
        self._pipeline = Pipeline(self._run, self._segment, resume_s)

    def _new_segment(self, description: StreamDescription) -> Iterator[Result]:
        t_s, before = self.t_s, self._segment.quality
        segment = self._prepare(description)
        yield from self._pipeline.finish(t_s)
        self._segment = segment
        for label, reason in before.excluded.items():
            if reason == OPERATOR and label in segment.leads.surface.labels:
                segment.quality.exclude(label, reason)
        yield self._begin(description, t_s)

    def _act(self, action: Action) -> list[Result]:
        run, segment = self._run, self._segment
        follows: list[Result] = []
        if action.kind in run.named:
            run.named[action.kind].append((self.t_s, action.text))
        match action.kind:
            case "exclude":
                segment.quality.exclude(action.text, OPERATOR)
                return []  # the lead's own event follows with the next tick
            case "restore":
                segment.quality.restore(action.text)
                return []
            case "phase":
                follows += run.phases.begin(action.text, self.t_s)
            case "baseline":
                remeasured = segment.repolarization.set_baseline()
                return [*run.phases.replace_baseline(self.t_s, remeasured)]
            case "undo_baseline":
                segment.repolarization.undo_baseline()
                return [*run.phases.undo_baseline(self.t_s)]
            case "note" if action.t_s is not None:
                return [Event(min(max(action.t_s, 0.0), self.t_s), "note", action.text)]
        return [Event(self.t_s, action.kind, action.text), *follows]
