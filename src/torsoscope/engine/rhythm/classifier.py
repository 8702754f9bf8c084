"""Names the rhythm of each window."""

import math
from collections import deque

from torsoscope.core.arrays import Ints
from torsoscope.core.results import Morphology, Rhythm
from torsoscope.core.settings import HOP_S, Settings
from torsoscope.engine.rhythm import boundaries
from torsoscope.engine.rhythm.capture import Capture
from torsoscope.engine.rhythm.features import LEAST
from torsoscope.engine.rhythm.history import History, time_scale
from torsoscope.engine.rhythm.lead_votes import RULED_OUT, LeadVotes
from torsoscope.engine.rhythm.model import Model, shipped_model
from torsoscope.engine.rhythm.verdict import Verdict
from torsoscope.engine.signals import TICK_S, Block, Qrs, Signals

TICKS_PER_HOP = round(HOP_S / TICK_S)
# Waves under the first RMS (0.085 mV from peak to peak) are not VF, whatever their shape. Without
# beats, those under the second are asystole.
FLAT_MV, ASYSTOLE_MV = 0.03, 0.1
# The following are in human seconds. A pause as long as this is asystole, or else unreadable.
PAUSE_S = 4.0
# VT is this many beats running, at over 100 a minute, that the model takes for ventricular.
VT_BEATS, VT_RR_S = 4, 0.6
VT_SMOOTHING_S = 1.0
# Enough to reach back from a detection to its onset while pacing goes on.
STIMULI_KEPT = 16


class RhythmClassifier:
    """Causal. `onset_s` and `offset_s` are the latest VF's limits, estimated in hindsight."""

    def __init__(self, signals: Signals, settings: Settings, model: Model | None = None) -> None:
        self._scale = time_scale(settings.species)
        self._history = History(signals, self._scale)
        self._verdict = Verdict(HOP_S * self._scale)
        self._capture = Capture(self._history)
        self._votes = LeadVotes(self._history, model or shipped_model())
        self._vt_log_odds = 0.0
        self._beats: deque[Qrs] = deque(maxlen=VT_BEATS)
        self._stimuli_s: deque[float] = deque(maxlen=STIMULI_KEPT)
        self._readable_s = signals.origin_s
        self._rhythm: Rhythm = "unknown"
        self.onset_s: float | None = None
        self.offset_s: float | None = None
        self.morphology: Morphology = ""
        # The latest unbroken run of `vt` or `vf`, in hindsight, and its cycle while monomorphic.
        self.run_onset_s: float | None = None
        self.run_offset_s: float | None = None
        self.cycle_ms: float | None = None

    def step(self, block: Block, beats: list[Qrs]) -> Rhythm:
        """Take one tick; the rhythm is decided anew at each hop."""
        self._beats.extend(beats)
        self._history.note_faults(block)
        if block.shocks_s:
            self._verdict.shock()
        for stimulus_s in block.stimuli_s:
            self._history.extend(block)
            self._capture.note(stimulus_s, block.good)
            self._stimuli_s.append(stimulus_s)
        if round(block.t_s / TICK_S) % TICKS_PER_HOP == 0:
            self._history.extend(block)
            self._rhythm = self._decide(block)
            self._follow_run(block.t_s)
        return self._rhythm

    def _follow_run(self, t_s: float) -> None:
        running, beats = bool(self.morphology), self._beats
        self.morphology, self.cycle_ms = "", None
        if self._rhythm == "vt":
            self.morphology = "monomorphic"
            self.cycle_ms = 1000 * (beats[-1].t_s - beats[0].t_s) / (VT_BEATS - 1)
        elif self._rhythm == "vf":
            self.morphology = "polymorphic"
        if self.morphology and not running:
            self.run_onset_s = beats[0].t_s if self._rhythm == "vt" else self.onset_s
            self.run_offset_s = None
        elif running and not self.morphology:
            self.run_offset_s = t_s

    def _decide(self, block: Block) -> Rhythm:
        history, verdict = self._history, self._verdict
        ready = history.ready(LEAST)
        if not len(ready):
            self._votes.forget()
            if block.artifact or not block.good.any():
                self._readable_s = block.t_s
                self._beats.clear()
                return "artifact"
            return "vf" if verdict.vf else "unknown"
        vf_log_odds, vt_log_odds, rms_mv = self._votes.look(ready)
        if rms_mv < FLAT_MV or self._capture.holds(block.t_s):
            vf_log_odds = RULED_OUT
        if verdict.step(vf_log_odds):
            self._look_back(ready)
        share = HOP_S * self._scale / VT_SMOOTHING_S
        self._vt_log_odds += share * (vt_log_odds - self._vt_log_odds)
        if verdict.vf:
            return "vf"
        if verdict.wavering and self._rhythm in ("unknown", "artifact"):
            return "unknown"
        return self._by_beats(block.t_s, rms_mv)

    def _look_back(self, ready: Ints) -> None:
        history = self._history
        evidence = round((self._verdict.hops_of_evidence - 1) * HOP_S * history.fs)
        noticed = history.ring.stop - evidence
        usable_from = history.usable_from
        readable_from = int(usable_from[ready].min())
        leads = usable_from <= max(readable_from, history.ring.start)
        if not self._verdict.vf:
            self.offset_s = history.time(
                boundaries.end(history.ring, leads, readable_from, noticed)
            )
            return
        onset_s = history.time(boundaries.onset(history.ring, leads, readable_from, noticed))
        # Paced beats leave no pause before the VF that they induce.
        latest_s = history.time(noticed - boundaries.ONSET_LAG[0])
        stimulus_s = max((t_s for t_s in self._stimuli_s if t_s < latest_s), default=-math.inf)
        self.onset_s, self.offset_s = max(onset_s, stimulus_s), None

    def _by_beats(self, t_s: float, rms_mv: float) -> Rhythm:
        beats = self._beats
        since_s = (t_s - (beats[-1].t_s if beats else self._readable_s)) * self._scale
        if since_s >= PAUSE_S:
            return "asystole" if rms_mv < ASYSTOLE_MV else "unknown"
        if not beats:
            return "unknown"
        if self._vt_log_odds > 0 and len(beats) == VT_BEATS and since_s < 2 * VT_RR_S:
            rr_s = (beats[-1].t_s - beats[0].t_s) * self._scale / (VT_BEATS - 1)
            if rr_s < VT_RR_S and all(beat.kind != "paced" for beat in beats):
                return "vt"
        return "beats"
