"""What can be asked over the command socket."""

import math
from typing import Any

from msgspec import Struct

from torsoscope.core.errors import InputError

Message = dict[str, Any]

QUESTIONS = ("overview", "rows", "moment", "find")
EDITS = ("correct", "remove", "undo", "redo")


class Request(Struct, frozen=True, omit_defaults=True):
    """docs/reference/messages.md says which command takes which fields."""

    command: str
    text: str = ""
    value: float | None = None
    token: str = ""
    t_s: float | None = None
    start_s: float | None = None
    end_s: float | None = None
    most: int = 2000
    columns: list[str] | None = None
    leads: list[str] | None = None
    signal: bool = True
    kind: str = ""
    direction: int = 1
    entry: dict[str, Any] | None = None
    index: int | None = None

    def time(self, name: str = "t_s", default: float | None = None) -> float:
        given: float | None = getattr(self, name)
        seconds = default if given is None else given
        if seconds is None or not math.isfinite(seconds):
            raise InputError(f"`{self.command}` needs a time; give it in seconds as `{name}`")
        return seconds
