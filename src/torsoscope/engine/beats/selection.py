"""Which peaks of the envelope are beats. Clear ones pass at once; doubtful ones await context."""

from collections import deque
from collections.abc import Callable
from statistics import median

from torsoscope.core.settings import Species
from torsoscope.engine.beats.envelope import Envelope, Peak

SURE = 0.55
LIKELY = 0.33
FAINT = 0.15
REFRACTORY = 2.3
T_SHARE = 0.5
T_ZONE = 0.95
ECHO = 1.6
ALIKE = 0.85
WAIT = 3.0
OVERDUE = 1.5
NOISY = 0.3
CREST = 2.5


class Selector:
    def __init__(
        self, envelope: Envelope, species: Species, stimulated: Callable[[float], bool]
    ) -> None:
        self._envelope, self._stimulated = envelope, stimulated
        self._qrs_s, self._qt_s = species.qrs_ms / 1000, species.qt_ms / 1000
        self._rr_s = species.rr_ms / 1000
        self._beats: deque[Peak] = deque(maxlen=6)
        self._intervals_s: deque[float] = deque(maxlen=7)
        self._doubts: list[Peak] = []
        self._passed: list[Peak] = []
        self._echoes: deque[list[tuple[float, float]]] = deque(maxlen=3)
        self._clutter = 0.0
        self._chosen: list[Peak] = []
        self.good = None

    def step(self, peaks: list[Peak], now_s: float) -> list[Peak]:
        for peak in peaks:
            self._settle(peak.t_s)
            self._consider(peak)
        self._settle(now_s)
        chosen, self._chosen = self._chosen, []
        return chosen

    def _consider(self, peak: Peak) -> None:
        if self._beats:
            last = self._beats[-1]
            since_s = peak.t_s - last.t_s
            if since_s < 3.5 * self._qrs_s and peak.height > 2 * last.height:
                self._envelope.forget_last()
                if since_s < REFRACTORY * self._qrs_s:
                    self._envelope.remember(peak, None, self.good)
            if since_s < REFRACTORY * self._qrs_s:
                if peak.height > 0.7 * last.height and self._envelope.likeness(peak, last) > 0.93:
                    self._accept(peak)
                return
        self._passed.append(peak)
        if peak.height < FAINT:
            del self._passed[:-20]
            return
        if self._is_sure(peak):
            self._search_back(peak.t_s, peak)
            self._accept(peak)
        else:
            self._doubts.append(peak)

    def _is_sure(self, peak: Peak) -> bool:
        if peak.height < max(SURE, self._t_wave(peak)):
            return False
        if not self._is_noisy(peak) or self._stimulated(peak.t_s):
            return True
        return self._likeness(peak) > ALIKE and not self._is_early(peak, 0.5)

    def _is_noisy(self, peak):
        return max(self._clutter, CREST * peak.floor) > NOISY * min(peak.height, 1.5)

    def _is_early(self, peak, share):
        return bool(self._beats) and peak.t_s - self._beats[-1].t_s < share * self._rr_s

    def _likeness(self, peak: Peak) -> float:
        return max((self._envelope.likeness(peak, beat) for beat in self._beats), default=1.0)

    def _t_wave(self, peak: Peak) -> float:
        """The height that the last beat's T wave could have here."""
        if not self._beats:
            return 0.0
        last = self._beats[-1]
        since_s = peak.t_s - last.t_s
        if since_s > 2 * self._qt_s:
            return 0.0
        echoes = [
            max((h for delay_s, h in echo if abs(delay_s - since_s) < 0.6 * self._qrs_s), default=0)
            for echo in self._echoes
        ]
        limit = min(ECHO * median(echoes), 0.8 * last.height) if echoes else 0.0
        if since_s < T_ZONE * self._qt_s and not self._stimulated(peak.t_s):
            if self._likeness(peak) < ALIKE:
                limit = max(limit, T_SHARE * last.height)
        return limit

    def _settle(self, now_s: float) -> None:
        while self._doubts:
            ripe = [p for p in self._doubts if now_s - p.t_s > WAIT * self._qrs_s]
            for peak in ripe:
                if self._is_likely(peak):
                    self._search_back(peak.t_s, peak)
                    self._accept(peak)
                    break
            else:
                break
        if self._doubts:
            self._search_back(now_s, None)
            self._doubts = [p for p in self._doubts if now_s - p.t_s < 2.0]

    def _is_likely(self, peak: Peak) -> bool:
        if peak.height < max(LIKELY, self._t_wave(peak)):
            return False
        if any(
            other.height > peak.height and abs(other.t_s - peak.t_s) < WAIT * self._qrs_s
            for other in self._doubts
        ):
            return False
        if peak.height < 1.5 * max(self._clutter, CREST * peak.floor):
            return False
        return not self._is_noisy(peak) or not self._is_early(peak, 0.8)

    def _search_back(self, now_s: float, following: Peak | None) -> None:
        while self._doubts and self._beats:
            last_s = self._beats[-1].t_s
            gap_s = now_s - last_s
            overdue = gap_s > OVERDUE * self._rr_s
            if not overdue and following is None:
                return
            best, best_score = None, 0.0
            for peak in self._doubts:
                if now_s - peak.t_s < WAIT * self._qrs_s:
                    continue
                if peak.height < self._t_wave(peak) or peak.height < 1.5 * peak.floor:
                    continue
                likeness = self._likeness(peak)
                if (
                    not overdue
                    and (likeness < ALIKE or peak.height < LIKELY)
                    and peak.height < max(SURE, 2.5 * self._clutter, 5 * peak.floor)
                ):
                    continue
                if peak.height < 1.3 * min(self._clutter, 0.3) and likeness < ALIKE:
                    continue
                timing = min(1.0, (peak.t_s - last_s) / self._rr_s)
                score = min(peak.height, 1.0) * (0.3 + likeness) * timing
                if score > best_score:
                    best, best_score = peak, score
            if best is None:
                return
            self._search_back(best.t_s, best)
            self._accept(best)

    def _accept(self, peak: Peak) -> None:
        last = self._beats[-1] if self._beats else None
        if last is not None:
            self._intervals_s.append(peak.t_s - last.t_s)
            self._rr_s = median(self._intervals_s)
            between = [p for p in self._passed if p.t_s < peak.t_s - 1.5 * self._qrs_s]
            self._echoes.append([(p.t_s - last.t_s, p.height) for p in between])
            highest = max((p.height for p in between), default=0.0)
            self._clutter += 0.3 * (min(highest, 1.0) - self._clutter)
        self._envelope.remember(peak, last, self.good)
        self._beats.append(peak)
        self._chosen.append(peak)
        free_s = peak.t_s + REFRACTORY * self._qrs_s
        self._doubts = [p for p in self._doubts if p.t_s > free_s]
        self._passed = [p for p in self._passed if p.t_s > free_s]
