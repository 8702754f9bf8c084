"""Arini's pair of beats: a premature one, and the last two of the drive train as its control."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from torsoscope.core.results import Attempt, Row
from torsoscope.runs.vulnerability import SAME_INTERVAL_MS

CONTROL_BEATS = 2
# A captured beat's QRS fiducial follows its stimulus within this, and within an interval.
_LATENCY_S = 0.25


@dataclass(frozen=True)
class PrematurePair:
    site: str
    s1s2_ms: float
    # By marker column: the control beats' mean, and the premature beat's value.
    values: dict[str, tuple[float, float]]


def pair_of(attempt: Attempt, beats: Sequence[Row], columns: list[str]) -> PrematurePair | None:
    """Only a lone S2 that gave one beat: whatever follows it would lie on its T wave."""
    if attempt.outcome != "capture" or attempt.extras_ms:
        return None
    at = bisect_right(beats, attempt.t_s, key=_time)
    latest_s = attempt.t_s + min(_LATENCY_S, attempt.s1s2_ms / 1000)
    if at == len(beats) or _time(beats[at]) > latest_s or not beats[at].get("t_end_s"):
        return None
    since_s = attempt.t_s - (attempt.s1s2_ms + (CONTROL_BEATS - 1) * attempt.s1_ms) / 1000
    controls = [b for b in beats[max(at - CONTROL_BEATS, 0) : at] if _time(b) > since_s]
    values = {}
    for column in columns:
        # S2 often cuts off the last S1's T wave, which leaves one control.
        before = [value for beat in controls if isinstance(value := beat.get(column), float)]
        if before and isinstance(premature := beats[at].get(column), float):
            values[column] = fmean(before), premature
    return PrematurePair(attempt.site, attempt.s1s2_ms, values) if values else None


def earliest_means(pairs: list[PrematurePair]) -> dict[str, tuple[float, float]]:
    """Over each site's shortest coupling interval, which is nearest the refractory period."""
    shortest = {p.site: min(o.s1s2_ms for o in pairs if o.site == p.site) for p in pairs}
    seen: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
    for pair in pairs:
        if pair.s1s2_ms <= shortest[pair.site] + SAME_INTERVAL_MS:
            for column, values in pair.values.items():
                seen[column].append(values)
    return {c: (fmean(v[0] for v in both), fmean(v[1] for v in both)) for c, both in seen.items()}


def _time(beat: Row) -> float:
    return float(beat["t_s"] or 0)
