"""Corrects S1-S2 attempts, and keeps each in step with the episode that it induced."""

from torsoscope.engine.stimulation.pacing import VF_WAIT_S, VT_WAIT_S
from torsoscope.runs.corrections.entries import AttemptValues
from torsoscope.runs.corrections.episodes import Course, Episodes
from torsoscope.runs.corrections.events import NEAR_S, Events
from torsoscope.runs.corrections.fitting import Fitting, NotFoundError
from torsoscope.runs.corrections.text_table import Cells, Table, Tables, mark

_OUTCOMES = {"episode": "vf", "tachycardia": "sustained_vt"}
# An onset that is put on the S2's own beat may lie this much before the stimulus.
_EARLY_S = 0.3


def correct_attempts(fitting: Fitting, tables: Tables, episodes: Episodes, events: Events) -> None:
    attempts = tables["attempts"]
    changed = [c for c in episodes.courses if c.moved or "initiation" in c.chosen]
    for course in changed:
        row = _found_after(attempts, course)
        if row and row is not _inducing(attempts, episodes, course):
            attempts.put(row, {"outcome": _without(tables, episodes, row, course)}, course.kind)
    for course in changed:
        row = _inducing(attempts, episodes, course)
        if row and (course.kind == "episode" or attempts.cell(row, "outcome") != "vf"):
            attempts.put(row, {"outcome": _OUTCOMES[course.kind]}, course.kind)
        _link(attempts, episodes, course, row, course.kind)

    def take(values: AttemptValues) -> None:
        assert values.at_s is not None
        if (row := attempts.nearest(values.at_s, NEAR_S)) is None:
            raise NotFoundError(f"there is no attempt within {NEAR_S:g} s of {values.at_s:g} s")
        mark(row, "attempt")
        if values.site is not None:
            attempts.put(row, {"site": values.site}, "attempt")
        if values.outcome:
            attempts.put(row, {"outcome": values.outcome}, "attempt")
        for course in episodes.courses if values.outcome or values.reject else ():
            if row is _inducing(attempts, episodes, course):
                induced = not values.reject and values.outcome in ("vf", _OUTCOMES[course.kind])
                _link(attempts, episodes, course, row if induced else None, "attempt")
        if values.reject:
            attempts.drop([row])

    _label(attempts, events)
    fitting.each("attempt", take)


def _label(attempts: Table, events: Events) -> None:
    for row in attempts.rows:
        t_s = attempts.time(row)
        phase = events.phase_at(t_s)
        attempts.put(row, {"phase": phase.name if phase else ""}, "phase")
        if events.sites is not None:
            site = next((text for since_s, text in reversed(events.sites) if since_s <= t_s), "")
            attempts.put(row, {"site": site}, "site")


def _last_before(attempts: Table, onset_s: float, wait_s: float) -> Cells | None:
    return next(reversed(attempts.between(onset_s - wait_s, onset_s + _EARLY_S)), None)


def _found_after(attempts: Table, course: Course) -> Cells | None:
    """The attempt that the analysis held to have induced it."""
    row = course.found and _last_before(attempts, course.found[0] + NEAR_S, VT_WAIT_S + NEAR_S)
    return row if row and attempts.cell(row, "outcome") == _OUTCOMES[course.kind] else None


def _inducing(attempts: Table, episodes: Episodes, course: Course) -> Cells | None:
    if course.rejected or course.chosen.get("initiation") == "spontaneous":
        return None
    # VF may begin as VT, so what the analysis linked stays linked unless it is moved away.
    row = _found_after(attempts, course)
    if row and course.found and abs(course.onset_s - course.found[0]) <= NEAR_S:
        return row
    row = _last_before(attempts, course.onset_s, VF_WAIT_S)
    earlier = (c for c in episodes.courses if c.kind == course.kind and not c.rejected)
    if row and any(attempts.time(row) - _EARLY_S <= c.onset_s < course.onset_s for c in earlier):
        return None
    return row


def _link(attempts: Table, episodes: Episodes, course: Course, row: Cells | None, by: str) -> None:
    linked: dict[str, object] = {"s1s2_ms": attempts.number(row, "s1s2_ms") if row else None}
    if row and "initiation" not in course.chosen:
        linked["initiation"] = "induced"
    episodes.table(course).put(course.row, linked, by)


def _without(tables: Tables, episodes: Episodes, row: Cells, gone: Course) -> str:
    """The outcome of an attempt whose episode is taken from it."""
    attempts, events = tables["attempts"], tables["events"]
    for course in episodes.courses:
        if course is not gone and row is _inducing(attempts, episodes, course):
            return _OUTCOMES[course.kind]
    if gone.chosen.get("rhythm") == "vt":
        return "unknown"  # sustained or not is for the eye to say
    for event in events.rows:
        if events.cell(event, "kind") == "stimulus" and events.time(event) == attempts.time(row):
            text = events.text(event, "text")
            return {"captured": "capture", "no capture": "no_capture"}.get(
                text.rpartition(", ")[2], "unknown"
            )
    return "unknown"
