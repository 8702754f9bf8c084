"""Runs the engine over a span of the recording, with corrections, into a run folder of its own."""

from collections.abc import Callable, Iterator
from pathlib import Path

from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from torsoscope.core.analysis import Analysis
from torsoscope.core.results import Result, Trace
from torsoscope.core.stream import Gap, Recording, StreamDescription, described
from torsoscope.engine.engine import Engine
from torsoscope.runs.corrections.amending import Amendments
from torsoscope.runs.corrections.spans import REFERENCE_S, Span
from torsoscope.runs.writer import RunWriter

# Hears how many more seconds of signal are done.
Advance = Callable[[float], None]


def analyse_span(
    folder: Path,
    signal: tuple[Recording, Analysis],
    span: Span,
    amended: Amendments,
    per_lead: bool,
    advance: Advance,
) -> None:
    recording, analysis = signal
    parts = [(span.start_s, span.stop_s)]
    if span.reference_s is not None:
        if span.reference_s not in (amended.baselines_s or ()):
            amended = replace(amended, baselines_s=(span.reference_s, *(amended.baselines_s or ())))
        if span.reference_s < span.start_s:  # the engine keeps its reference beat across a gap
            parts.insert(0, (max(0.0, span.reference_s - REFERENCE_S), span.reference_s + 0.1))
    writer = RunWriter(folder, analysis, per_lead, "analyze")
    try:
        with threadpool_limits(1):
            for result in results_of(recording, analysis, amended, parts, advance):
                if not isinstance(result, Trace):
                    writer.write(result)
    finally:
        writer.close()


def results_of(
    recording: Recording,
    analysis: Analysis,
    amended: Amendments,
    parts: list[tuple[float, float]],
    advance: Advance | None = None,
) -> Iterator[Result]:
    """One engine over each (start, stop) in turn."""
    engine = shape = None
    for start_s, stop_s in parts:
        end_s = stop_s if stop_s < recording.duration_s else None
        description, items = described(recording, amended.items(recording, start_s, end_s))
        if engine is None:
            engine = Engine(
                description, analysis, start_s, amend=amended.beat, overrule=amended.rhythm
            )
        else:
            yield from engine.results(Gap(start_s - engine.t_s))
            if description != shape:
                yield from engine.results(description)
        shape = description
        for item in items:
            shape = item if isinstance(item, StreamDescription) else shape
            before_s = engine.t_s
            yield from engine.results(item)
            if advance:
                advance(engine.t_s - before_s)
    if engine is not None:
        yield from engine.finish()
