"""Names the rhythm of each window."""

import math
from collections import deque

import numpy as np

from torsoscope.core.arrays import Ints
from torsoscope.core.results import Rhythm
from torsoscope.core.settings import HOP_S, Settings
from torsoscope.engine.rhythm import hindsight
from torsoscope.engine.rhythm.capture import Capture
from torsoscope.engine.rhythm.features import FEATURES, LEAST, WHOLE, describe
from torsoscope.engine.rhythm.history import History, time_scale
from torsoscope.engine.rhythm.model import Model, shipped_model
from torsoscope.engine.rhythm.verdict import MOST_PER_HOP, Verdict
from torsoscope.engine.signals import TICK_S, Block, Qrs, Signals

TICKS_PER_HOP = round(HOP_S / TICK_S)
# The leads take turns: half of them each hop, but no more than this many. The looks of the last
# two hops are pooled.
MOST_LEADS_PER_HOP = 4
# A lead's look counts in proportion to its RMS up to this, so a nearly flat lead has little say.
FULL_SAY_MV = 0.1
# Waves of less than this RMS (0.07 mV from peak to peak) are asystole, whatever their shape.
FLAT_MV = 0.025
# The following are in human seconds. A pause as long as this is asystole, or else unreadable.
PAUSE_S = 4.0
# VT is this many beats running, at over 100 a minute, that the model takes for ventricular.
VT_BEATS, VT_RR_S = 4, 0.6
VT_SMOOTHING_S = 1.0


class RhythmClassifier:
    """Causal. `onset_s` and `offset_s` are the latest VF's limits, estimated in hindsight."""

    def __init__(self, signals: Signals, settings: Settings, model: Model | None = None) -> None:
        self._model = model or shipped_model()
        self._scale = time_scale(settings.species)
        self._history = History(signals, self._scale)
        self._verdict = Verdict(HOP_S * self._scale)
        self._capture = Capture(self._history)
        self._features = np.empty(len(FEATURES))
        self._hops = 0
        # Each look's weight, log-odds of VF and of VT, and RMS in mV.
        self._earlier_looks: list[tuple[float, float, float, float]] = []
        self._vt_log_odds = 0.0
        self._beats: deque[Qrs] = deque(maxlen=VT_BEATS)
        self._stimuli_s: deque[float] = deque(maxlen=16)
        self._readable_s = signals.origin_s
        self._rhythm: Rhythm = "unknown"
        self.onset_s: float | None = None
        self.offset_s: float | None = None

    def step(self, block: Block, beats: list[Qrs]) -> Rhythm:
        """Take one tick; the rhythm is decided anew at each hop."""
        self._beats.extend(beats)
        self._history.note_faults(block)
        if block.shocks_s:
            self._verdict.reset()
        for stimulus_s in block.stimuli_s:
            self._history.extend(block)
            self._capture.note(stimulus_s, block.good)
            self._stimuli_s.append(stimulus_s)
        if round(block.t_s / TICK_S) % TICKS_PER_HOP == 0:
            self._history.extend(block)
            self._rhythm = self._decide(block)
        return self._rhythm

    def _decide(self, block: Block) -> Rhythm:
        history, verdict = self._history, self._verdict
        ready = history.ready(LEAST)
        if not len(ready):
            self._earlier_looks = []
            if block.artifact or not block.good.any():
                self._readable_s = block.t_s
                self._beats.clear()
                return "artifact"
            return "vf" if verdict.vf else "unknown"
        vf_log_odds, vt_log_odds, rms_mv = self._look(ready)
        if rms_mv < FLAT_MV or self._capture.holds(block.t_s):
            vf_log_odds = min(vf_log_odds, -MOST_PER_HOP)
        if verdict.step(vf_log_odds):
            self._look_back(ready)
        share = HOP_S * self._scale / VT_SMOOTHING_S
        self._vt_log_odds += share * (vt_log_odds - self._vt_log_odds)
        if verdict.vf:
            return "vf"
        if verdict.wavering and self._rhythm in ("unknown", "artifact"):
            return "unknown"
        return self._by_beats(block.t_s, rms_mv)

    def _look(self, ready: Ints) -> tuple[float, float, float]:
        """The log-odds of VF and of VT, and the RMS, pooled over the leads whose turn it is."""
        ring, n_ready = self._history.ring, len(ready)
        count = min(MOST_LEADS_PER_HOP, (n_ready + 1) // 2)
        self._hops += 1
        looks = []
        for turn in range(count):
            lead = int(ready[(self._hops + turn * n_ready // count) % n_ready])
            start = max(ring.stop - WHOLE, int(self._history.usable_from[lead]))
            rms_mv = describe(ring.view(start, ring.stop), lead, self._features)
            looks.append((min(rms_mv, FULL_SAY_MV), *self._model.log_odds(self._features), rms_mv))
        pooled, self._earlier_looks = looks + self._earlier_looks, looks
        total = vf = vt = largest_mv = 0.0
        for weight, vf_log_odds, vt_log_odds, rms_mv in pooled:
            total += weight
            vf += weight * vf_log_odds
            vt += weight * vt_log_odds
            largest_mv = max(largest_mv, rms_mv)
        return vf / total, vt / total, largest_mv

    def _look_back(self, ready: Ints) -> None:
        history = self._history
        evidence = round((self._verdict.hops_of_evidence - 1) * HOP_S * history.fs)
        noticed = history.ring.stop - evidence
        usable_from = history.usable_from
        readable_from = int(usable_from[ready].min())
        leads = usable_from <= max(readable_from, history.ring.start)
        if not self._verdict.vf:
            self.offset_s = history.time(hindsight.end(history.ring, leads, readable_from, noticed))
            return
        onset_s = history.time(hindsight.onset(history.ring, leads, readable_from, noticed))
        # Paced beats leave no pause before the VF that they induce.
        latest_s = history.time(noticed - hindsight.ONSET_LAG[0])
        stimulus_s = max((t_s for t_s in self._stimuli_s if t_s < latest_s), default=-math.inf)
        self.onset_s, self.offset_s = max(onset_s, stimulus_s), None

    def _by_beats(self, t_s: float, rms_mv: float) -> Rhythm:
        beats = self._beats
        since_s = (t_s - (beats[-1].t_s if beats else self._readable_s)) * self._scale
        if since_s >= PAUSE_S:
            return "asystole" if rms_mv < FULL_SAY_MV else "unknown"
        if not beats:
            return "unknown"
        if self._vt_log_odds > 0 and len(beats) == VT_BEATS and since_s < 2 * VT_RR_S:
            rr_s = (beats[-1].t_s - beats[0].t_s) * self._scale / (VT_BEATS - 1)
            if rr_s < VT_RR_S and all(beat.kind != "paced" for beat in beats):
                return "vt"
        return "beats"
