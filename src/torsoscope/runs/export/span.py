"""Gathers every lead of a span at full rate, as recorded or conditioned."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.errors import InputError
from torsoscope.core.results import Trace
from torsoscope.core.stream import Chunk, Gap, StreamDescription, described
from torsoscope.engine.leads.selection import select_leads
from torsoscope.runs.excerpts import Excerpts
from torsoscope.runs.reader import Run
from torsoscope.sources.file_recording import block_rows
from torsoscope.sources.mapped import release

# The engine's samples are interpolated so many at a time, with this many either side to lean on.
_PIECE, _OVERLAP = 1024, 16
_SPLINE_ORDER = 3


class Note(NamedTuple):
    t_s: float
    text: str
    duration_s: float = 0.0


@dataclass
class Span:
    start_s: float  # of the first sample, in the run's time
    fs: float
    labels: tuple[str, ...]
    # `surface`, `sock` or `catheter`, and the position in mm (NaN if unknown), for each lead.
    kinds: tuple[str, ...]
    positions_mm: Floats
    mv: Singles  # (samples, leads); NaN is missing
    conditioned: bool
    notes: list[Note]
    # Leads that the analysis left out at some time in the span.
    bad_labels: list[str]
    remarks: list[str] = field(default_factory=list)

    def blocks(self, multiple_of: int = 1) -> Iterator[tuple[int, Floats]]:
        rows = multiple_of * max(1, block_rows(len(self.labels)) // multiple_of)
        for first in range(0, len(self.mv), rows):
            release(self.mv)
            yield first, np.array(self.mv[first : first + rows], np.float64)


class SpanReader:
    def __init__(self, excerpts: Excerpts, start_s: float, end_s: float) -> None:
        self._excerpts, recording = excerpts, excerpts.recording
        if not (start_s < min(end_s, recording.duration_s) and end_s > 0):
            raise InputError(
                f"nothing lies between {start_s:g} and {end_s:g} s of a recording that lasts "
                f"{recording.duration_s:g} s; check --start and --end"
            )
        start_s, end_s = max(0.0, start_s), min(end_s, recording.duration_s)
        description = described(recording, recording.items(start_s, end_s))[0]
        self._fs = fs = description.fs
        self._leads = select_leads(description, excerpts.analysis)
        self._first = round(start_s * fs)
        self._shape = (
            round(end_s * fs) - self._first,
            len(self._leads.surface) + len(self._leads.invasive),
        )
        if self._shape[0] < 2:
            raise InputError("the span holds no two samples; check --start and --end")
        self.n_values = self._shape[0] * self._shape[1]

    def read(self, stage: IO[bytes], conditioned: bool) -> Span:
        """The samples are kept in `stage`, a scratch file."""
        surface, invasive = self._leads.surface, self._leads.invasive
        electrodes = (*surface.electrodes, *invasive.electrodes)
        start_s, end_s = self._first / self._fs, (self._first + self._shape[0]) / self._fs
        run = self._excerpts.run
        span = Span(
            start_s,
            self._fs,
            tuple(electrode.label for electrode in electrodes),
            ("surface",) * len(surface) + tuple(e.group for e in invasive.electrodes),
            np.array([e.position_mm or (np.nan,) * 3 for e in electrodes], np.float64),
            np.memmap(stage, np.float32, "w+", shape=self._shape),
            conditioned and len(surface) > 0,
            _notes(run, start_s, end_s),
            _bad_labels(run, start_s, end_s),
        )
        self._fill_raw(span, end_s)
        if span.conditioned:
            self._fill_conditioned(span, end_s)
        if conditioned and invasive:
            span.remarks.append("Sock and catheter leads are never filtered, and are as recorded.")
        return span

    def _fill_raw(self, span: Span, end_s: float) -> None:
        surface, invasive = self._leads.surface, self._leads.invasive
        columns = [*surface.columns, *invasive.columns]
        scales = np.array([*surface.mv_per_unit, *invasive.mv_per_unit])
        at, owed = 0, 0.0
        for item in self._excerpts.recording.items(span.start_s, end_s):
            if isinstance(item, Chunk):
                rows = item.data[: max(0, len(span.mv) - at)]
                span.mv[at : at + len(rows)] = rows[:, columns] * scales
                at += len(rows)
                release(span.mv)
            elif isinstance(item, Gap):
                # Gaps are no whole numbers of samples, and their remainders must not add up.
                owed += max(0.0, item.duration_s) * span.fs
                missing = max(0, round(owed))
                owed -= missing
                span.mv[at : at + missing] = np.nan
                at += missing
            elif isinstance(item, StreamDescription) and at:
                raise InputError(
                    f"the stream changes its shape at {span.start_s + at / span.fs:.3f} s; "
                    "export the parts before and after one at a time"
                )
        span.mv[at:] = np.nan

    def _fill_conditioned(self, span: Span, end_s: float) -> None:
        surface = span.mv[:, : len(self._leads.surface)]
        covered = np.zeros(len(surface), np.bool_)
        for first, step, mv in self._pieces(span, end_s):
            # The head of a piece that goes on from another was better known there.
            goes_on = 0 <= first < len(covered) and covered[first]
            begin = first + step * _OVERLAP // 2 * goes_on
            wanted = np.arange(max(0, begin), min(len(surface), first + step * len(mv)))
            if len(wanted) and len(mv) > _SPLINE_ORDER:
                spline = make_interp_spline(first + step * np.arange(len(mv)), mv, _SPLINE_ORDER)
                rows = slice(wanted[0], wanted[-1] + 1)
                surface[rows] = np.where(np.isnan(surface[rows]), np.nan, spline(wanted))
                covered[rows] = True
                release(span.mv)
        if lacking := np.isfinite(surface[~covered, 0]).sum():
            span.remarks.append(
                f"{lacking / span.fs:.3f} s are missing, as they lie just before a gap or the "
                "end, or before the run's start, and were never conditioned."
            )
        surface[~covered] = np.nan

    def _pieces(self, span: Span, end_s: float) -> Iterator[tuple[int, int, Floats]]:
        """Unbroken runs of the engine's samples: (row of the first, rows between them, mV)."""
        held: list[Singles] = []
        first = count = step = 0
        for result in self._excerpts.results(span.start_s, end_s):
            if not isinstance(result, Trace) or result.surface.shape[1] != len(self._leads.surface):
                continue
            at = round(result.t_s * span.fs) - self._first
            if held and (at != first + step * count or count >= _PIECE):
                whole = np.concatenate(held)
                yield first, step, whole.astype(np.float64)
                held = [whole[-_OVERLAP:]] if at == first + step * count else []
                count = sum(map(len, held))
            step = round(span.fs / result.fs)
            first = at - step * count
            held.append(result.surface)
            count += len(result.surface)
        if held:
            yield first, step, np.concatenate(held).astype(np.float64)


def _notes(run: Run, start_s: float, end_s: float) -> list[Note]:
    notes = [
        Note(float(row["t_s"] or 0), ": ".join(str(row[c]) for c in ("kind", "text") if row[c]))
        for row in run.rows("events")
    ]
    notes = [note for note in notes if start_s <= note.t_s <= end_s]
    for table, name in (("episodes", "VF"), ("tachycardias", "VT")):
        for row in run.rows(table):
            onset_s = max(start_s, float(row["onset_s"] or 0))
            until_s = min(end_s, float(row["end_s"] or end_s))
            if onset_s < until_s:
                notes.append(Note(onset_s, name, until_s - onset_s))
    return sorted(notes)


def _bad_labels(run: Run, start_s: float, end_s: float) -> list[str]:
    bad: dict[str, None] = {}
    for row in run.rows("events"):
        t_s, text = float(row["t_s"] or 0), str(row["text"])
        if row["kind"] == "lead_bad" and t_s < end_s:
            bad[text.rpartition(": ")[0]] = None
        elif row["kind"] == "lead_good" and t_s <= start_s:
            bad.pop(text, None)
    return list(bad)
