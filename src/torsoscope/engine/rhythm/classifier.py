"""Names the rhythm of each window."""

import math
from collections import deque

import numpy as np

from torsoscope.core.arrays import Ints
from torsoscope.core.results import Morphology, Rhythm
from torsoscope.core.settings import HOP_S, Settings
from torsoscope.engine.rhythm import boundaries
from torsoscope.engine.rhythm.capture import Capture
from torsoscope.engine.rhythm.evidence import RULED_OUT, Evidence
from torsoscope.engine.rhythm.history import FS, History, time_scale
from torsoscope.engine.rhythm.jolts import JoltFinder
from torsoscope.engine.rhythm.lead_votes import LEAST, LeadVotes
from torsoscope.engine.rhythm.model import Model, shipped_model
from torsoscope.engine.rhythm.morphology import MorphologyFollower
from torsoscope.engine.rhythm.run_limits import RecentBeats
from torsoscope.engine.rhythm.verdict import RUN_END_LEVEL, RunVerdict, Verdict
from torsoscope.engine.signals import Block, Disturbance, Qrs, Signals

# Asystole has a smaller RMS than this.
ASYSTOLE_MV = 0.1
# A deflection may be a QRS that was missed: from the first size if it stands out from its lead's
# RMS as noise does not, and from the second in any case.
MISSED_QRS_MV, NOISE_CREST = (0.08, 0.2), 3.5
# In human seconds: a pause as long as this is asystole, or else unreadable.
PAUSE_S = 4.0
# The model's evidence for a run trails its first and last beat by about this, in human seconds.
RUN_LAG_S = 1.0
# With less signal than this, in human seconds, VF may still look like VT.
FIRST_VT_S = 2.2
# Enough to reach back from a detection to its onset while pacing goes on.
STIMULI_KEPT = 16
# From these log-odds a window of VT or VF is convincing; one that only lingers still has this much.
CONVINCING, LEAST_CONVICTION = 3.0, 0.25
# After this long without a readable lead, in seconds, VF must be seen anew.
FORGOTTEN_S = 4.0
# Jolts are sought from this many seconds into an arrhythmia until this many after it was shown.
JOLT_AFTER_S, JOLT_WITHIN_S = 2.0, 10.0


