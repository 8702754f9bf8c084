"""Warns of a preset that does not fit the heart, and names one that does.

It reads the input as it comes, since the wrong preset's filter and spike finder may leave no QRS.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.arrays import Floats, Mask
from torsoscope.core.leads import Leads
from torsoscope.core.results import Event
from torsoscope.core.species import SPECIES, PresetName
from torsoscope.engine.beats.heart_scale import ENOUGH_LEADS, READS, HeartScale, measure_heart
from torsoscope.engine.beats.lead_sample import sample_leads
from torsoscope.engine.signals import Block

# Each look takes this long, and two in a row must agree. A short signal gets one, of at least half.
LOOK_S = 3.0
# Each look without a verdict, as in VF, adds the time of a look to the rest after the next.
LONGEST_REST_S = 15.0
# A faster input is averaged down to no less than this.
FAST_ENOUGH_HZ = 4000
# A look counts if its complexes are this alike and hold this share of the signal, which VF and
# pacing spikes do not, and are no larger than on a body's surface, where alone widths compare.
ALIKE, SHARE, SURFACE_MV = 0.7, 0.15, 5.0
# A deflection that reads as fewer samples than this is a pulse's edge.
LEAST_SAMPLES = 6
# In ms: no tachycardia of the species reads both narrower and faster than this, ...
FASTEST = {
    "human": (30, 350), "pig": (28, 330), "dog": (26, 300), "rabbit": (22, 200),
    "guinea-pig": (14, 150), "rat": (10.5, 115),
}  # fmt: skip
# ... nor is there a pause of several QRS widths in cycles under this share of its slowest VF's.
FLUTTER, PAUSE_WIDTHS = 0.75, 5
# An unpaced heart is of a larger species if it is this much wider and slower than the preset's.
WIDER, SLOWER = 1.1, 1.5
# These are too alike to be told apart.
LARGE = ("human", "pig", "dog")
# The spread of the logarithms of QRS width and cycle within a species.
QRS_SPREAD, RR_SPREAD = 0.35, 0.25


def fitting_preset(heart: HeartScale, preset: PresetName, paced: bool) -> PresetName:
    """`preset`, unless that species cannot be this heart; then the likeliest."""
    species, (qrs_ms, rr_ms) = SPECIES[preset], FASTEST.get(preset, (0, 0))

    def distance(name: PresetName) -> float:
        return math.hypot(
            math.log(heart.qrs_ms / (READS * SPECIES[name].qrs_ms)) / QRS_SPREAD,
            math.log(heart.rr_ms / SPECIES[name].rr_ms) / RR_SPREAD,
        )

    likeliest = min(SPECIES, key=distance)
    if preset in LARGE and likeliest in LARGE:
        return preset
    if SPECIES[likeliest].qrs_ms < species.qrs_ms:
        misfit = (heart.qrs_ms < qrs_ms and heart.rr_ms < rr_ms) or (
            PAUSE_WIDTHS * heart.qrs_ms < heart.rr_ms < FLUTTER * species.cycle_max_ms
        )
    else:
        wider = heart.qrs_ms > WIDER * species.qrs_ms
        misfit = wider and heart.rr_ms > SLOWER * species.rr_ms and not paced
    return likeliest if misfit else preset


class PresetCheck:
    """Looks until the heart has fitted once, or has drawn its one warning."""

    def __init__(self, leads: Leads, fs: float, preset: PresetName) -> None:
        self._preset, self._fs, self._unreferenced = preset, fs, leads.reference != "none"
        self._leads = sample_leads(np.ones(len(leads.surface), dtype=np.bool_), ENOUGH_LEADS)
        self._columns = np.array(leads.surface.columns, dtype=np.int64)[self._leads]
        self._scales = np.array(leads.surface.mv_per_unit)[self._leads]
        self._done = not leads.surface
        self._pieces: list[NDArray[Any]] = []
        self._count = 0  # samples of this look; negative during a rest
        self._rest_s = 0.0
        self._paced = False
        self._good: Mask = np.ones(len(leads.surface), dtype=np.bool_)
        self._suspect: tuple[PresetName, HeartScale] | None = None

    def append(self, data: NDArray[Any]) -> None:
        """Take (samples, channels) in the channels' own units."""
        if not self._done:
            self._count += len(data)
            if self._count > 0:
                self._pieces.append(data[-self._count :].take(self._columns, axis=1))

    def step(self, block: Block) -> list[Event]:
        if self._done:
            return []
        self._paced, self._good = self._paced or bool(block.stimuli_s), block.good
        if self._count < LOOK_S * self._fs:
            return []
        before, self._suspect = self._suspect, self._look()
        if self._suspect is None:
            self._count = -round(self._rest_s * self._fs)
            self._rest_s = min(self._rest_s + LOOK_S, LONGEST_REST_S)
        return self._warn(block.t_s) if before else []

    def finish(self, t_s: float) -> list[Event]:
        """The signal ends or breaks off at `t_s`."""
        if not self._done and self._count > LOOK_S / 2 * self._fs:
            self._suspect = self._look()
        self._pieces, self._count = [], 0
        return self._warn(t_s)

    def _look(self) -> tuple[PresetName, HeartScale] | None:
        mv, fs = self._take()
        paced, self._paced = self._paced, False
        heart = measure_heart(mv, fs) if mv.size else None
        if heart is None or heart.qrs_ms * fs < 1000 * LEAST_SAMPLES:
            return None
        if not (heart.alike > ALIKE and heart.share > SHARE):
            return None
        fitting = fitting_preset(heart, self._preset, paced)
        self._done = fitting == self._preset or heart.size_mv > SURFACE_MV
        return None if self._done else (fitting, heart)

    def _take(self) -> tuple[Floats, float]:
        """The usable leads since the last look, and their rate."""
        mv = np.concatenate(self._pieces) * self._scales
        self._pieces, self._count = [], 0
        usable, good = (np.abs(mv) < 1e6).all(axis=0), self._good[self._leads]
        # The wrong preset may take every lead for noisy.
        mv = mv.compress(usable & good if good.any() else usable, axis=1)
        if self._unreferenced and mv.shape[1] > 1:
            mv -= mv.mean(axis=1, keepdims=True)
        if (step := int(self._fs // FAST_ENOUGH_HZ)) < 2:
            return mv, self._fs
        count = len(mv) // step
        return mv[: count * step].reshape(count, step, mv.shape[1]).mean(axis=1), self._fs / step

    def _warn(self, t_s: float) -> list[Event]:
        if self._suspect is None:
            return []
        (fitting, heart), self._suspect, self._done = self._suspect, None, True
        kind = "narrow and fast" if heart.rr_ms < SPECIES[self._preset].rr_ms else "wide and slow"
        text = (
            f"The preset '{self._preset}' does not fit this heart: at {60_000 / heart.rr_ms:.0f} "
            f"a minute its beats are too {kind}, so beats, rhythm and intervals may be wrong. "
            f"It looks like a {fitting}'s: use --preset {fitting}."
        )
        return [Event(t_s, "warning", text)]
