"""Which peaks of the envelope are beats. Clear ones pass at once; doubtful ones await context."""

from collections import deque
from collections.abc import Callable
from statistics import median, median_high

from torsoscope.core.species import Species
from torsoscope.engine.beats import own_waves
from torsoscope.engine.beats.envelope import FAINT, Envelope, Peak

# Heights, where a usual beat has 1: taken at once; taken after a wait. FAINT ones fill gaps.
SURE = 0.55
LIKELY = 0.33
# How far a peak must rise above the noise in each of those three cases.
SURE_MARGIN = 3.3
LIKELY_MARGIN = 2.5
FAINT_MARGIN = 1.8
# Noise peaks at about this many times its floor.
CREST = 2.5
# How quickly the level of rejected peaks is followed, per beat.
CLUTTER_RATE = 0.3
# Correlations with an earlier beat: the same kind of beat; its very twin.
ALIKE = 0.85
TWIN = 0.93
# In QRS widths: only a twin can follow a beat this soon; a doubtful peak waits for rivals.
REFRACTORY = 2.3
WAIT = 3.0
# In normal QT intervals: where a T wave can still be.
T_LATEST = 2.0
# No T wave has this share of its QRS in both the sharp and the fine band.
T_MOST = 0.8
# With under this share of a QRS in the fine band, a peak may be a P wave, and waits for that QRS.
BLUNT = 0.65
# With under this share, a peak before the first beat is the T wave of one that was cut off.
CUT_OFF = 0.4
# In usual RR intervals: too soon for a beat in noise; about due; so late that one was missed.
EARLY = 0.5
DUE = 0.8
OVERDUE = 1.5
# A "beat" this much smaller than a peak just after it was a P wave or noise.
DWARFED = 2.0
# This many twins, their intervals within this fraction, are beats whatever the noise floor.
SHORTEST_TRAIN = 4
EVEN = 0.08
# No beat is reported later than this.
MEMORY_S = 2.0


