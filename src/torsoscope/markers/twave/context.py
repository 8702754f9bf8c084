"""What a family's `compute` is given for each beat."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.marker import Measured
from torsoscope.core.median import finite_median
from torsoscope.core.settings import Settings
from torsoscope.markers.twave.qt_correction import CORRECTIONS
from torsoscope.markers.twave.twave import TWave, UnmeasurableError

T = TypeVar("T")
# A costly calculation in slices: it yields None after each, and at last its result.
Job = Iterator[Measured | None]

NO_LEAD = "no lead has a T wave"


class Context(Struct, frozen=True, kw_only=True):
    beat: TWave
    settings: Settings
    # Surface leads on either side of the body.
    left: Mask
    right: Mask
    has_sides: bool
    # The latest like beats, oldest first, and whether this beat is the last of them.
    like: Sequence[TWave]
    in_run: bool
    # A typical beat of the baseline.
    baseline: TWave | None
    # What the families keep from beat to beat; emptied when the run restarts.
    memory: dict[object, Any]

    def run(self) -> Sequence[TWave]:
        """A full run of like beats that ends with this one."""
        self._require_run()
        if len(self.like) < self.settings.run_beats:
            raise UnmeasurableError(f"needs {self.settings.run_beats} like beats")
        return self.like

    def kept(self, kind: Callable[[], T]) -> T:
        """The run's one instance of `kind`, made when first asked for."""
        self._require_run()
        if kind not in self.memory:
            self.memory[kind] = kind()
        return self.memory[kind]

    def qtc_ms(self) -> Floats:
        """Each lead's QT, corrected for the mean RR of the like beats."""
        intervals = [beat.rr_ms for beat in self.like if beat.rr_ms]
        rr_ms = sum(intervals) / len(intervals) if intervals else self.beat.rr_ms
        return CORRECTIONS[self.settings.qtc](self.beat.qt_ms, rr_ms or np.nan)

    def _require_run(self) -> None:
        if not self.in_run:
            raise UnmeasurableError("unlike the beats before it")


class Periodic:
    """Starts a job every few beats, works off one slice a beat, and holds its latest result."""

    def __init__(self) -> None:
        self._job: Job | None = None
        self._due_in = 0
        self._latest: Measured | str = "being calculated"

    def step(self, start: Callable[[], Job], every: int) -> Measured:
        if self._job is None and self._due_in <= 0:
            self._job, self._due_in = start(), every
        self._due_in -= 1
        if self._job is not None:
            self._advance(self._job)
        if isinstance(self._latest, str):
            raise UnmeasurableError(self._latest)
        return self._latest

    def _advance(self, job: Job) -> None:
        self._job = None
        try:
            result = next(job)
        except UnmeasurableError as error:
            self._latest = str(error)
        except Exception:
            self._latest = "the calculation failed"  # an old value must not pass for a new one
            raise
        else:
            if result is None:
                self._job = job
            else:
                self._latest = result


def put_leads(measured: Measured, column: str, values: Floats, reason: str = NO_LEAD) -> None:
    """Keep a value for each lead, and their median as the beat's."""
    measured.per_lead[column] = values
    measured.put(column, finite_median(values), reason)


def steady_leads(run: Sequence[TWave]) -> Mask:
    """Leads that are good now, and have a T wave in most beats of the run."""
    found = np.isfinite([beat.marks.t_end_s for beat in run]).sum(axis=0)
    return run[-1].good & (2 * found > len(run))
