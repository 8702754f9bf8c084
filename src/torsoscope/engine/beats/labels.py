"""Each beat's kind and interval, and the heart rate."""

from collections import deque

from torsoscope.core.results import BeatKind
from torsoscope.core.species import Species
from torsoscope.engine.beats.envelope import Envelope, Peak
from torsoscope.engine.signals import Qrs

# A captured beat's fiducial follows its stimulus by this much, in normal QRS widths.
CAPTURE_LATENCY = (0.1, 2.4)
# A beat is premature under this fraction of the mean interval, or under the second if it also
# correlates by less than ECTOPIC with the last normal beats.
PREMATURE = 0.8
PREMATURE_ECTOPIC = 0.97
ECTOPIC = 0.8
# An even count, so that bigeminy averages to the underlying rate.
INTERVALS = 8
# With no beat for this long (under 20 a minute) there is no rate to state.
SILENCE_S = 3.0
# Enough for a 50 Hz burst while the detector is learning.
STIMULI_KEPT = 256


class Labeller:
    """Turns the peaks that are beats, given in order, into `Qrs`."""

    def __init__(self, species: Species) -> None:
        self._latency_s = [share * species.qrs_ms / 1000 for share in CAPTURE_LATENCY]
        self._premature = 0.0 if species.sinus_arrhythmia else PREMATURE
        self.stimuli_s: deque[float] = deque(maxlen=STIMULI_KEPT)
        self._intervals_s: deque[float] = deque(maxlen=INTERVALS)
        self._normal: deque[Peak] = deque(maxlen=2)
        self._last_s: float | None = None
        # The mean interval before the current run of ectopic beats.
        self._underlying_s = 0.0

    def interrupt(self) -> None:
        """Beats may have been missed: the next has no interval."""
        self._last_s, self._underlying_s = None, 0.0
        self._intervals_s.clear()
        self._normal.clear()

    def stimulus_before(self, t_s: float) -> float | None:
        """The stimulus that could have caused a beat at `t_s`."""
        shortest_s, longest_s = self._latency_s
        for stimulus_s in reversed(self.stimuli_s):
            if t_s - stimulus_s >= shortest_s:
                return stimulus_s if t_s - stimulus_s <= longest_s else None
        return None

    def label(self, beat: Peak, envelope: Envelope) -> Qrs:
        rr_s = None if self._last_s is None else beat.t_s - self._last_s
        stimulus_s = self.stimulus_before(beat.t_s)
        if stimulus_s is not None and self._last_s is not None and stimulus_s < self._last_s:
            stimulus_s = None  # a stimulus causes one beat
        kind: BeatKind = "normal"
        ectopic = False
        if stimulus_s is not None:
            kind = "paced"
        elif rr_s is not None and rr_s < PREMATURE_ECTOPIC * self._underlying_s:
            ectopic = self._is_ectopic(beat, envelope)
            if ectopic or rr_s < self._premature * self._underlying_s:
                kind = "premature"
        if kind == "normal":
            self._normal.append(beat)
        if rr_s is not None and rr_s > SILENCE_S:
            self.interrupt()
        elif rr_s is not None:
            self._intervals_s.append(rr_s)
            if not ectopic:
                self._underlying_s = sum(self._intervals_s) / len(self._intervals_s)
        self._last_s = beat.t_s
        return Qrs(beat.t_s, kind, None if rr_s is None else 1000 * rr_s, stimulus_s)

    def _is_ectopic(self, beat: Peak, envelope: Envelope) -> bool:
        likenesses = [envelope.likeness(beat, normal) for normal in self._normal]
        return max((value for value in likenesses if value is not None), default=1.0) < ECTOPIC

    def heart_rate_bpm(self, now_s: float) -> float | None:
        if self._last_s is None or not self._intervals_s or now_s - self._last_s > SILENCE_S:
            return None
        return 60 * len(self._intervals_s) / sum(self._intervals_s)