class Selector:
    """`cause(t_s)` gives the time of a stimulus that could have caused a beat then, or None."""

    def __init__(
        self, envelope: Envelope, species: Species, cause: Callable[[float], float | None]
    ) -> None:
        self._envelope, self._cause = envelope, cause
        self._refractory_s = REFRACTORY * species.qrs_ms / 1000
        self._wait_s = WAIT * species.qrs_ms / 1000
        self._qt_s = species.qt_ms / 1000
        self._rr_s = species.rr_ms / 1000
        self._intervals_s: deque[float] = deque(maxlen=7)
        self._beats: deque[Peak] = deque(maxlen=6)
        self._unreported: list[Peak] = []
        # Since the last beat: every peak, and those that may yet prove to be beats, oldest first.
        self._passed: list[Peak] = []
        self._doubts: list[Peak] = []
        self._fine = 0.0  # the usual beat's height in the fine band
        self._clutter = 0.0
        # The latest peak that was taken in, and the latest that was examined for a T wave.
        self._newest_s = self._examined_s = -float("inf")

    def step(self, peaks: list[Peak], now_s: float, final: bool = False) -> list[Peak]:
        """Take all new peaks before `now_s`; return the beats that are now decided."""
        if not (peaks or self._doubts):
            return []
        if not self._fine:
            self._fine = max((peak.fine for peak in peaks), default=0.0)
        for peak in peaks:
            if peak.t_s <= self._newest_s:
                continue  # another summit of the same hump
            self._newest_s = peak.t_s
            self._settle(peak.t_s, self._wait_s)
            self._consider(peak)
        self._settle(now_s + self._wait_s if final else now_s, self._wait_s)
        beats, self._unreported = self._unreported, []
        return beats

    def _since_s(self, peak: Peak) -> float:
        return peak.t_s - self._beats[-1].t_s if self._beats else float("inf")

    def _is_stimulated(self, peak: Peak) -> bool:
        cause_s = self._cause(peak.t_s)
        return cause_s is not None and peak.t_s - cause_s < self._since_s(peak)

    def _consider(self, peak: Peak) -> None:
        since_s = self._since_s(peak)
        if since_s < self._wait_s:
            last = self._beats[-1]
            if peak.height > DWARFED * last.height and peak.fine > last.fine:
                self._envelope.replace_last(peak)
        self._doubts = [doubt for doubt in self._doubts if not self._precedes(doubt, peak)]
        if peak.height >= SURE:  # in a fast run the beat before cannot wait for its full time
            self._settle(peak.t_s, self._refractory_s)
            since_s = self._since_s(peak)
        if since_s < self._refractory_s:
            last = self._beats[-1]
            apart = since_s > self._refractory_s / 2
            if apart and peak.height > T_MOST * last.height and self._likeness(peak) > TWIN:
                self._accept(peak)
            return
        if self._is_sure(peak) and not (self._may_be_p_wave(peak) or self._may_be_t_wave(peak)):
            self._accept(peak)
        elif train := self._train(peak):
            for member in train:
                if self._since_s(member) > 0:
                    self._accept(member)
        else:
            self._passed = [p for p in self._passed if peak.t_s - p.t_s < MEMORY_S] + [peak]
            if peak.height >= FAINT:
                self._doubts.append(peak)

    def _noise(self, peak: Peak) -> float:
        return max(self._clutter, CREST * peak.floor)

    def _likeness(self, peak: Peak) -> float:
        """The best correlation with a recent beat that does not dwarf this peak."""
        peers = [beat for beat in self._beats if beat.height < DWARFED * peak.height]
        return max((self._envelope.likeness(peak, beat) or 0.0 for beat in peers), default=0.0)

    def _may_be_p_wave(self, peak: Peak) -> bool:
        return peak.fine < BLUNT * self._fine and peak.height < 1

    def _is_sure(self, peak: Peak) -> bool:
        if peak.height < SURE:
            return False
        if peak.height > SURE_MARGIN * self._noise(peak) or self._is_stimulated(peak):
            return True
        return self._since_s(peak) > EARLY * self._rr_s and self._likeness(peak) > ALIKE

    def _train(self, peak: Peak) -> list[Peak]:
        """The evenly spaced twins that end with `peak`: a tachycardia, which buries the floor."""
        train = [peak]
        for earlier in reversed(self._passed):
            interval_s = train[0].t_s - earlier.t_s
            if len(train) > 1 and abs(interval_s / (train[1].t_s - train[0].t_s) - 1) > EVEN:
                break
            if min(peak.height, earlier.height) < LIKELY:
                break
            if (self._envelope.likeness(earlier, train[0]) or 0.0) < TWIN:
                break
            train.insert(0, earlier)
        return train if len(train) >= SHORTEST_TRAIN else []

    def _may_be_t_wave(self, peak: Peak) -> bool:
        if not self._beats:
            return peak.fine < CUT_OFF * self._fine
        last = self._beats[-1]
        if self._since_s(peak) > T_LATEST * self._qt_s:
            return False
        if peak.sharp > T_MOST * min(last.sharp, 1) and peak.fine > T_MOST * self._fine:
            return False
        return peak.height < SURE or (self._envelope.likeness(peak, last) or 0.0) < TWIN

    def _is_own_wave(self, peak: Peak) -> bool:
        """Whether it is part of the last beat or, before the first, of one that was cut off."""
        if not self._may_be_t_wave(peak):
            return False
        return not self._beats or own_waves.is_own_wave(
            peak, self._beats[-1], self._envelope, self._qt_s, self._is_stimulated(peak)
        )

    def _precedes(self, peak: Peak, rival: Peak) -> bool:
        """Whether `peak` is the P wave of `rival`."""
        return 0 < rival.t_s - peak.t_s < self._wait_s and peak.fine < BLUNT * rival.fine

    def _settle(self, now_s: float, wait_s: float) -> None:
        """Decide the doubtful peaks that have waited for `wait_s`."""
        doubts = self._doubts  # accepting a beat replaces it
        for peak in list(doubts):
            if now_s - peak.t_s <= wait_s:
                break
            if not (doubts is self._doubts or peak in self._doubts):
                continue
            if peak.t_s > self._examined_s:
                self._examined_s = peak.t_s
                if self._is_own_wave(peak):
                    self._doubts.remove(peak)
                    continue
                if self._is_sure(peak):
                    self._accept(peak)
                    continue
            if now_s - peak.t_s > self._wait_s and self._is_likely(peak):
                self._accept(peak)
        self._search_back(now_s)
        while self._doubts and now_s - self._doubts[0].t_s >= MEMORY_S:
            del self._doubts[0]

    def _is_likely(self, peak: Peak) -> bool:
        if self._is_stimulated(peak):
            return peak.height > FAINT_MARGIN * self._clutter
        # In VF a dozen doubts come here in every tick, so the cheap tests stand first.
        if peak.height < LIKELY or peak.height <= FAINT_MARGIN * CREST * peak.floor:
            return False
        due = peak.height > SURE and self._since_s(peak) > DUE * self._rr_s
        noise = CREST * peak.floor if due else self._noise(peak)
        if peak.height <= FAINT_MARGIN * noise:
            return False
        for rival in self._doubts:
            greater = rival.height > peak.height and rival.fine > peak.fine
            if greater and abs(rival.t_s - peak.t_s) < self._wait_s:
                return False
        return due or peak.height > LIKELY_MARGIN * noise or self._likeness(peak) > TWIN

    def _search_back(self, now_s: float) -> None:
        """While a beat is overdue at `now_s`, take the best doubtful peak before it."""
        while self._doubts and self._beats and now_s - self._beats[-1].t_s > OVERDUE * self._rr_s:
            ripe = [
                peak
                for peak in self._doubts
                if peak.t_s <= min(self._examined_s, now_s - self._wait_s)
            ]
            best = max(ripe, key=self._merit, default=None)
            if best is None or not self._merit(best):
                return
            self._accept(best)

    def _merit(self, peak: Peak) -> float:
        """How well a peak would fill a gap; 0 if it is no more than noise."""
        clear = peak.height > FAINT_MARGIN * self._noise(peak)
        if not clear and peak.height < max(LIKELY, CREST * peak.floor):
            return 0.0
        likeness = self._likeness(peak)
        if not clear and peak.height < SURE and likeness < ALIKE:
            return 0.0
        timing = min(1.0, self._since_s(peak) / self._rr_s)
        return min(peak.height, 1.0) * (1 + likeness) * timing

    def _accept(self, peak: Peak) -> None:
        self._search_back(peak.t_s)
        last = self._beats[-1] if self._beats else None
        if last is not None:
            self._intervals_s.append(peak.t_s - last.t_s)
            self._rr_s = median(self._intervals_s)
            between = [p for p in self._passed if p.t_s < peak.t_s - self._wait_s / 2]
            highest = max((p.height for p in between), default=0.0)
            self._clutter += CLUTTER_RATE * (min(highest, 1.0) - self._clutter)
        self._envelope.remember(peak, last)
        self._beats.append(peak)
        self._fine = median_high(beat.fine for beat in self._beats)
        self._unreported.append(peak)
        free_s = peak.t_s + self._refractory_s
        self._passed = [p for p in self._passed if p.t_s > free_s]
        self._doubts = [
            p
            for p in self._doubts
            if p.t_s > free_s and (p.t_s > self._examined_s or not self._is_own_wave(p))
        ]
