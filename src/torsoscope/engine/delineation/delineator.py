"""Holds each beat until its T-wave search window closes, then delineates it."""

from collections import deque

import numpy as np

from torsoscope.core.delineated import DelineatedBeat
from torsoscope.core.results import Marks, Wave
from torsoscope.core.settings import Settings
from torsoscope.engine.delineation import qrs_bounds
from torsoscope.engine.delineation.resample import resample
from torsoscope.engine.signals import Block, Qrs, Signals

LEAD_IN_S = 0.2
LONGEST_WINDOW_S = 0.85


class Delineator:
    def __init__(self, signals: Signals, settings: Settings) -> None:
        self._signals = signals
        self._waiting: deque[Qrs] = deque()

    def step(self, block: Block, beats: list[Qrs]) -> list[DelineatedBeat]:
        self._waiting.extend(beats)
        done = []
        while len(self._waiting) > 1 or (
            self._waiting and self._waiting[0].t_s + LONGEST_WINDOW_S <= block.t_s
        ):
            done.append(self._next())
        return done

    def finish(self) -> list[DelineatedBeat]:
        return [self._next() for _ in range(len(self._waiting))]

    def _next(self) -> DelineatedBeat:
        signals, qrs = self._signals, self._waiting.popleft()
        fs, ring = signals.fs, signals.ecg
        close_s = qrs.t_s + LONGEST_WINDOW_S
        if self._waiting:
            close_s = min(close_s, self._waiting[0].t_s - 0.07)
        start = max(ring.start, signals.index(qrs.t_s - LEAD_IN_S))
        stop = min(ring.stop, signals.index(close_s))
        fiducial = signals.index(qrs.t_s) - start
        good = signals.usable(start, stop)
        none = np.full(signals.n_leads, np.nan)
        if not good.any() or fiducial < 0.03 * fs or stop - start - fiducial < 0.12 * fs:
            marks = Marks(none, none, none, none, ("cut off",) * len(none))
            return DelineatedBeat(
                t_s=qrs.t_s,
                kind=qrs.kind,
                rr_ms=qrs.rr_ms,
                reason="cut off",
                good=good,
                marks=marks,
                polarity=np.zeros(len(none)),
                wave=None,
            )
        mv = ring.view(start, stop)
        active, _ = qrs_bounds.activity(mv, good, fs)
        onset = qrs_bounds.boundary(active, fiducial, 0, qrs_bounds.ONSET_SHARE, fs)
        end = qrs_bounds.boundary(active, fiducial, len(mv) - 1, qrs_bounds.END_SHARE, fs)
        knot = max(0, int(onset - 0.016 * fs))
        mv = mv - mv[knot : int(onset) + 1].mean(axis=0)
        rows = np.arange(min(end + 0.02 * fs, len(mv) - 8), len(mv))
        t = resample(mv, rows.astype(float), 0.02 * fs) * good
        size = np.linalg.norm(t, axis=1)
        peak = size[: max(1, int(0.75 * len(t)))].argmax()
        last = min(len(t) - 1, peak + int(0.2 * fs))
        index = np.arange(len(t))[:, None]
        shape = np.abs(np.c_[t, size])
        peaks = shape[: (peak + last) // 2 + 1].argmax(axis=0)
        top = shape[peaks, np.arange(len(peaks))]
        ends = np.where(
            (index >= peaks) & (index <= last), (top - shape) * (2 * last - index - peaks), -1
        ).argmax(axis=0)
        ons = np.where(index <= peaks, (top - shape) * (index + peaks), -1).argmax(axis=0)
        found = np.r_[good, True] & (top > 0.02) & (ons < peaks) & (peaks < ends)
        on_s, peak_s, end_s = (
            np.where(found, signals.time(start + rows[0]) + m / fs, np.nan)
            for m in (ons, peaks, ends)
        )
        onsets = np.where(
            good, signals.time(start) + qrs_bounds.lead_onsets(mv, onset, end, fs) / fs, np.nan
        )
        reasons = tuple(
            "" if f else "flat T wave" if g else "bad lead"
            for f, g in zip(found, good, strict=False)
        )
        return DelineatedBeat(
            t_s=qrs.t_s,
            kind=qrs.kind,
            rr_ms=qrs.rr_ms,
            qrs_on_s=signals.time(start + onset),
            qrs_end_s=signals.time(start + end),
            t_on_s=float(on_s[-1]) if found[-1] else None,
            t_peak_s=float(peak_s[-1]) if found[-1] else None,
            t_end_s=float(end_s[-1]) if found[-1] else None,
            reason="" if found[-1] else "flat T wave",
            good=good,
            marks=Marks(onsets, on_s[:-1], peak_s[:-1], end_s[:-1], reasons),
            polarity=np.sign(t[peaks[:-1], np.arange(len(good))]) * found[:-1],
            wave=Wave(signals.time(start), fs, mv),
        )
