"""A simulated recording, computed block by block as it is read."""

import math
from collections.abc import Iterator

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.stream import Chunk, Item, StreamDescription
from torsoscope.simulation.amplifier import Electronics
from torsoscope.simulation.rigs import Layout
from torsoscope.simulation.spans import Spans
from torsoscope.simulation.subject import Subject
from torsoscope.simulation.timeline import Timeline
from torsoscope.simulation.truth import Truth

# Samples are always computed in the same blocks, so they do not depend on where reading starts.
# This many keep a block's arrays in the processor's cache.
BLOCK = 256
# A unipolar sock electrode sees the whole heart's potential minus that of the spot it touches,
# whose strokes are quicker than those of a whole patch.
SOCK_MV = 20.0
SOCK_SHARPNESS = 2.5


class Simulation:
    """A `Recording` with its `truth`. Made by `simulate`."""

    def __init__(
        self,
        description: StreamDescription,
        truth: Truth,
        subject: Subject,
        layout: Layout,
        timeline: Timeline,
        electronics: Electronics,
    ) -> None:
        self.description, self.truth, self.duration_s = description, truth, truth.duration_s
        self._electronics, self._actions = electronics, timeline.actions
        field = (subject.lead_field(layout.points_mm) @ layout.derivation).astype(np.float32)
        self._muscle_field, self._atrial_field = np.split(field, [len(subject.position_mm)])
        self._sock_patches = list(layout.sock_patches.values())
        self._n_leads = len(layout.labels)

        self._episodes = Spans(timeline.fibrillations, lambda episode: episode.span_s)
        self._beats = Spans(timeline.excitations + timeline.waves, lambda beat: beat.span_s)
        self._p_waves = Spans(timeline.p_waves, lambda wave: wave.span_s)
        self._excitations = timeline.excitations

    def items(self, start_s: float = 0.0, end_s: float | None = None) -> Iterator[Item]:
        """Chunks of float32 in the channels' units, with the scenario's actions among them."""
        first, last = self._sample_range(start_s, end_s)
        at_end = last == round(self.duration_s * self.description.fs)
        for t_s, action in self._actions:
            sample = round(t_s * self.description.fs)
            if first <= sample < last + at_end:
                yield from map(Chunk, self._blocks(first, sample, clean=False))
                yield action
                first = sample
        yield from map(Chunk, self._blocks(first, last, clean=False))

    def samples(self, start_s: float = 0.0, end_s: float | None = None) -> Singles:
        """A stretch of the stream as one array, (samples, channels), in the channels' units."""
        return self._whole(start_s, end_s, clean=False)

    def clean_mv(self, start_s: float = 0.0, end_s: float | None = None) -> Singles:
        """The heart's potentials alone, (samples, leads), in the order of the montage."""
        return self._whole(start_s, end_s, clean=True)

    def patch_times_s(self, beat: int) -> tuple[Floats, Floats]:
        """When each patch fired and recovered in `truth.beats[beat]`, jitter included."""
        excitation = self._excitations[beat]
        return (
            excitation.onset_s + excitation.pattern.activation_s,
            excitation.onset_s + excitation.repolarization_s(self.truth.seed),
        )

    def _sample_range(self, start_s: float, end_s: float | None) -> tuple[int, int]:
        end_s = self.duration_s if end_s is None else min(end_s, self.duration_s)
        return round(max(start_s, 0) * self.description.fs), round(end_s * self.description.fs)

    def _whole(self, start_s: float, end_s: float | None, *, clean: bool) -> Singles:
        first, last = self._sample_range(start_s, end_s)
        width = self._n_leads if clean else len(self.description.channels)
        whole, row = np.empty((max(0, last - first), width), np.float32), 0
        for data in self._blocks(first, last, clean=clean):
            whole[row : row + len(data)] = data
            row += len(data)
        return whole

    def _blocks(self, first: int, last: int, *, clean: bool) -> Iterator[Singles]:
        while first < last:
            block, row = divmod(first, BLOCK)
            t_s = self._times_s(block)
            data = self._leads_mv(t_s)
            if not clean:
                self._electronics.disturb(data, t_s, block)
                self._electronics.blank(data, t_s, self._sample_before)
                data = self._electronics.to_stream(data, t_s)
            yield data[row : row + last - first]
            first += BLOCK - row

    def _times_s(self, block: int) -> Floats:
        return np.arange(block * BLOCK, (block + 1) * BLOCK) / self.description.fs

    def _sample_before(self, moment_s: float) -> Singles:
        block, row = divmod(math.ceil(moment_s * self.description.fs - 1e-6) - 1, BLOCK)
        t_s = self._times_s(block)
        leads_mv = self._leads_mv(t_s)
        self._electronics.disturb(leads_mv, t_s, block)
        return np.asarray(leads_mv[row])

    def _leads_mv(self, t_s: Floats) -> Singles:
        muscle = self._muscle(t_s, sharpness=1.0, on_skin=True)
        leads_mv = muscle @ self._muscle_field
        for wave, rows in self._p_waves.during(t_s):
            leads_mv[rows] += wave.potentials(t_s[rows]) @ self._atrial_field
        if not self._sock_patches:
            return leads_mv
        under = self._muscle(t_s, SOCK_SHARPNESS)[:, self._sock_patches]
        return np.hstack([leads_mv, SOCK_MV * (muscle.mean(axis=1, keepdims=True) - under)])

    def _muscle(self, t_s: Floats, sharpness: float, on_skin: bool = False) -> Singles:
        """Action potentials, (samples, patches)."""
        muscle = np.zeros((len(t_s), len(self._muscle_field)), np.float32)
        for beat, rows in self._beats.during(t_s):
            # A new action potential rises from whatever is left of the last.
            potentials = beat.potentials(t_s[rows], self.truth.seed, sharpness)
            muscle[rows] += potentials * (1 - muscle[rows])
        for episode, rows in self._episodes.during(t_s):
            share = episode.share(t_s[rows]).astype(np.float32)[:, None]
            muscle[rows] += share * (
                episode.potentials(t_s[rows], sharpness, on_skin) - muscle[rows]
            )
        return muscle
