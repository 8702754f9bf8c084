"""The ECG of an episode as it is corrected, for the report."""

import numpy as np

from torsoscope.core.errors import InputError
from torsoscope.core.results import Episode, Row
from torsoscope.runs.corrections.state import amendments
from torsoscope.runs.episode_ecg import AFTER_S, BEFORE_S, EpisodeEcg
from torsoscope.runs.reader import Ecg, Run

# The stored ECG serves if it still shows this much on either side.
_LEAST_MARGIN_S = 2.0


def episode_ecg(run: Run, episode: Row) -> Ecg | None:
    """Of a row of episodes.csv. Without the recording, as much of it as was stored."""
    number, onset_s = int(episode["episode"] or 0), float(episode["onset_s"] or 0)
    stored = run.episode_ecg(number)
    if not episode.get("corrected") or episode["end_s"] is None:
        return stored
    end_s, amended = float(episode["end_s"]), amendments(run.folder)
    first_s = max(onset_s - _LEAST_MARGIN_S, run.info["start_s"])
    last_s = min(end_s + _LEAST_MARGIN_S, run.info.get("end_s", end_s))
    other_leads = any(x.from_s < last_s and x.to_s > first_s for x in amended.leads)
    if stored and not other_leads and _holds(stored, first_s) and _holds(stored, last_s):
        return _cropped(stored, onset_s, end_s)

    from torsoscope.runs.excerpts import Excerpts  # loads numba

    try:
        excerpts = Excerpts(run)
    except InputError:
        return stored and _cropped(stored, onset_s, end_s)
    made: dict[int, Ecg] = {}
    keeper = EpisodeEcg(made.__setitem__)
    for place, result in enumerate(excerpts.results(onset_s - BEFORE_S, end_s + AFTER_S)):
        if not isinstance(result, Episode):
            keeper.add(result)
        if place == 0:  # the segment, which would have closed it
            keeper.add(Episode(episode=number, onset_s=onset_s, detected_s=onset_s, end_s=end_s))
    keeper.close()
    return made.get(number)


def _holds(ecg: Ecg, t_s: float) -> bool:
    return bool(np.abs(ecg.t_s - t_s).min() < 0.2)


def _cropped(ecg: Ecg, onset_s: float, end_s: float) -> Ecg | None:
    shown = (ecg.t_s >= onset_s - BEFORE_S) & (ecg.t_s <= end_s + AFTER_S)
    return Ecg(ecg.t_s[shown], ecg.mv[shown], ecg.labels) if shown.any() else None
