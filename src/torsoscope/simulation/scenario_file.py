"""Read a scenario: a built-in one by its name, or a TOML file."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from torsoscope.core.errors import InputError
from torsoscope.core.plain_words import in_plain_words
from torsoscope.simulation.scenario import Scenario

T = TypeVar("T")

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parent.glob("scenarios/*.toml"))}


def read_scenario(name: str | Path) -> Scenario:
    path = BUILT_IN.get(str(name), Path(name))
    if not path.is_file():
        raise InputError(
            f"No scenario {str(name)!r} found. Name a TOML file or one of: {', '.join(BUILT_IN)}."
        )
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path.name} is not UTF-8 TOML: {error}. Mend it there.") from None
    if table.get("version") != 1:
        raise InputError(
            f"{path.name} is not a version 1 scenario. "
            "Begin it with `version = 1`, or upgrade Torsoscope if it is newer."
        )
    return checked(table, Scenario, f"{path.name}: ")


def checked(table: dict[str, Any], kind: type[T], where: str = "") -> T:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        fault = f"{where}{in_plain_words(error)}"
        raise InputError(f"{fault}. See docs/using/simulator.md for the fields.") from None
