"""The signal around one beat, baseline and all, and the landmarks that its activity shows."""

import math

import numpy as np

from torsoscope.core.arrays import Mask
from torsoscope.core.results import Wave
from torsoscope.engine.delineation import qrs_bounds
from torsoscope.engine.delineation.isoelectric import Knot
from torsoscope.engine.delineation.resample import resample

# Activity, as a share of the complex's peak above the noise, that counts as rest.
ONSET_SHARE = 0.07
END_SHARE = 0.12
# The low-pass spreads a narrow complex out, so its onset is read higher up: the shares at two
# durations, and the most that this may move it.
NARROW_S, NARROW_SHARES = (0.055, 0.08), (0.25, ONSET_SHARE)
SPREAD_S = 0.012
# A paced complex may begin slowly for this long; it has begun at this share of its height.
SLURRED_S = 0.09
SLURRED_SHARE = 0.05
# A stimulus longer before the onset leaves a quiet stretch for the knot.
LATENCY_S = 0.04
# The detector reports a beat within this time; until then the excerpt is searched for one.
UNREPORTED_S = 0.35
# The ventricles cannot fire again sooner after the end of a complex.
REFRACTORY_S = 0.06
# A knot is the mean level around this long before a complex or its stimulus.
KNOT_S = 0.008
# With no next beat in sight, the later knot is the quietest place in this much of the end.
TAIL_S = 0.12
TAIL_QUIET_S = 0.04
# What blanking leaves of a stimulus, once low-passed, lasts this long on either side.
STIMULUS_S = 0.014
# Below this time scale the blanking is shorter too.
STIMULUS_SCALE = 0.5


class Excerpt:
    """Positions are fractional rows of `raw`. Durations shrink with the heart's time `scale`."""

    def __init__(self, raw: Wave, good: Mask, scale: float) -> None:
        self._raw, self._good, self._scale = raw, good, scale
        # Rows in what a second is to a human heart.
        self._fs = raw.fs * scale
        self._active, self._bend = qrs_bounds.activity(raw.mv, good, self._fs)

    def time(self, row: float) -> float:
        return self._raw.start_s + row / self._raw.fs

    def onset(
        self, fiducial: int, earliest_s: float, stimulus_s: float | None
    ) -> tuple[float, float]:
        """Where a complex begins, and where the rest before it or its stimulus ends."""
        if stimulus_s is not None:
            earliest_s = max(earliest_s, stimulus_s)
        limit = min(fiducial - 1, math.ceil(max(0.0, _row(self._raw, earliest_s))))
        onset = qrs_bounds.boundary(self._active, fiducial, limit, ONSET_SHARE, self._fs)
        if stimulus_s is None or self.time(onset) - stimulus_s > SLURRED_S * self._scale:
            return onset, onset
        # A paced complex can begin too slowly to count as activity, but it leaves the level.
        rest = max(0.0, min(onset, _row(self._raw, stimulus_s)))
        rise = self._raw.mv[limit : fiducial + 1] - self.knot_before(rest).mv
        away = np.linalg.norm(rise[:, self._good], axis=1)
        moved = away[: int(onset) - limit + 1] > SLURRED_SHARE * away.max()
        if len(moved) and moved[-1]:
            return min(onset, float(limit + np.flatnonzero(np.r_[True, ~moved])[-1])), rest
        return onset, rest if self.time(onset) - stimulus_s < LATENCY_S * self._scale else onset

    def end(self, fiducial: int, next_fiducial: int) -> float:
        limit = max(fiducial + 1, min(next_fiducial, len(self._active) - 1))
        return qrs_bounds.boundary(self._active, fiducial, limit, END_SHARE, self._fs)

    def unspread(self, fiducial: int, onset: float, end: float, spread: float) -> float:
        """The onset without the low-pass's head start, which matters in a narrow complex.

        `spread` is how far the low-pass spreads a complex, against that for a human heart.
        """
        fs = self._raw.fs * spread
        duration_s = (end - onset) / fs
        if duration_s >= NARROW_S[1]:
            return onset
        share = float(np.interp(duration_s, NARROW_S, NARROW_SHARES))
        limit = max(0, int(onset - qrs_bounds.REST_S * self._fs) - 1)
        later = qrs_bounds.boundary(self._active, fiducial, limit, share, self._fs)
        return min(max(onset, later), onset + SPREAD_S * fs)

    def unreported_complex(self, onset: float, end: float, stimuli_s: list[float]) -> int:
        """A row of a later complex that the detector cannot have reported yet, or -1."""
        for stimulus_s in stimuli_s:
            self._bend[slice(*_stimulus_rows(self._raw, stimulus_s, self._scale))] = 0
        first = max(end + REFRACTORY_S * self._fs, len(self._bend) - UNREPORTED_S * self._raw.fs)
        return qrs_bounds.next_complex(self._active, self._bend, onset, end, round(first))

    def unrest(self, rest: float, onset: float, end: float) -> float:
        """Activity at the knot before `rest`, as a share of the complex's peak."""
        peak = self._active[int(onset) : int(end) + 1].max()
        return float(self._active[max(0, round(rest - KNOT_S * self._fs))] / peak) if peak else 1.0

    def knot_before(self, rest: float) -> Knot:
        return self._knot(rest - KNOT_S * self._fs)

    def knot_in_tail(self) -> Knot:
        tail = self._active[-max(1, round(TAIL_S * self._fs)) :]
        width = min(len(tail), max(1, round(TAIL_QUIET_S * self._fs)))
        first = int(np.convolve(tail, np.ones(width), "valid").argmin())
        return self._knot(len(self._active) - len(tail) + first + (width - 1) / 2)

    def _knot(self, row: float) -> Knot:
        level = resample(self._raw.mv, np.array([row]), max(1.0, KNOT_S * self._fs))
        return Knot(self.time(row), level[0])


def bridge(wave: Wave, stimulus_s: float, scale: float) -> None:
    """Replace what is left of a stimulus by a straight line."""
    first, last = _stimulus_rows(wave, stimulus_s, scale)
    if last < len(wave.mv):
        wave.mv[first:last] = np.linspace(wave.mv[first], wave.mv[last], last - first, False)


def _row(wave: Wave, t_s: float) -> float:
    return (t_s - wave.start_s) * wave.fs


def _stimulus_rows(wave: Wave, stimulus_s: float, scale: float) -> tuple[int, int]:
    half_s = STIMULUS_S * min(1.0, scale / STIMULUS_SCALE)
    first, last = (round(_row(wave, stimulus_s + side * half_s)) for side in (-1, 1))
    return max(0, first), last
