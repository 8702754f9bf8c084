"""Keeps each episode's ECG beside the tables, so that a report needs no recording."""

from collections import deque
from collections.abc import Callable

import numpy as np

from torsoscope.core.montage import ECG12_LEADS
from torsoscope.core.results import Episode, Result, Segment, Trace
from torsoscope.runs.reader import Ecg

BEFORE_S, AFTER_S = 4.0, 3.0
# An onset is found up to this long after it happened.
LOOK_BACK_S = 15.0
# Of a longer episode, the first and the last half of this are kept.
LONGEST_S = 240.0
MOST_LEADS = 12
STORED_FS = 250


class EpisodeEcg:
    """`keep` is given each episode's number and ECG, once that is whole."""

    def __init__(self, keep: Callable[[int, Ecg], None]) -> None:
        self._keep = keep
        self._traces: deque[Trace] = deque()
        self._labels: tuple[str, ...] = ()
        self._shown = np.arange(0)
        # Those still to be written, with the first part of any that is too long to keep whole.
        self._episodes: dict[int, Episode] = {}
        self._head: list[Trace] = []

    def add(self, result: Result) -> None:
        if isinstance(result, Trace):
            self._add_trace(result)
        elif isinstance(result, Episode):
            self._episodes[result.episode] = result
        elif isinstance(result, Segment):
            self.close()
            labels = result.leads.surface.labels
            self._shown = np.linspace(0, len(labels) - 1, min(MOST_LEADS, len(labels))).astype(int)
            self._labels = (
                ECG12_LEADS if result.leads.ecg12 else tuple(labels[i] for i in self._shown)
            )

    def close(self) -> None:
        for episode in list(self._episodes.values()):
            self._write(episode)
        self._traces.clear()

    def _add_trace(self, trace: Trace) -> None:
        mv = trace.surface if trace.ecg12 is None else trace.ecg12
        if mv.shape[1] > MOST_LEADS:
            mv = mv[:, self._shown]
        self._traces.append(Trace(trace.t_s, trace.fs, mv))
        for episode in list(self._episodes.values()):
            if episode.end_s is not None and trace.t_s > episode.end_s + AFTER_S:
                self._write(episode)
        keep_s = LONGEST_S / 2 if self._episodes else LOOK_BACK_S + BEFORE_S
        while self._traces[0].t_s < trace.t_s - keep_s:
            old = self._traces.popleft()
            for episode in self._episodes.values():
                if old.t_s < episode.onset_s + LONGEST_S / 2:
                    self._head.append(old)
                    break

    def _write(self, episode: Episode) -> None:
        del self._episodes[episode.episode]
        traces = [t for t in (*self._head, *self._traces) if t.t_s >= episode.onset_s - BEFORE_S]
        self._head = []
        if not traces or not self._labels:
            return
        step = max(1, int(traces[0].fs // STORED_FS))
        lengths = [len(trace.surface) for trace in traces]
        into_trace = np.arange(sum(lengths)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        t_s = np.repeat([trace.t_s for trace in traces], lengths) + into_trace / traces[0].fs
        mv = np.concatenate([trace.surface for trace in traces])
        self._keep(episode.episode, Ecg(t_s[::step], mv[::step], list(self._labels)))
