"""Keeps channels that do not behave like leads out of the analysis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.leads import OPEN, Leads
from torsoscope.engine.conditioning.quality import LeadQuality
from torsoscope.engine.leads.behaviour import SPAN_S, judge_behaviour
from torsoscope.engine.signals import TICK_S

SPAN_TICKS = round(SPAN_S / TICK_S)
# A counter shows in the first tick, before it can do harm; the other kinds take longer.
EARLY_TICKS = (1, 2, 4, 10, 20, 30)
# What has passed for a lead this long is one, so that no arrhythmia can put it in doubt.
PROBATION_TICKS = 2 * SPAN_TICKS
# Faster streams are thinned to about this rate.
WATCH_FS = 2048


class ChannelWatch:
    """Looks at the raw samples on fixed ticks, so that the chunking does not matter."""

    def __init__(self, leads: Leads, fs: float, quality: LeadQuality) -> None:
        self._quality, self._labels = quality, leads.surface.labels
        self._columns = np.array(leads.surface.columns, dtype=np.int64)
        self._scales = np.array(leads.surface.mv_per_unit)
        self._stride = max(1, int(fs // WATCH_FS))
        self._fs = fs / self._stride
        chosen = {use.label for use in leads.channels if use.chosen}
        self._watched = set(self._labels) - chosen
        self._doubted: set[str] = set()
        self._out: dict[str, str] = {}
        self._pieces: list[NDArray[Any]] = []
        self._received = self._ticks = 0

    def append(self, data: NDArray[Any]) -> None:
        if self._watched:
            self._pieces.append(data[-self._received % self._stride :: self._stride, self._columns])
            self._received += len(data)

    def tick(self) -> None:
        self._ticks += 1
        if not self._watched or (self._ticks % SPAN_TICKS and self._ticks not in EARLY_TICKS):
            return
        samples = np.concatenate(self._pieces)
        self._pieces = [samples] if self._ticks % SPAN_TICKS else []
        with np.errstate(over="ignore", invalid="ignore"):
            verdicts = judge_behaviour(samples * self._scales, self._fs)
        many_open = 4 * verdicts.count(OPEN) >= len(verdicts)
        for label, verdict, fault in zip(
            self._labels, verdicts, self._quality.reasons, strict=True
        ):
            # A lone lead that is out for a fault keeps that reason, and returns sooner.
            has_reason = verdict == OPEN and fault and not many_open and label not in self._out
            if label in self._watched and not has_reason:
                self._settle(label, verdict)
        if self._ticks >= PROBATION_TICKS:
            self._watched &= self._doubted

    def _settle(self, label: str, verdict: str) -> None:
        if self._quality.excluded.get(label) != self._out.pop(label, None):
            self._watched.discard(label)  # the operator or the file has spoken
        elif verdict:
            self._quality.exclude(label, verdict)
            self._out[label] = verdict
            self._doubted.add(label)
        elif label in self._quality.excluded:
            self._quality.restore(label)
