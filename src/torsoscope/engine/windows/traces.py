"""The conditioned samples of each tick, for display."""

import numpy as np

from torsoscope.core.arrays import Singles
from torsoscope.core.results import Trace
from torsoscope.engine.signals import Block, Signals


class Traces:
    def __init__(self, signals: Signals) -> None:
        self._signals = signals
        self._on_surface, self._invasive = bool(signals.leads.surface), bool(signals.leads.invasive)
        self._step = round(signals.input_fs / signals.fs)

    def make(self, block: Block, ecg12: Singles | None) -> Trace:
        signals, step = self._signals, self._step
        surface = signals.vf.view(block.start, block.stop)
        if not self._on_surface:
            surface = surface[:, :0]
        invasive = None
        if self._invasive:
            first, last = block.start * step, (block.stop - 1) * step
            invasive = signals.invasive.view(first, last + 1)[::step].astype(np.float32)
        return Trace(
            signals.time(block.start), signals.fs, surface.astype(np.float32), ecg12, invasive
        )
