"""The beat detector: learns the signal, follows it, and learns again when it has changed."""

import numpy as np

from torsoscope.core.settings import Settings
from torsoscope.engine.beats.envelope import Envelope
from torsoscope.engine.beats.labels import Labeller
from torsoscope.engine.beats.selection import Selector
from torsoscope.engine.signals import Block, Qrs, Signals

# Holds a beat even at 30 a minute.
LEARN_S = 2.0
RELEARN_S = 1.6
SILENCE_S = 2.6
CONTRAST = 7.0
PLAIN_MV = 0.04
FADED = 0.12
FADED_S = 10.0


class BeatDetector:
    """Finds QRS complexes in `signals.ecg`, causally and in time order."""

    def __init__(self, signals: Signals, settings: Settings) -> None:
        self._signals, self._species = signals, settings.species
        self._labeller = Labeller(self._species)
        self._envelope: Envelope | None = None
        self._selector: Selector | None = None
        self._block: Block | None = None
        self._quiet_from_s = self._learn_at_s = self._now_s = signals.origin_s
        self._size_mv = 0.0

    @property
    def heart_rate_bpm(self) -> float | None:
        return self._labeller.heart_rate_bpm(self._now_s)

    def step(self, block: Block) -> list[Qrs]:
        self._now_s = block.t_s
        self._labeller.stimuli_s.extend(block.stimuli_s)
        if block.artifact:
            return self.finish()
        if self._envelope is None:
            self._envelope = Envelope(self._signals, self._species.qrs_ms / 1000, block.start)
            self._quiet_from_s = self._signals.time(block.start)
            self._learn_at_s = self._quiet_from_s + (RELEARN_S if self._size_mv else LEARN_S)
        self._block = block
        return self._follow(self._envelope, block, final=False)

    def finish(self) -> list[Qrs]:
        if self._envelope is None or self._block is None:
            return []
        if self._selector is None:
            self._learn_at_s = -np.inf
        beats = self._follow(self._envelope, self._block, final=True)
        if self._selector is not None:
            self._size_mv = float(np.median(self._envelope.size))
        self._envelope = self._selector = None
        self._labeller.interrupt()
        return beats

    def _follow(self, envelope: Envelope, block: Block, final: bool) -> list[Qrs]:
        envelope.good = block.good
        envelope.advance(block.stop, final)
        if block.t_s >= self._learn_at_s:
            self._learn(envelope, block)
        if self._selector is None:
            return []
        peaks = envelope.peaks(final)
        chosen = self._selector.step(peaks, envelope.searched_s, final)
        if chosen:
            self._quiet_from_s = chosen[-1].t_s + self._species.qt_ms / 1000 * 1.5
            self._learn_at_s = chosen[-1].t_s + SILENCE_S
        return [self._labeller.label(peak.t_s) for peak in chosen]

    def _learn(self, envelope: Envelope, block: Block) -> None:
        self._learn_at_s = block.t_s + 0.5
        start_s = max(self._quiet_from_s, block.t_s - SILENCE_S)
        size_mv, contrast = envelope.survey(start_s)
        if self._selector is not None:
            self._size_mv = float(np.median(envelope.size))
        if block.t_s - self._quiet_from_s < FADED_S and size_mv < FADED * self._size_mv:
            return
        if contrast > CONTRAST or size_mv > PLAIN_MV:
            envelope.learn(start_s)
            self._selector = Selector(
                envelope, self._species, lambda t: self._labeller.stimulus_before(t) is not None
            )
