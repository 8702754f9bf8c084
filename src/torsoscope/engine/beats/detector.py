"""The beat detector: learns the signal, follows it, and learns again when it has changed."""

from collections import deque

from torsoscope.core.settings import Settings
from torsoscope.core.species import SPECIES
from torsoscope.engine.beats.envelope import Envelope
from torsoscope.engine.beats.heart_scale import READS
from torsoscope.engine.beats.labels import Labeller
from torsoscope.engine.beats.peaks import T_LATEST, Selector
from torsoscope.engine.beats.survey import Survey
from torsoscope.engine.signals import Block, Qrs, Signals

# Holds a beat even at 30 a minute.
LEARN_S = 2.0
# After an artefact the size of a QRS is roughly known, and the operator is waiting.
RESUME_S = 1.6
# After this long without a beat the signal may have shrunk; look again every RETRY_S.
SILENCE_S = 2.6
RETRY_S = 0.5
# A faster species need not wait so long, if its beats recur this far above the noise.
EARLY_CONTRAST = 4.0
# There is something to learn if it stands this far above the noise, ...
CONTRAST = 7.0
# ... or, as a tachycardia leaves no quiet to compare with, if it is this large in its band.
PLAIN_MV = 0.05
# For FADED_S, what is under this share of the usual QRS is taken for P waves in a pause, ...
FADED = 0.2
FADED_S = 10.0
# ... unless it is crisper than any P wave: then what went before were jolts, or the gain fell.
CRISP = 0.3
# The bands follow a QRS that is under the first share of the preset's, down to the second: they
# must still pass a paced beat. Its width is believed if the beats are this alike.
WORTH_FITTING, NARROWEST, ALIKE = 0.9, 0.7, 0.8
# The usual QRS is the lower quartile of this many, so that a run of jolts does not set it.
SIZES_KEPT = 64


class BeatDetector:
    """Finds QRS complexes in `signals.ecg`, causally and in time order."""

    def __init__(self, signals: Signals, settings: Settings) -> None:
        self._signals, self._species = signals, settings.species
        self._labeller = Labeller(self._species)
        # Both are dropped at an artefact; there is no selector until something has been learned.
        self._envelope: Envelope | None = None
        self._selector: Selector | None = None
        self._block: Block | None = None
        self._quiet_from_s = self._learn_at_s = signals.origin_s
        self._due_s = signals.origin_s  # from here on, a single deflection will do to learn from
        self._sizes_mv: deque[float] = deque(maxlen=SIZES_KEPT)
        self._qrs_ms, self._first = self._species.qrs_ms, 0
        self._haste = self._species.cycle_min_ms / SPECIES["human"].cycle_min_ms

    @property
    def heart_rate_bpm(self) -> float | None:
        """Over the last eight intervals; None without beats."""
        return self._labeller.heart_rate_bpm(self._block.t_s) if self._block else None

    def step(self, block: Block) -> list[Qrs]:
        """Take one tick; return the beats that it has decided."""
        self._labeller.stimuli_s.extend(block.stimuli_s)
        if block.artifact:
            return self.finish()
        beats = self.finish() if self._envelope and self._envelope.is_outdated(block.good) else []
        if self._envelope is None:
            self._envelope = Envelope(self._signals, self._qrs_ms / 1000, block.start, block.good)
            self._first = block.start
            self._quiet_from_s = self._signals.time(block.start)
            self._wait(self._quiet_from_s, RESUME_S if self._sizes_mv else LEARN_S)
        self._block = block
        return beats + self._follow(self._envelope, block, final=False)

    def finish(self) -> list[Qrs]:
        """The usable signal has ended: decide on what there is."""
        if self._envelope is None or self._block is None:
            return []
        beats = self._follow(self._envelope, self._block, final=True)
        self._envelope = self._selector = None
        self._labeller.interrupt()
        return beats

    def _follow(self, envelope: Envelope, block: Block, final: bool) -> list[Qrs]:
        envelope.advance(block.stop, block.good, final)
        if block.t_s >= self._learn_at_s or (final and self._selector is None):
            envelope = self._envelope = self._learn(envelope, block, final)
        if self._selector is None:
            return []
        peaks = envelope.peaks(final)
        beats = self._selector.step(peaks, envelope.searched_s, final)
        if beats:
            self._quiet_from_s = beats[-1].t_s + T_LATEST * self._species.qt_ms / 1000
            self._wait(beats[-1].t_s, SILENCE_S)
            self._sizes_mv.append(envelope.size_mv)
        return [self._labeller.label(beat, envelope) for beat in beats]

    def _wait(self, from_s: float, wait_s: float) -> None:
        self._learn_at_s, self._due_s = from_s + self._haste * wait_s, from_s + wait_s

    def _learn(self, envelope: Envelope, block: Block, final: bool) -> Envelope:
        now_s = block.t_s
        self._learn_at_s = now_s + self._haste * RETRY_S
        start_s = max(self._quiet_from_s, now_s - SILENCE_S)
        survey = envelope.survey(start_s)
        if now_s < self._due_s and not final:
            self._learn_at_s = min(self._learn_at_s, self._due_s)
            if not survey.recurs() or survey.contrast() < EARLY_CONTRAST:
                return envelope
        if now_s - self._quiet_from_s < FADED_S and self._is_pause(survey):
            return envelope
        if survey.size_mv > PLAIN_MV or survey.contrast() > CONTRAST:
            if not self._sizes_mv and survey.contrast() > EARLY_CONTRAST:
                envelope = self._fitted(envelope, start_s, block, final)
            envelope.learn(start_s)
            self._selector = Selector(envelope, self._species, self._labeller.stimulus_before)
        return envelope

    def _fitted(self, envelope: Envelope, start_s: float, block: Block, final: bool) -> Envelope:
        """`envelope`, or one with sharper bands if this heart's QRS is narrower."""
        heart = envelope.measure(start_s)
        if heart is None or heart.alike < ALIKE:
            return envelope
        qrs_ms = max(heart.qrs_ms / READS, NARROWEST * self._species.qrs_ms)
        if qrs_ms > WORTH_FITTING * self._qrs_ms:
            return envelope
        self._qrs_ms = qrs_ms
        first = max(self._first, self._signals.ecg.start)
        envelope = Envelope(self._signals, qrs_ms / 1000, first, block.good)
        envelope.advance(block.stop, block.good, final)
        return envelope

    def _is_pause(self, survey: Survey) -> bool:
        sizes_mv = sorted(self._sizes_mv)
        if not sizes_mv or survey.size_mv >= FADED * sizes_mv[len(sizes_mv) // 4]:
            return False
        return not (survey.contrast() > CONTRAST and survey.crispness() > CRISP)
