"""What the monitor needs of a source of samples, and what it gives to one."""

import threading
from pathlib import Path
from typing import Protocol

import msgspec
from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.core.leads import Leads
from torsoscope.core.stream import Action
from torsoscope.live.analysis.analyst import Analyst
from torsoscope.live.analysis.backlog import Backlog
from torsoscope.live.analysis.outputs import Outputs
from torsoscope.live.problems import Problems
from torsoscope.live.recording.tables import LiveTables
from torsoscope.live.terminal import Terminal
from torsoscope.review.requests import Message, Request


class Pipeline(Struct, frozen=True):
    backlog: Backlog
    analyst: Analyst
    outputs: Outputs
    tables: LiveTables
    problems: Problems
    terminal: Terminal
    folder: Path | None


class SourceStatus(Struct, frozen=True, kw_only=True):
    # Why no samples are coming, if none are.
    detail: str
    recording: Message
    visible: list[Message] = []
    replay: Message | None = None
    # The local LSL time since which samples are expected; None while a replay stands still.
    expected_since: float | None = 0.0


class Source(Protocol):
    # False: samples are sure to come, however long they take.
    may_never_start: bool
    # For run.json: the `mode`, and the name of the `recording` if one is made.
    run_info: dict[str, object]

    @property
    def started_at(self) -> float | None:
        """The local LSL time of the first sample."""

    def run(self, stop: threading.Event) -> None:
        """Deliver until `stop` is set. Returning earlier, or raising, ends the monitor."""

    def status(self) -> SourceStatus: ...

    def obey(self, request: Request) -> None:
        """Carry out an action or a replay command, or raise InputError."""

    def close(self) -> None: ...


def checked_action(request: Request, leads: Leads | None) -> Action:
    """Refuses here what the engine would refuse, so that no recording holds it."""
    kind, text = request.command, request.text.strip()
    if kind in ("baseline", "undo_baseline"):
        text = ""
    elif not text:
        raise InputError(f"`{kind}` needs a text; type one")
    if leads is None and kind in ("baseline", "exclude", "restore"):
        raise InputError("no stream is being analysed; try again when one is")
    if leads is not None and kind in ("exclude", "restore"):
        labels = (leads.surface or leads.invasive).labels
        if text not in labels:
            alike = [label for label in labels if label.casefold() == text.casefold()]
            if len(alike) != 1:
                raise InputError(
                    f"no surface lead is labelled {text!r}; give a label from the page"
                )
            text = alike[0]
    t_s = None if request.t_s is None else request.time()
    return msgspec.convert({"kind": kind, "text": text, "t_s": t_s}, Action)
