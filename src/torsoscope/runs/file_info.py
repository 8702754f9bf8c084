"""What was understood of a file, in lines for the terminal."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from torsoscope.core.analysis import Analysis
from torsoscope.core.channels import PLAIN
from torsoscope.core.errors import InputError
from torsoscope.core.leads import LEAD_ROLES, ChannelUse, Leads
from torsoscope.core.stream import Annotation, Chunk, Gap, StreamDescription
from torsoscope.core.units import mv_per_unit
from torsoscope.engine.leads.behaviour import SPAN_S, judge_behaviour
from torsoscope.engine.leads.selection import channel_uses, select_leads
from torsoscope.sources.file_recording import FileRecording, Segment

_REFERENCES = {
    "average": "the average of the good leads",
    "wilson": "Wilson's terminal",
    "none": "as recorded",
}


def describe_recording(recording: FileRecording, analysis: Analysis) -> Iterator[str]:
    """Raises InputError, after all that can be said, if the file cannot be analysed."""
    segments = recording.segments
    items = [item for segment in segments for _, item in segment.marks]
    gaps_s = [item.duration_s for item in items if isinstance(item, Gap)]
    n_samples = sum(segment.n_samples for segment in segments)
    yield _printable(f"File:      {recording.description.source}")
    yield f"Length:    {recording.duration_s:.3f} s, {n_samples} samples"
    yield f"Gaps:      {f'{len(gaps_s)}, {sum(gaps_s):.3f} s in all' if gaps_s else 'none'}"
    yield f"Events:    {sum(isinstance(item, Annotation) for item in items) or 'none'}"
    yield f"Preset:    {analysis.settings.preset}"
    start_s = 0.0
    for segment in segments:
        if len(segments) > 1:
            yield f"\nFrom {start_s:.3f} s:"
        yield from map(_printable, _describe(segment, analysis))
        start_s += segment.duration_s


def _describe(segment: Segment, analysis: Analysis) -> Iterator[str]:
    description = segment.description
    yield f"Rate:      {description.fs:.10g} Hz"
    try:
        leads = select_leads(description, analysis)
    except InputError:
        rows = [(c.label, "", c.unit, "") for c in description.channels]
        with suppress(InputError):  # the montage is another stream's
            rows = _channels(description, channel_uses(description, analysis), {})
        yield from _table(rows)
        yield from _assumptions(description.notes)
        raise
    yield f"Leads:     {len(leads.surface)} surface, {len(leads.invasive)} sock or catheter"
    yield f"Reference: {_REFERENCES[leads.reference]}"
    yield f"12 leads:  {'yes' if leads.ecg12 else 'no'}"
    doubts = {} if analysis.settings.raw else _doubts(segment, leads)
    yield from _table(_channels(description, leads.channels, doubts))
    yield from _assumptions(leads.notes)
    if leads.advice:
        yield from ("", "Advice:", *(f"- {line}" for line in leads.advice))


def _doubts(segment: Segment, leads: Leads) -> dict[int, str]:
    """By column, how those leads behave at the start that do not behave like leads."""
    fs, columns = segment.description.fs, list(leads.surface.columns)
    items = segment.read(0, min(segment.n_samples, round(SPAN_S * fs)), ())
    blocks = [item.data[:, columns] for item in items if isinstance(item, Chunk)]
    if not blocks or not columns:
        return {}
    mv = np.concatenate(blocks) * leads.surface.mv_per_unit
    constant = (mv == mv[0]).all(axis=0)
    return {
        column: verdict or "constant"
        for column, verdict, still in zip(columns, judge_behaviour(mv, fs), constant, strict=True)
        if still or (verdict and not leads.channels[column].chosen)
    }


def _channels(
    description: StreamDescription, uses: Sequence[ChannelUse], doubts: dict[int, str]
) -> list[tuple[str, str, str, str]]:
    rows = []
    for column, use in enumerate(uses):
        role, unit = use.role.replace("ignore", "not analysed"), use.unit * (use.role != "trigger")
        if use.role in LEAD_ROLES and (mv := mv_per_unit(unit)):
            role += ", marked bad" * (use.label in description.bad_labels)
            unit = {1e3: "V", 1.0: "mV", 1e-3: "uV"}.get(mv, f"{1000 * mv:g} uV a count")
        if column in doubts:
            rows.append((use.label, "left out", unit, f"{doubts[column]}, by its first samples"))
        else:
            rows.append((use.label, role, unit, use.reason.removeprefix(PLAIN).lstrip("; ")))
    return rows


def _table(rows: list[tuple[str, str, str, str]]) -> Iterator[str]:
    head = ("", "Channel", "Role", "Unit", "Reason")
    listed = [head, *((str(number), *row) for number, row in enumerate(rows, 1))]
    widths = [max(map(len, column)) for column in zip(*listed, strict=True)]
    yield ""
    for number, *cells in listed:
        padded = (cell.ljust(width) for cell, width in zip(cells, widths[1:], strict=True))
        yield "  ".join((number.rjust(widths[0]), *padded)).rstrip()


def _assumptions(notes: tuple[str, ...]) -> Iterator[str]:
    yield ""
    yield "Assumptions:" if notes else "Assumptions: none"
    yield from (f"- {note}" for note in notes)


def _printable(line: str) -> str:
    """A label must not be able to move the terminal's cursor."""
    return "".join(c if c.isprintable() else "?" for c in line)
