"""Converts a table that a person wrote into a struct, and says what is wrong in plain words."""

import re
from typing import Any, TypeVar

import msgspec
from msgspec import Struct, inspect

from torsoscope.core.errors import InputError
from torsoscope.core.labels import near_miss

S = TypeVar("S", bound=Struct)

_TYPE_WORDS = {
    "float": "a number", "int": "a whole number", "str": "text", "bool": "true or false",
    "array": "a list", "object": "a table", "null": "nothing",
}  # fmt: skip
_PHRASES = {
    "Object contains unknown field": "unknown field",
    "Object missing required field": "give",
    "Invalid enum value": "there is no choice",
    "Invalid value": "there is no choice",
    "Expected": "give",
    ", got": ", not",
    ">=": "of at least",
    "<=": "of at most",
    " >": " above",
    " <": " below",
}


def in_plain_words(error: msgspec.ValidationError) -> str:
    """For tables within lists, where `convert_table` cannot point to the fault."""
    fault, _, path = str(error).partition(" - at `$")
    if fault.startswith("Expected"):
        fault = re.sub(r"`([a-z |]+)`", lambda found: _type_words(found[1]), fault)
    for phrase, plain in _PHRASES.items():
        fault = fault.replace(phrase, plain)
    path = re.sub(r"\[(\d+)\]", lambda found: f" {int(found[1]) + 1}", path.strip(".`")).strip()
    return f"{path.replace('[...]', '').replace('.', ', ')}: {fault}" if path else fault


def _type_words(names: str) -> str:
    kinds = [name for name in names.split(" | ") if name != "null"] or ["null"]
    return " or ".join(_TYPE_WORDS.get(name, name) for name in kinds)


def convert_table(values: dict[str, Any], kind: type[S], where: str, *also: str) -> S:
    """`also` are keys that the caller has taken out, which a misspelt one may have meant."""
    try:
        return msgspec.convert(values, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{where}: {_fault(values, kind, '', also)}") from error


def _fault(values: dict[str, Any], kind: type[Struct], table: str, also: tuple[str, ...]) -> str:
    types = {field.name: field.type for field in msgspec.structs.fields(kind)}
    place = f" under [{table}]" if table else ""
    for key, value in values.items():
        if key not in types:
            return f"unknown field `{key}`{place}; {_instead(str(key), types, also, table)}"
        try:
            msgspec.convert(value, types[key])
        except msgspec.ValidationError:
            wanted = inspect.type_info(types[key])
            if isinstance(wanted, inspect.StructType) and isinstance(value, dict):
                return _fault(value, wanted.cls, key, (*types, *also))
            shown = str(value).lower() if isinstance(value, bool) else f"{value!r:.60}"
            return f"`{key}`{place} cannot be {shown}; give {_allowed(wanted)}"
    required = (field.name for field in msgspec.structs.fields(kind) if field.required)
    if missing := next((name for name in required if name not in values), None):
        return f"`{missing}`{place} is missing; give {_allowed(inspect.type_info(types[missing]))}"
    return "a value does not fit; see docs/reference/settings.md"


def _instead(key: str, types: dict[str, Any], also: tuple[str, ...], table: str) -> str:
    if table and key in also:
        return f"move it above the line [{table}]"
    for name, kind in types.items():
        if key in getattr(kind, "__struct_fields__", ()):
            return f"move it under a line [{name}]"
    known = [*types, *(() if table else also)]
    near = near_miss(key, known)
    return f"did you mean `{near}`?" if near else f"use {', '.join(known)}"


def _allowed(wanted: inspect.Type) -> str:
    match wanted:
        case inspect.UnionType(types=options):
            return " or ".join(_allowed(x) for x in options if not isinstance(x, inspect.NoneType))
        case inspect.LiteralType(values=options):
            return " or ".join(f'"{x}"' if isinstance(x, str) else str(x) for x in options)
        case inspect.IntType() | inspect.FloatType():
            number = "a whole number" if isinstance(wanted, inspect.IntType) else "a number"
            span = "" if wanted.ge is None else f" from {wanted.ge:g}"
            span += "" if wanted.gt is None else f" above {wanted.gt:g}"
            span += "" if wanted.le is None else f" to {wanted.le:g}"
            return f"{number}{span}, without quotes"
        case inspect.BoolType():
            return "true or false, without quotes"
        case inspect.TupleType(item_types=items):
            return f'a list of {len(items)} names, such as ["apex", "base"]'
        case inspect.VarTupleType():
            return 'a list of labels in quotes, such as ["A1..A8", "Battery"]'
        case inspect.DictType():
            return 'labels with their units, such as { "A1..A8" = "mV" }'
        case inspect.StructType():
            return "a table, with its name in [brackets] on a line of its own"
    return "text in quotes"
