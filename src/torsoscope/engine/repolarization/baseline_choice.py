"""Which beats a baseline takes, and which baselines stand. For tables too, so without numba."""

from collections.abc import Iterable, Sequence
from statistics import mode
from typing import Final

from torsoscope.engine.repolarization.summary import BASELINE_BEATS, comparable

# An event of this kind has the time of the baseline that it takes back.
UNDONE: Final = "baseline_undone"
# A baseline is chosen among this many beats.
RECENT_BEATS = 2 * BASELINE_BEATS
# The commonest kind among this many is the rhythm of the moment.
_VOTING_BEATS = 5


def of_one_kind(kinds: Sequence[str]) -> list[int]:
    """The places of the latest beats that may be compared, judged by their kinds alone."""
    timely = [kind for kind in kinds if kind != "premature"]
    chosen = mode(reversed(timely[-_VOTING_BEATS:] or ["premature"]))
    return [place for place, kind in enumerate(kinds) if comparable(kind, chosen)][-BASELINE_BEATS:]


def standing_s(events: Iterable[tuple[float, str]]) -> list[float]:
    """The times of the baselines that were not undone, from each event's time and kind."""
    times_s: dict[str, list[float]] = {"baseline": [], UNDONE: []}
    for t_s, kind in events:
        if kind in times_s:
            times_s[kind].append(t_s)
    for t_s in times_s[UNDONE]:
        if t_s in times_s["baseline"]:
            times_s["baseline"].remove(t_s)
    return sorted(times_s["baseline"])
