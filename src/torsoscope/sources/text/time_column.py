"""The rate and the gaps that a column of times or of sample numbers shows."""

import math
import re
from pathlib import Path

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.errors import InputError
from torsoscope.core.stream import Gap
from torsoscope.sources.file_recording import Mark
from torsoscope.sources.hints import Hints

_S_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "µsec", "microsec", "microseconds"), 1e-6),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_NAME = re.compile(
    r"(elapsed.?)?time.?(stamps?)?|t|date.?time|zeit|temps|tiempo|tempo|elapsed"
    r"|(sample|frame|row)s?.?(#|no\.?|nr\.?|number|index)?|index|idx|n|#|unnamed: 0"
    r"|n?seq(uence)?|pack(et|age).?(num(ber)?|no\.?|count(er)?)|time.?stamp \(\w+\)",
    re.IGNORECASE,
)
# Only seconds make sense of steps in this range: 50 Hz to 50 kHz.
_SECONDS_STEPS = (2e-5, 0.02)
# No signal rises for this long by equal steps.
_MIN_COUNTING_ROWS = 8
_MAX_DECIMALS = 9
# Beyond even nanoseconds since 1970.
_MAX_TIME = 1e19
# With more breaks than one in this many rows, the samples are not evenly spaced.
_ROWS_PER_BREAK = 100
_FEW_BREAKS = 10
_FEW_WRAPS = 3
_BURST_SHARE = 0.25


def seconds_per_unit(unit: str) -> float | None:
    return _S_PER_UNIT.get(unit.strip().lower())


def names_time(label: str) -> bool:
    """Whether the label is that of a time or index column."""
    return bool(_NAME.fullmatch(label)) or seconds_per_unit(label) is not None


def counts_on(values: Floats) -> bool:
    """Whether unlabelled values rise as only a time or an index does."""
    values = values[np.abs(values) < _MAX_TIME]
    if len(values) < _MIN_COUNTING_ROWS:
        return False
    steps = np.diff(values)
    usual = np.quantile(steps, 0.9, method="lower")
    # Rounding makes steps differ by one last digit; gaps and restarts are rare.
    even = np.abs(steps - usual) <= 1.01 * _resolution(values) + 0.01 * usual
    return bool(usual > 0 and (even & (steps >= 0)).mean() > 0.9)


