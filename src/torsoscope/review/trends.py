"""The rows of a span, thinned so that each stretch keeps its lowest and highest values."""

import numpy as np
from numpy.typing import NDArray

from torsoscope.core.errors import InputError
from torsoscope.review.record import Record
from torsoscope.review.requests import Message, Request
from torsoscope.review.table import Table

Places = NDArray[np.intp]

# There can be thousands of these, and every other kind of event is kept.
FREQUENT_EVENTS = ("stimulus", "trigger", "lead_bad", "lead_good")
# Of the rows that may be sent, this share is evenly spaced; extremes take the rest.
_EVEN_SHARE = 1 / 3


def rows(record: Record, request: Request) -> Message:
    start_s, end_s = request.time("start_s", record.start_s), request.time("end_s", record.end_s)
    if end_s < start_s or request.most < 0:
        raise InputError("`rows` needs `start_s` before `end_s`, and a `most` of 0 or more")
    answer: Message = {"revision": record.revision, "thinned": {}}
    markers = record.run.info["markers"]
    featured = [marker["column"] for marker in markers if marker["featured"]]
    wanted = featured if request.columns is None else request.columns
    unwanted = set() if request.columns is None else {m["column"] for m in markers} - set(wanted)
    unwanted |= {f"change_{column}" for column in unwanted}
    for name in ("windows", "beats", "events"):
        table = record.tables[name]
        places = _around(table, start_s, end_s)
        answer["thinned"][name] = 0 < request.most < len(places)
        if answer["thinned"][name]:
            places = thinned(table, places, request.most, wanted)
        answer[name] = table.rows(places, unwanted)
        if name == "windows":
            for row, means in zip(answer[name], record.means.of(places), strict=True):
                row["means"] = {column: mean for column, mean in means.items() if column in row}
    return answer


def thinned(table: Table, places: Places, most: int, columns: list[str]) -> Places:
    """About `most` of these rows, with the extremes of `columns` among them."""
    if "text" in table.columns:
        frequent = np.isin(table["kind"][places], FREQUENT_EVENTS)
        return np.union1d(places[~frequent], _even(places[frequent], most))
    series = [table[name][places] for name in columns if table[name].dtype != object]
    series = [values for values in series if np.isfinite(values).any()]
    if not series:
        return _even(places, most)
    even = _even(places, round(_EVEN_SHARE * most))
    # Markers peak together, so there is often room for finer stretches than the worst case needs.
    n_stretches = max(1, (most - len(even)) // 2)
    while True:
        kept = np.union1d(even, places[_extremes(series, n_stretches)])
        if len(kept) <= most or n_stretches == 1:
            return kept
        n_stretches = max(1, int(0.9 * n_stretches * (most - len(even)) / (len(kept) - len(even))))


def _around(table: Table, start_s: float, end_s: float) -> Places:
    """With one more on each side, so that lines reach the edges."""
    first = int(np.searchsorted(table.t_s, start_s))
    return np.arange(max(0, first - 1), min(len(table), table.count_until(end_s) + 1))


def _even(places: Places, count: int) -> Places:
    if len(places) <= count:
        return places
    return places[np.linspace(0, len(places) - 1, max(2, count)).round().astype(np.intp)]


def _extremes(series: list[NDArray[np.float64]], n_stretches: int) -> Places:
    length = -(-len(series[0]) // n_stretches)
    found = []
    for values in series:
        padded = np.pad(values, (0, -len(values) % length), constant_values=np.nan)
        stretches = padded.reshape(-1, length)
        missing = np.isnan(stretches)
        starts = np.arange(len(stretches)) * length
        for sign in (1, -1):
            lowest = np.where(missing, np.inf, sign * stretches).argmin(axis=1)
            found.append((starts + lowest)[~missing.all(axis=1)])
    return np.concatenate(found)
