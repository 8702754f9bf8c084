"""Lets a command take a dataclass of options as one parameter, so that commands can share it."""

import functools
import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from typing import Any


def ungrouped(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer is to see it, with each group's fields in the group's place."""

    @functools.wraps(command)
    def with_options(**values: Any) -> None:
        _call(command, values)

    with_options.__signature__ = inspect.Signature(list(_options(command)))  # type: ignore[attr-defined]
    return with_options


def _options(taker: Callable[..., object]) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(taker).parameters.values():
        if _is_group(parameter):
            yield from _options(parameter.annotation)
        else:
            yield parameter.replace(kind=parameter.KEYWORD_ONLY)


def _call(taker: Callable[..., object], values: dict[str, Any]) -> object:
    arguments = {
        name: _call(parameter.annotation, values) if _is_group(parameter) else values[name]
        for name, parameter in inspect.signature(taker).parameters.items()
    }
    return taker(**arguments)


def _is_group(parameter: inspect.Parameter) -> bool:
    return is_dataclass(parameter.annotation)
