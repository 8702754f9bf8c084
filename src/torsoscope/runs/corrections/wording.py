"""An entry in words, for the page and the report."""

from torsoscope.runs.corrections.entries import (
    MARKS,
    BeatValues,
    Entry,
    LeadValues,
    Named,
)

_ITEMS = {"episode": "VF episode", "tachycardia": "Sustained VT"}
_KEYS = {
    "onset_s": "onset at {:.2f} s",
    "end_s": "end at {:.2f} s",
    "start_s": "start at {:.2f} s",
    "t_s": "placed at {:.2f} s",
    "name": "named “{}”",
    "text": "“{}”",
    "rhythm": "otherwise {}",
}


def counted_corrections(count: int) -> str:
    return f"{count or 'no'} correction{'' if count == 1 else 's'}"


def in_words(entry: Entry) -> str:
    values = entry.values
    if isinstance(values, LeadValues):
        verb = "excluded" if values.exclude else "taken back"
        text = f"Lead {values.label} {verb} {_span(values.from_s, values.to_s)}"
    elif isinstance(values, BeatValues):
        text = f"{_beats(values)}: {', '.join(_beat_changes(values))}"
    else:
        assert isinstance(values, Named)
        item = _ITEMS.get(entry.kind, entry.kind.capitalize())
        where = "added" if values.at_s is None else f"at {values.at_s:.2f} s"
        text = f"{item} {where}: {', '.join(_changes(values))}"
    return f"{text} ({values.comment})" if values.comment else text


def _changes(values: Named) -> list[str]:
    changes = []
    for key in values.__struct_fields__:
        value = getattr(values, key)
        if value is None or key in ("at_s", "comment"):
            continue
        if key == "reject":
            changes.append("rejected" if value else "kept")
        elif key == "baseline":
            changes.append("is the baseline" if value else "is not the baseline")
        else:
            changes.append(_KEYS.get(key, f"{key} {{}}").format(value))
    return changes


def _span(from_s: float | None, to_s: float | None) -> str:
    if from_s is None:
        return "for the whole run" if to_s is None else f"until {to_s:.2f} s"
    return f"from {from_s:.2f} s on" if to_s is None else f"from {from_s:.2f} to {to_s:.2f} s"


def _beats(values: BeatValues) -> str:
    if not values.is_span:
        return f"Beat at {values.at_s:.2f} s"
    span = _span(values.from_s, values.to_s)
    if values.at_s is not None:
        return f"Beats like that at {values.at_s:.2f} s, {span}"
    return f"{'Like beats' if values.moves_marks else 'Beats'} {span}"


def _beat_changes(values: BeatValues) -> list[str]:
    where = f" in {values.lead}" if values.lead else ""
    changes = [f"{MARKS[mark]} {ms:+g} ms{where}" for mark, ms in values.shifts_ms.items()]
    if values.t_end_ms is not None:
        changes.insert(0, f"missing T end placed {values.t_end_ms:g} ms after the QRS{where}")
    if values.kind:
        changes.append(f"kind {values.kind}")
    if values.reject is not None:
        changes.append("rejected" if values.reject else "taken back")
    return changes
