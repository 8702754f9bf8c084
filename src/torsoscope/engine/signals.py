"""The conditioned signal of one unbroken stretch, as every later stage reads it."""

from collections import deque

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Mask
from torsoscope.core.leads import Leads
from torsoscope.core.results import BeatKind
from torsoscope.core.ring import RingBuffer
from torsoscope.core.settings import HOP_S

# The engine advances by half a hop, which keeps beats prompt and traces at 20 frames a second.
TICK_S = 0.05
TICKS_PER_HOP = round(HOP_S / TICK_S)
# Enough for a beat detector to learn and then go back to the first beats.
HISTORY_S = 6.0


class Disturbance(Struct, frozen=True):
    """Most leads are clipped, blanked or thrown far off their level, so far until `end_s`."""

    start_s: float
    end_s: float
    # It is abrupt and lasting enough to be a shock, should an arrhythmia end there.
    shock_like: bool


class Block(Struct, frozen=True):
    """One tick: samples `start` to `stop` have just entered the rings."""

    start: int
    stop: int
    t_s: float  # the time of `stop`
    # Leads that are usable now. The others keep their (finite) signal in the rings.
    good: Mask
    # A shock or saturation is under way, or the amplifier has not yet recovered.
    artifact: bool = False
    # Pacing spikes and shocks found in this tick; they may lie up to 50 ms after `t_s`. A shock
    # that clips or blanks is known only once the signal is back.
    stimuli_s: tuple[float, ...] = ()
    shocks_s: tuple[float, ...] = ()
    disturbance: Disturbance | None = None

    @property
    def ends_hop(self) -> bool:
        return round(self.t_s / TICK_S) % TICKS_PER_HOP == 0


class Qrs(Struct, frozen=True):
    """A detected beat."""

    t_s: float
    kind: BeatKind
    rr_ms: float | None  # None for the first beat of a stretch and after an artefact
    # The stimulus that it followed, if it is paced.
    stimulus_s: float | None = None


class Signals:
    """Rings in mV, with filter delays removed: sample `i` is at `origin_s + i / fs`.

    `fs` is the input rate divided down to between 450 and 900 Hz (more for a narrow QRS), or the
    input rate itself if that is lower or the signal is raw. With no surface lead, `ecg` and `vf`
    hold the invasive leads, for timing only.
    """

    def __init__(self, leads: Leads, input_fs: float, fs: float, origin_s: float) -> None:
        self.leads = leads
        self.input_fs = input_fs
        self.fs = fs
        self.origin_s = origin_s
        self.n_leads = len(leads.surface) or len(leads.invasive)
        # Low-passed, free of mains and spikes, referenced; the baseline is still in it.
        self.ecg = RingBuffer(round(HISTORY_S * fs), self.n_leads)
        # The same without its baseline.
        self.vf = RingBuffer(round(HISTORY_S * fs), self.n_leads)
        # Unfiltered at `input_fs` from `origin_s`, with missing samples held.
        self.invasive = RingBuffer(round(HISTORY_S * input_fs), len(leads.invasive))
        self.blocks: deque[Block] = deque(maxlen=round(HISTORY_S / TICK_S))

    def time(self, index: float) -> float:
        return self.origin_s + index / self.fs

    def index(self, t_s: float) -> int:
        return round((t_s - self.origin_s) * self.fs)

    def usable(self, start: int, stop: int) -> Mask:
        """Leads that were good throughout samples `start` to `stop`; none across an artefact."""
        if self.spans_artifact(start, stop):
            return np.zeros(self.n_leads, dtype=np.bool_)
        return self.good_throughout(start, stop)

    def good_throughout(self, start: int, stop: int) -> Mask:
        good = counted = None
        for block in reversed(self.blocks):
            if block.stop <= start:
                break
            # Blocks share a mask until it changes.
            if block.good is not counted and block.start < stop:
                counted = block.good
                good = counted.copy() if good is None else good & counted
        return np.ones(self.n_leads, dtype=np.bool_) if good is None else good

    def spans_artifact(self, start: int, stop: int) -> bool:
        for block in reversed(self.blocks):
            if block.stop <= start:
                break
            if block.artifact and block.start < stop:
                return True
        return False
