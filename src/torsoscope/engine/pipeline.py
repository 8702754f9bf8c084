"""One unbroken stretch of signal: what happens in each tick, and in which order."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from torsoscope.core.delineated import DelineatedBeat
from torsoscope.core.marker import Measured
from torsoscope.core.results import Attempt, Beat, Event, Result, Rhythm, Window
from torsoscope.engine.beats import BeatDetector
from torsoscope.engine.conditioning import Conditioner
from torsoscope.engine.context import RunContext, SegmentContext
from torsoscope.engine.delineation import Delineator
from torsoscope.engine.leads.amplitude_check import CHECK_AFTER_S, check_amplitude
from torsoscope.engine.repolarization.invasive import Invasive
from torsoscope.engine.rhythm import RhythmClassifier
from torsoscope.engine.signals import Block, Qrs
from torsoscope.engine.stimulation.pacing import PacingTracker
from torsoscope.engine.windows.traces import Traces
from torsoscope.engine.windows.window_markers import WindowMarkers
from torsoscope.markers.invasive import cycle_length


class Pipeline:
    """Everything here starts afresh after a gap, so no window or beat can span one."""

    def __init__(self, run: RunContext, segment: SegmentContext, origin_s: float) -> None:
        self._run, self._segment = run, segment
        self._on_surface = bool(segment.leads.surface)
        settings = run.settings
        self.conditioner = Conditioner(
            segment.leads, segment.fs, origin_s, settings, segment.quality
        )
        self.signals = signals = self.conditioner.signals
        self._windows = WindowMarkers(signals, settings, run.failures)
        self._traces = Traces(signals)
        self._detector = BeatDetector(signals, settings)
        self._classifier = RhythmClassifier(signals, settings)
        self._pacing = PacingTracker(settings, signals)
        self._delineator = Delineator(signals, settings)
        self._invasive = Invasive(signals, settings) if segment.leads.invasive else None
        self._rhythm: Rhythm = "unknown"

    def tick(self) -> Iterator[Result]:
        """The window comes before the beat work, so that a consumer can publish it at once."""
        run, guard = self._run, self._run.failures.guard
        block, events = self.conditioner.tick(run.episodes.under_way)
        yield from events
        yield from self._windows.stand_in(block)
        trace = self._traces.make(block, self._windows.extend(block))
        ends_window = block.ends_hop and block.stop >= self._windows.length
        if not run.beats:
            if run.measuring and ends_window:
                yield self._window(block)
            yield trace
            return
        beats = guard("beat detection", self._detector.step, block) or []
        rhythm = guard("rhythm", self._classifier.step, block, beats) or "unknown"
        rhythm = run.overrule(block.t_s, rhythm) if run.overrule else rhythm
        if rhythm == "vf" and self._rhythm != "vf":
            self._segment.repolarization.restart()
        self._rhythm = rhythm
        run.episodes.note(block)
        if paced := guard("pacing", self._pacing.step, block, beats, rhythm):
            yield from self._label(paced)
        if ends_window:
            window, s1s2_ms = self._window(block), self._pacing.last_attempt_s1s2_ms
            episodes = guard("episodes", run.episodes.step, window, self._classifier, s1s2_ms)
            yield window
            yield from episodes or ()
        yield trace
        for found in self._delineate(block, beats):
            yield from self._beat(found)
        if not self._segment.amplitude_checked and block.stop >= CHECK_AFTER_S * self.signals.fs:
            yield from self._check_amplitude()
        yield from guard("preset check", self._segment.preset_check.step, block) or ()
        if run.failures.pending:
            yield from run.failures.take(block.t_s)

    def finish(self, t_s: float) -> Iterator[Result]:
        """The signal ends or breaks off at `t_s`."""
        run, guard = self._run, self._run.failures.guard
        if self.signals.blocks and run.beats:
            if flushed := self.conditioner.flush():
                block, events = flushed
                yield from events
                beats = guard("beat detection", self._detector.step, block) or []
                yield from self._last_beats(block, beats)
            last = self.signals.blocks[-1]
            if beats := guard("beat detection", self._detector.finish) or []:
                empty = Block(last.stop, last.stop, last.t_s, last.good, last.artifact)
                yield from self._last_beats(empty, beats)
            for beat in guard("delineation", self._delineator.finish) or ():
                yield from self._beat(beat)
            yield from self._label(guard("pacing", self._pacing.finish))
            yield from self._check_amplitude()
            yield from guard("preset check", self._segment.preset_check.finish, t_s) or ()
        yield from run.episodes.interrupt(t_s)
        self._segment.repolarization.restart()
        yield from run.failures.take(t_s)

    def _last_beats(self, block: Block, beats: list[Qrs]) -> Iterator[Result]:
        paced = self._run.failures.guard("pacing", self._pacing.step, block, beats, self._rhythm)
        yield from self._label(paced)
        for found in self._delineate(block, beats):
            yield from self._beat(found)

    def _window(self, block: Block) -> Window:
        run, rhythm = self._run, self._rhythm
        self._windows.hear(self._segment.repolarization.noises)
        n_leads, measured = self._windows.measure(block)
        if self._invasive and run.beats:
            part, measure = "intracardiac cycle length", self._invasive.measure_window
            measured.update(run.failures.guard(part, measure, block) or Measured())
        elif self._invasive:
            measured.reasons[cycle_length.COLUMN] = "comes with the beat analysis"
        return Window(
            block.t_s,
            n_leads,
            measured,
            rhythm,
            heart_rate_bpm=self._detector.heart_rate_bpm if rhythm in ("beats", "vt") else None,
            lead_reasons=self._segment.quality.reasons if self._on_surface else (),
            stand_ins=self._windows.stand_ins,
            morphology=self._classifier.morphology if rhythm in ("vt", "vf") else "",
        )

    def _delineate(self, block: Block, beats: list[Qrs]) -> Iterable[DelineatedBeat]:
        """What the detector finds during VF are no beats."""
        beats = [] if self._rhythm == "vf" else beats
        return self._run.failures.guard("delineation", self._delineator.step, block, beats) or ()

    def _beat(self, found: DelineatedBeat) -> Iterator[Result]:
        run, segment, guard = self._run, self._segment, self._run.failures.guard
        found = run.amend(found) if run.amend else found
        measured = Measured()
        if self._on_surface:
            measured = guard("T-wave markers", segment.repolarization.measure, found) or measured
            for failure in segment.repolarization.take_failures():
                run.failures.add_text(failure)
        if self._invasive:
            measured.update(guard("sock markers", self._invasive.measure_beat, found) or Measured())
        run.n_beats += 1
        beat = Beat(
            beat=run.n_beats,
            t_s=found.t_s,
            kind=found.kind,
            rr_ms=found.rr_ms,
            qrs_on_s=found.qrs_on_s,
            t_on_s=found.t_on_s,
            t_peak_s=found.t_peak_s,
            t_end_s=found.t_end_s,
            t_end_confidence=found.t_end_confidence,
            reason=found.reason,
            measured=measured,
            marks=found.marks if self._on_surface else None,
            wave=found.wave if self._on_surface else None,
        )
        summaries = run.phases.add(beat)
        yield beat
        yield from summaries

    def _label(self, results: list[Event | Attempt] | None) -> list[Event | Attempt]:
        name_at = self._run.name_at
        return [
            replace(r, phase=name_at("phase", r.t_s), site=name_at("site", r.t_s))
            if isinstance(r, Attempt)
            else r
            for r in results or ()
        ]

    def _check_amplitude(self) -> list[Event]:
        if self._segment.amplitude_checked:
            return []
        self._segment.amplitude_checked = True
        return check_amplitude(self.signals)
