"""The kinds of entry in corrections.toml, and what each must hold to make sense by itself."""

import difflib
import math
import re
from typing import Any, Literal, get_args

import msgspec
from msgspec import Struct

from torsoscope.core.results import BeatKind, Outcome

MARKS = {"qrs_on": "QRS onset", "t_on": "T onset", "t_peak": "T peak", "t_end": "T end"}
# A longer shift is a slip of the unit: no beat lasts that long.
LONGEST_SHIFT_MS = 1000
# Keys whose value is one of a few words, in any case.
_WORDS = ("initiation", "termination", "morphology", "rhythm", "kind", "outcome")

Ending = Literal["shocked", "self-terminated", "interrupted", "unknown"]


class Values(Struct, frozen=True, kw_only=True, omit_defaults=True):
    comment: str = ""

    def check(self) -> None:
        """Raises ValueError."""

    def _needs_any(self, *keys: str) -> None:
        if all(getattr(self, key) is None for key in keys):
            raise ValueError(f"it changes nothing; give {', '.join(keys[:-1])} or {keys[-1]}")

    def _ordered(self, first: str, last: str) -> None:
        first_s, last_s = getattr(self, first), getattr(self, last)
        if first_s is not None and last_s is not None and first_s >= last_s:
            raise ValueError(f"{last} ({last_s:g}) is not after {first} ({first_s:g}); swap them")


class Named(Values, frozen=True, kw_only=True):
    """Names an item by `at_s`, or adds one."""

    at_s: float | None = None
    reject: bool | None = None

    def _adds_with(self, *keys: str) -> None:
        if self.at_s is None and (self.reject or any(getattr(self, k) is None for k in keys)):
            raise ValueError(f"give at_s to name one, or {' and '.join(keys)} to add one")


class EpisodeValues(Named, frozen=True, kw_only=True):
    onset_s: float | None = None
    end_s: float | None = None
    initiation: Literal["induced", "spontaneous", "unknown"] | None = None
    termination: Ending | None = None
    morphology: Literal["monomorphic", "polymorphic"] | None = None
    # Of the windows that the episode gives up.
    rhythm: Literal["beats", "vt", "asystole", "artifact", "unknown"] | None = None

    def check(self) -> None:
        self._adds_with("onset_s", "end_s")
        self._needs_any(
            "onset_s", "end_s", "initiation", "termination", "morphology", "rhythm", "reject"
        )
        self._ordered("onset_s", "end_s")


class TachycardiaValues(EpisodeValues, frozen=True, kw_only=True):
    termination: Literal[Ending, "paced", "vf"] | None = None  # type: ignore[assignment]


class BeatValues(Named, frozen=True, kw_only=True):
    from_s: float | None = None
    to_s: float | None = None
    lead: str | None = None
    qrs_on_shift_ms: float | None = None
    t_on_shift_ms: float | None = None
    t_peak_shift_ms: float | None = None
    t_end_shift_ms: float | None = None
    # Places a T end that was not found, so long after the beat's `t_s`.
    t_end_ms: float | None = None
    kind: BeatKind | None = None

    @property
    def shifts_ms(self) -> dict[str, float]:
        shifts = {mark: getattr(self, f"{mark}_shift_ms") for mark in MARKS}
        return {mark: ms for mark, ms in shifts.items() if ms is not None}

    @property
    def moves_marks(self) -> bool:
        return bool(self.shifts_ms) or self.t_end_ms is not None

    @property
    def is_span(self) -> bool:
        return self.from_s is not None or self.to_s is not None

    def check(self) -> None:
        if self.at_s is None and not self.is_span:
            raise ValueError("give at_s for one beat, or from_s and to_s for several")
        self._needs_any(*(f"{mark}_shift_ms" for mark in MARKS), "t_end_ms", "kind", "reject")
        self._ordered("from_s", "to_s")
        if self.lead is not None and (self.reject is not None or self.kind):
            raise ValueError("reject and kind hold for all leads; drop lead, or use a [[lead]]")
        if any(abs(ms) > LONGEST_SHIFT_MS for ms in self.shifts_ms.values()):
            raise ValueError(f"a mark moves by {LONGEST_SHIFT_MS} ms at most; check the number")
        if self.t_end_ms is not None and not 0 < self.t_end_ms <= LONGEST_SHIFT_MS:
            raise ValueError(f"t_end_ms counts from the beat's t_s; give up to {LONGEST_SHIFT_MS}")


