"""Each beat's kind and interval, and the heart rate."""

from collections import deque
from statistics import median

from torsoscope.core.results import BeatKind
from torsoscope.core.settings import Species
from torsoscope.engine.signals import Qrs

# A captured beat's fiducial follows its stimulus by this much, in QRS widths.
CAPTURE_LATENCY = (0.1, 2.4)
# A beat is premature when its interval is under this fraction of the prevailing one.
PREMATURE = 0.85
INTERVALS = 8
# With no beat for this long (under 20 a minute) there is no rate to state.
SILENCE_S = 3.0


class Labeller:
    """Turns beat times, given in order, into `Qrs`."""

    def __init__(self, species: Species) -> None:
        self._latency_s = [share * species.qrs_ms / 1000 for share in CAPTURE_LATENCY]
        self.stimuli_s: deque[float] = deque(maxlen=256)
        self._intervals_s: deque[float] = deque(maxlen=INTERVALS)
        self._last_s: float | None = None

    def interrupt(self) -> None:
        """Beats may have been missed: the next has no interval."""
        self._last_s = None
        self._intervals_s.clear()

    def stimulus_before(self, t_s: float) -> float | None:
        """The stimulus that could have caused a beat at `t_s`."""
        shortest_s, longest_s = self._latency_s
        for stimulus_s in reversed(self.stimuli_s):
            if t_s - stimulus_s >= shortest_s:
                return stimulus_s if t_s - stimulus_s <= longest_s else None
        return None

    def label(self, t_s: float) -> Qrs:
        rr_s = None if self._last_s is None else t_s - self._last_s
        stimulus_s = self.stimulus_before(t_s)
        kind: BeatKind = "normal"
        if stimulus_s is not None:
            kind = "paced"
        elif (
            rr_s is not None and self._intervals_s and rr_s < PREMATURE * median(self._intervals_s)
        ):
            kind = "premature"
        if rr_s is not None:
            self._intervals_s.append(rr_s)
        self._last_s = t_s
        return Qrs(t_s, kind, None if rr_s is None else 1000 * rr_s, stimulus_s)

    def heart_rate_bpm(self, now_s: float) -> float | None:
        if self._last_s is None or not self._intervals_s or now_s - self._last_s > SILENCE_S:
            return None
        return 60 * len(self._intervals_s) / sum(self._intervals_s)