class RhythmClassifier:
    """Causal. Limits are estimated in hindsight, and an offset is None while the rhythm lasts.

    `onset_s` and `offset_s` are those of the latest VF; `run_onset_s` and `run_offset_s` those of
    the latest unbroken run of VT or VF. Of the latest hop, `conviction` is how far its own signal
    bears out `vt` or `vf`, from 0 to 1, and `jolt` is one that has just been found in either.
    """

    def __init__(self, signals: Signals, settings: Settings, model: Model | None = None) -> None:
        self._scale = time_scale(settings.species)
        self._history = History(signals, self._scale)
        self._verdict = Verdict(HOP_S * self._scale)
        self._run = RunVerdict(HOP_S * self._scale)
        self._capture = Capture(self._history)
        self._votes = LeadVotes(self._history, model or shipped_model())
        self._shape = MorphologyFollower(self._history)
        self._evidence = Evidence(settings.species)
        self._jolts = JoltFinder(signals)
        self._beats = RecentBeats(self._scale)
        self._stimuli_s: deque[float] = deque(maxlen=STIMULI_KEPT)
        self._readable_s = self._read_s = signals.origin_s
        self._ventricular_s = -math.inf
        self.conviction = 0.0
        self.jolt: Disturbance | None = None
        self._rhythm: Rhythm = "unknown"
        self.onset_s: float | None = None
        self.offset_s: float | None = None
        self.run_onset_s: float | None = None
        self.run_offset_s: float | None = None

    @property
    def morphology(self) -> Morphology:
        return self._shape.name if self._rhythm in ("vt", "vf") else ""

    @property
    def cycle_ms(self) -> float | None:
        """The cycle of a monomorphic rhythm."""
        monomorphic = self.morphology == "monomorphic"
        return 1000 * self._shape.cycle_s / self._scale if monomorphic else None

    def step(self, block: Block, beats: list[Qrs]) -> Rhythm:
        """Take one tick; the rhythm is decided anew at each hop."""
        if beats:
            self._beats.extend(beats)
        self._history.note_faults(block)
        if block.shocks_s:
            self._verdict.shock()
            self._run.forget()
        for stimulus_s in block.stimuli_s:
            self._history.extend(block)
            self._capture.note(stimulus_s, block.good)
            self._stimuli_s.append(stimulus_s)
        if block.ends_hop:
            self._history.extend(block)
            before, self._rhythm = self._rhythm, self._decide(block)
            self._follow_run(block.t_s, before)
            self._seek_jolt(block)
        return self._rhythm

    def _decide(self, block: Block) -> Rhythm:
        verdict, t_s = self._verdict, block.t_s
        ready = self._history.ready(LEAST)
        if not len(ready):
            self._run.forget()
            self.conviction = 0.0
            if t_s - self._read_s > FORGOTTEN_S and verdict.vf:
                verdict.shock()
            if block.artifact or not block.good.any():
                self._readable_s = t_s
                self._beats.clear()
                return "artifact"
            return "vf" if verdict.vf else "unknown"
        look, self._read_s = self._votes.look(), t_s
        if self._capture.holds(t_s):
            look = look._replace(ventricular=RULED_OUT)
        vt = self._evidence.of_vt(look, under_way=verdict.vf)
        paced = vt > RUN_END_LEVEL and not verdict.vf and self._beats.paced(t_s)
        self._run.step(RULED_OUT if paced else vt)
        if vt > 0 and not paced:
            self._shape.measure(self._history.index(self._began_s(t_s)))
        vf = self._evidence.of_vf(look, vt, self._shape, expected=verdict.expects_vf)
        if verdict.step(vf, one_lead=look.n_leads == 1):
            self._look_back(ready)
        self.conviction = min(1.0, max(LEAST_CONVICTION, (vf if verdict.vf else vt) / CONVINCING))
        if verdict.vf:
            return "vf"
        early = not self._shape.name or (t_s - self._readable_s) * self._scale < FIRST_VT_S
        unsure = verdict.wavering or (early and self._run.stirring)
        if unsure and self._rhythm in ("unknown", "artifact"):
            return "unknown"
        return "vt" if self._run.on else self._by_beats(t_s, ready, look.rms_mv)

    def _seek_jolt(self, block: Block) -> None:
        if self._rhythm in ("vt", "vf"):
            self._ventricular_s = block.t_s
        self.jolt = None
        if block.t_s - self._ventricular_s < JOLT_WITHIN_S:
            self.jolt = self._jolts.search(block.stop, block.good)
            # An arrhythmia's own first waves are steeper and larger than what came before.
            if self.jolt and self.jolt.start_s < (self.run_onset_s or 0) + JOLT_AFTER_S:
                self.jolt = None

    def _began_s(self, t_s: float) -> float:
        """The start of the ventricular run that is under way."""
        if self.run_onset_s is not None and self.run_offset_s is None:
            return self.run_onset_s
        if self._verdict.vf and self.onset_s is not None:
            return self.onset_s
        beats = self._beats.run_around(t_s)
        noticed_s = t_s - self._run.hops_of_evidence * HOP_S
        lag_s = RUN_LAG_S / self._scale
        # Out of a sinus rhythm that is nearly as fast, the beats' times show no beginning.
        began_s = beats[0] if beats and beats[0] > noticed_s - 3 * lag_s else noticed_s - lag_s
        return max(began_s, self._readable_s, self.run_offset_s or -math.inf)

    def _follow_run(self, t_s: float, before: Rhythm) -> None:
        was, now = before in ("vt", "vf"), self._rhythm in ("vt", "vf")
        if now and not was:
            self.run_onset_s, self.run_offset_s = self._began_s(t_s), None
        elif was and not now:
            self.run_offset_s = max(self._ended_s(t_s, before), self.run_onset_s or -math.inf)
        if not now and not self._run.stirring:
            self._shape.forget()

    def _ended_s(self, t_s: float, before: Rhythm) -> float:
        if self._rhythm in ("artifact", "unknown"):
            return t_s
        if before == "vf" and self.offset_s is not None:
            return self.offset_s
        surely_s = t_s - self._run.hops_of_evidence * HOP_S - RUN_LAG_S / self._scale
        beats = self._beats.run_around(surely_s)
        return beats[1] if beats else surely_s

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

    def _by_beats(self, t_s: float, ready: Ints, rms_mv: float) -> Rhythm:
        last_s = self._beats.last_s
        if (t_s - (self._readable_s if last_s is None else last_s)) * self._scale < PAUSE_S:
            return "unknown" if last_s is None else "beats"
        if rms_mv >= ASYSTOLE_MV:
            return "unknown"
        ring = self._history.ring
        start = max(
            ring.stop - round(PAUSE_S * FS / 2), int(self._history.usable_from[ready].max())
        )
        mv = ring.view(start, ring.stop)[:, ready]
        allowed_mv = (NOISE_CREST * mv.std(axis=0)).clip(*MISSED_QRS_MV)
        missed = np.abs(mv).max(axis=0) > allowed_mv
        return "unknown" if missed.mean() > 1 / 4 else "asystole"
