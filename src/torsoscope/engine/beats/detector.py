"""The beat detector: learns the signal, follows it, and learns again when it has changed."""

from torsoscope.core.settings import Settings
from torsoscope.engine.beats.envelope import Envelope
from torsoscope.engine.beats.labels import Labeller
from torsoscope.engine.beats.peaks import T_LATEST, Selector
from torsoscope.engine.signals import Block, Qrs, Signals

# Holds a beat even at 30 a minute.
LEARN_S = 2.0
# After an artefact the size of a QRS is roughly known, and the operator is waiting.
RESUME_S = 1.6
# After this long without a beat the signal may have shrunk; look again every RETRY_S.
SILENCE_S = 2.6
RETRY_S = 0.5
# There is something to learn if it stands this far above the noise, ...
CONTRAST = 7.0
# ... or, as a tachycardia leaves no quiet to compare with, if it is this large in its band.
PLAIN_MV = 0.05
# For FADED_S, what is under this share of the last QRS is taken for P waves in a pause.
FADED = 0.2
FADED_S = 10.0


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
        self._size_mv = 0.0  # of the last beats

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
            qrs_s = self._species.qrs_ms / 1000
            self._envelope = Envelope(self._signals, qrs_s, block.start, block.good)
            self._quiet_from_s = self._signals.time(block.start)
            self._learn_at_s = self._quiet_from_s + (RESUME_S if self._size_mv else LEARN_S)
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
            self._learn(envelope, block.t_s)
        if self._selector is None:
            return []
        peaks = envelope.peaks(final)
        beats = self._selector.step(peaks, envelope.searched_s, final)
        if beats:
            self._quiet_from_s = beats[-1].t_s + T_LATEST * self._species.qt_ms / 1000
            self._learn_at_s = beats[-1].t_s + SILENCE_S
            self._size_mv = envelope.size_mv
        return [self._labeller.label(beat, envelope) for beat in beats]

    def _learn(self, envelope: Envelope, now_s: float) -> None:
        self._learn_at_s = now_s + RETRY_S
        start_s = max(self._quiet_from_s, now_s - SILENCE_S)
        size_mv, contrast = envelope.survey(start_s)
        if now_s - self._quiet_from_s < FADED_S and size_mv < FADED * self._size_mv:
            return
        if contrast > CONTRAST or size_mv > PLAIN_MV:
            envelope.learn(start_s)
            self._selector = Selector(envelope, self._species, self._labeller.stimulus_before)
