"""What was understood of a file, in lines for the terminal."""

from collections.abc import Iterator

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.core.leads import Leads
from torsoscope.core.stream import Annotation, Gap, StreamDescription
from torsoscope.engine.leads.selection import select_leads
from torsoscope.sources.file_recording import FileRecording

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
        yield from map(_printable, _describe(segment.description, analysis))
        start_s += segment.duration_s


def _describe(description: StreamDescription, analysis: Analysis) -> Iterator[str]:
    yield f"Rate:      {description.fs:.10g} Hz"
    try:
        leads = select_leads(description, analysis)
    except InputError:
        yield from _table([(c.label, "", c.unit) for c in description.channels])
        yield from _assumptions(description.notes)
        raise
    yield f"Leads:     {len(leads.surface)} surface, {len(leads.invasive)} sock or catheter"
    yield f"Reference: {_REFERENCES[leads.reference]}"
    yield f"12 leads:  {'yes' if leads.ecg12 else 'no'}"
    yield from _table(_channels(description, leads))
    yield from _assumptions(leads.notes)


def _channels(description: StreamDescription, leads: Leads) -> list[tuple[str, str, str]]:
    rows = [(channel.label, "not analysed", channel.unit) for channel in description.channels]
    for column in leads.trigger_columns:
        rows[column] = (rows[column][0], "trigger", "")
    for lead_set, role in ((leads.surface, "surface"), (leads.invasive, "")):
        for column, electrode, mv in zip(
            lead_set.columns, lead_set.electrodes, lead_set.mv_per_unit, strict=True
        ):
            bad = ", marked bad" * (electrode.label in description.bad_labels)
            unit = {1e3: "V", 1.0: "mV", 1e-3: "uV"}.get(mv, f"{1000 * mv:g} uV a count")
            rows[column] = (electrode.label, f"{role or electrode.group}{bad}", unit)
    return rows


def _table(rows: list[tuple[str, str, str]]) -> Iterator[str]:
    listed = [("", "Channel", "Role", "Unit"), *((str(n), *r) for n, r in enumerate(rows, 1))]
    widths = [max(map(len, column)) for column in zip(*listed, strict=True)]
    yield ""
    for number, label, role, unit in listed:
        yield f"{number:>{widths[0]}}  {label:{widths[1]}}  {role:{widths[2]}}  {unit}".rstrip()


def _assumptions(notes: tuple[str, ...]) -> Iterator[str]:
    yield ""
    yield "Assumptions:" if notes else "Assumptions: none"
    yield from (f"- {note}" for note in notes)


def _printable(line: str) -> str:
    """A label must not be able to move the terminal's cursor."""
    return "".join(c if c.isprintable() else "?" for c in line)