class TimeColumn:
    """Takes the column in pieces. `s_per_unit` is None if its heading states no unit."""

    def __init__(self, path: Path, s_per_unit: float | None) -> None:
        self._path = path
        self._s_per_unit = s_per_unit
        self._last: Floats = np.empty(0)
        self._rows = 0
        self._usual = math.nan
        self._resolution = 0.0
        self._span = 0.0
        self._steps = 0
        # (row after it, size) of each step that is not a usual one.
        self._breaks: list[tuple[int, float]] = []
        # Times of arrival come in bursts, and say nothing of the samples' own.
        self._bursts = self._backwards = 0
        # A counter that wraps goes from its highest value to its lowest.
        self._lowest, self._highest, self._wraps = math.inf, -math.inf, 0

    def feed(self, values: Floats) -> None:
        if not (known := np.abs(values) < _MAX_TIME).all():
            row = self._rows + int(known.argmin()) + 1
            raise InputError(f"Sample {row} of {self._path.name} has no time. Fill it in.")
        steps = np.diff(np.concatenate((self._last, values)))
        first_row = self._rows + len(values) - len(steps)
        self._rows, self._last = self._rows + len(values), values[-1:].copy()
        if not len(steps):
            return
        if math.isnan(self._usual):
            self._usual = float(np.quantile(steps, 0.9, method="lower"))
        if len(values) >= _MIN_COUNTING_ROWS and not self._is_index:
            self._resolution = _resolution(values)
        if self._is_index:
            self._lowest = min(self._lowest, float(values.min()))
            self._highest = max(self._highest, float(values.max()))
            wraps = steps == self._lowest - self._highest
            if self._wraps_at(int(wraps.sum())):
                self._wraps += int(wraps.sum())
                steps = np.where(steps < 0, steps + self._modulus, steps)
        broken = (steps < 0) | (steps > 1.25 * self._usual + 1.01 * self._resolution)
        self._bursts += int((~broken & (steps < self._usual / 2 - 1.01 * self._resolution)).sum())
        self._backwards += int((steps < 0).sum())
        self._span += float(steps[~broken].sum())
        self._steps += int((~broken).sum())
        if not self.uneven:
            self._breaks += [
                (first_row + int(at), float(steps[at])) for at in np.flatnonzero(broken)
            ]

    @property
    def _is_index(self) -> bool:
        """Some boards count in twos."""
        return self._usual in (1, 2) and self._s_per_unit is None

    @property
    def _modulus(self) -> float:
        return self._highest - self._lowest + self._usual

    def _wraps_at(self, count: int) -> bool:
        """An index also starts anew where files were joined, but not at a power of two or often."""
        binary = count > 0 and math.log2(self._modulus).is_integer()
        return self._wraps > 0 or binary or count >= _FEW_WRAPS

    @property
    def uneven(self) -> bool:
        return len(self._breaks) > _FEW_BREAKS + self._rows / _ROWS_PER_BREAK

    @property
    def out_of_order(self) -> bool:
        return self._backwards > _FEW_BREAKS + self._rows / 4

    def in_bursts(self, fs: float | None) -> bool:
        """Long bursts look like blocks of a far higher rate than `fs`, if that is known."""
        if self._bursts > _FEW_BREAKS or (self._breaks and not self._span):
            return True
        step_s = self._span / max(1, self._steps) * (self._s_per_unit or 1.0)
        return bool(self._breaks and fs and not self._is_index and step_s * fs < _BURST_SHARE)

    @property
    def fs(self) -> float | None:
        """Hz, or None for an index and for times whose unit is in doubt."""
        if not 0 < self._span < math.inf:
            return None
        step = self._span / self._steps
        in_seconds = _SECONDS_STEPS[0] <= step <= _SECONDS_STEPS[1]
        s_per_unit = self._s_per_unit or (1.0 if in_seconds else None)
        if s_per_unit is None:
            return None
        fs = 1 / (step * s_per_unit)
        # Rounded times only bracket the rate; a whole number inside the bracket is the rate.
        doubt = fs * (self._resolution * (1 + len(self._breaks)) / self._span + 1e-6)
        return float(round(fs)) if fs >= 1 and abs(fs - round(fs)) <= doubt else fs

    def gaps(self, fs: float) -> list[Mark]:
        gaps: list[Mark] = []
        for row, size in self._breaks:
            if size < 0 or not self._span:
                gaps.append((row, Gap(0.0, "the time column starts anew")))
            else:
                missing = size * self._steps / self._span - 1
                gaps.append((row, Gap(missing / fs, "rows are missing")))
        return gaps


def rate_and_gaps(
    path: Path, columns: list[TimeColumn], stated: float | None, hints: Hints, notes: list[str]
) -> tuple[float, list[Mark]]:
    """A stated rate wins over the columns'. Of a time and an index, the time tells more."""
    even = [
        column for column in columns if not (column.uneven or column.in_bursts(stated or hints.fs))
    ]
    best = max(even, key=lambda column: column.fs is not None, default=None)
    stated = stated or (best.fs if best else None)
    if len(even) < len(columns):
        if not (stated or hints.fs) or any(column.out_of_order for column in columns):
            raise InputError(
                f"The times in {path.name} are uneven or out of order. If they are times of "
                "arrival, give the rate with --fs; if not, sort or resample the rows."
            )
        notes.append("The file's times are uneven, as times of arrival are, and are not used.")
    fs = hints.rate(path, stated, notes)
    return fs, best.gaps(fs) if best else []


def _resolution(values: Floats) -> float:
    """The last written digit's worth, late in the piece, where fixed precision is coarsest."""
    late = values[-max(_MIN_COUNTING_ROWS, len(values) // 4) :]
    for decimals in range(_MAX_DECIMALS):
        if np.abs(late - late.round(decimals)).max() <= 4 * np.spacing(np.abs(late).max()):
            return 10.0**-decimals
    return 0.0