class LeadValues(Values, frozen=True, kw_only=True):
    label: str
    exclude: bool = True
    from_s: float | None = None
    to_s: float | None = None

    def check(self) -> None:
        self._ordered("from_s", "to_s")


class PhaseValues(Named, frozen=True, kw_only=True):
    name: str | None = None
    start_s: float | None = None
    baseline: bool | None = None

    def check(self) -> None:
        self._adds_with("start_s", "name")
        self._needs_any("name", "start_s", "baseline", "reject")


class BaselineValues(Named, frozen=True, kw_only=True):
    t_s: float | None = None

    def check(self) -> None:
        self._adds_with("t_s")
        self._needs_any("t_s", "reject")


class NoteValues(Named, frozen=True, kw_only=True):
    t_s: float | None = None
    text: str | None = None

    def check(self) -> None:
        self._adds_with("t_s", "text")
        self._needs_any("t_s", "text", "reject")


class AttemptValues(Named, frozen=True, kw_only=True):
    outcome: Outcome | None = None
    site: str | None = None

    def check(self) -> None:
        if self.at_s is None:
            raise ValueError("give at_s, the time of its S2")
        self._needs_any("outcome", "site", "reject")


KINDS: dict[str, type[Values]] = {
    "episode": EpisodeValues,
    "tachycardia": TachycardiaValues,
    "beat": BeatValues,
    "lead": LeadValues,
    "phase": PhaseValues,
    "baseline": BaselineValues,
    "note": NoteValues,
    "site": NoteValues,
    "attempt": AttemptValues,
}


class Entry(Struct, frozen=True):
    kind: str
    # Among those of its kind, from 0.
    index: int
    # As written.
    table: dict[str, Any]
    values: Values
    line: int | None = None

    @property
    def name(self) -> str:
        return name_of(self.kind, self.index, self.line)

    @property
    def fingerprint(self) -> str:
        return fingerprint_of(self.kind, self.values)


def name_of(kind: str, index: int, line: int | None) -> str:
    return f"[[{kind}]] number {index + 1}" + (f" (line {line})" if line else "")


def fingerprint_of(kind: str, values: Values) -> str:
    """The same for an entry wherever it stands and however it is spelled."""
    return kind + msgspec.json.encode(msgspec.structs.replace(values, comment="")).decode()


def values_of(kind: str, table: Any) -> Values:
    """Raises ValueError, with the cause and the remedy."""
    if kind not in KINDS:
        raise ValueError(f"there is no correction '{kind}'; {choose(kind, list(KINDS))}")
    if not isinstance(table, dict):
        raise ValueError(f"it is no table; begin it with a line [[{kind}]]")
    fields = {field.name: field.type for field in msgspec.structs.fields(KINDS[kind])}
    table = {
        k: v.strip().lower() if k in _WORDS and isinstance(v, str) else v for k, v in table.items()
    }
    for key, value in table.items():
        if key not in fields:
            raise ValueError(f"there is no key '{key}'; {choose(str(key), list(fields))}")
        _check_value(key, value, fields[key])
    try:
        values = msgspec.convert(table, KINDS[kind])
    except msgspec.ValidationError as error:
        raise ValueError(re.sub("^Object missing required field", "give", str(error))) from error
    values.check()
    return values


def choose(word: str, known: list[str]) -> str:
    if close := difflib.get_close_matches(word, known, n=1):
        return f"is '{close[0]}' meant?"
    return f"use {', '.join(known[:20])}{' ...' if len(known) > 20 else ''}"


def _check_value(key: str, value: Any, annotation: Any) -> None:
    try:
        converted = msgspec.convert(value, annotation)
    except msgspec.ValidationError as error:
        wanted = (get_args(annotation) or (annotation,))[0]
        remedy = {
            float: "write a number such as 61.42, without quotes",
            bool: "write true or false, without quotes",
            str: "write text in quotes",
        }.get(wanted) or f"use {', '.join(get_args(wanted))}"
        raise ValueError(f"{key} cannot be {value!r}; {remedy}") from error
    if isinstance(converted, float) and not math.isfinite(converted):
        raise ValueError(f"{key} cannot be {value!r}; write a number")
    if isinstance(converted, float) and key.endswith("_s") and converted < 0:
        raise ValueError(f"{key} cannot be {value!r}; times count from the recording's start")
