"""The `rig` command: one draft, which every page shares, until it is applied or given up."""

from pathlib import Path

from msgspec.structs import replace

from torsoscope.core.errors import InputError
from torsoscope.core.plain_words import convert_table
from torsoscope.live.control.rig_draft import EDITS, Draft
from torsoscope.live.control.rig_shown import draft_shown, streams_shown, traces_shown
from torsoscope.live.control.runs import Runs
from torsoscope.live.control.saved_rigs import SavedRigs
from torsoscope.live.inputs.listener import shortest_name
from torsoscope.live.inputs.stream import StreamSource
from torsoscope.live.terminal import Terminal
from torsoscope.review.requests import Message, Request
from torsoscope.runs.choices import Choices
from torsoscope.sources.lsl.discovery import Visible


class RigCommand:
    def __init__(self, source: StreamSource, runs: Runs, folder: Path, terminal: Terminal) -> None:
        self._source, self._runs, self._folder, self._terminal = source, runs, folder, terminal
        self._rigs = SavedRigs(folder)
        self._draft = source.choices
        # Counts the changes, so that a page knows when another has made one.
        self.revision = 0
        # The saved rig that the draft was last opened from or saved as, and how it then was.
        self._name, self._saved = "", self._draft
        self._names = self._rigs.names()
        self._is_bare = not (self._draft.montage or self._draft.stream)
        if offered := self.offered:
            remedy = f"take it on the page, or start with --config {self._rigs.path(offered)}"
            terminal.say(f"There is a saved rig, {offered!r}: {remedy}")

    @property
    def offered(self) -> str | None:
        """The last rig that was saved, if the monitor started without one."""
        return self._names[0] if self._is_bare and self._names else None

    def obey(self, request: Request) -> Message:
        kind = request.kind or "show"
        if kind == "traces":
            description, chunks = self._source.relay.recent()
            return traces_shown(chunks, description.fs if description else 1.0)
        if kind == "streams":
            return self._streams()
        steps = {
            "show": lambda: None,
            "revert": self._revert,
            "open": lambda: self._open(request.text),
            "save": lambda: self._save(request.text, request.entry == {"replace": True}),
            "apply": self._apply,
            "stream": lambda: self._choose(request.text),
        }
        if kind in steps:
            steps[kind]()
        elif kind in EDITS:
            edit = convert_table(request.entry or {}, EDITS[kind], f"`rig` {kind}")
            self._draft = edit.of(self._tried())
        else:
            raise InputError(f"`rig` has no kind {kind[:40]!r}; use {', '.join((*steps, *EDITS))}")
        self.revision += kind != "show"
        return self._shown()

    def _tried(self) -> Draft:
        return Draft(self._draft, self._source.relay.description)

    def _shown(self) -> Message:
        self._names = self._rigs.names()
        return {
            **draft_shown(self._tried()),
            **self._streams(),
            "applied": self._is_in_force(self._draft) and not self._next_stream(),
            "stream_note": self._stream_note(),
            "revision": self.revision,
            "name": self._name,
            "saved": bool(self._name) and self._draft == self._saved,
            "rigs": self._names,
            "rigs_folder": str(self._rigs.folder.absolute()),
        }

    def _streams(self) -> Message:
        visible = self._source.lookout.visible()
        return {"streams": streams_shown(visible, self._attached(visible))}

    def _attached(self, visible: list[Visible]) -> Visible | None:
        description, wanted = self._source.relay.description, self._source.wanted
        named = [s for s in visible if description and s.name == description.name]
        named = [s for s in named if wanted is None or s.answers_to(wanted)]
        here = [s for s in named if description and s.host == description.source]
        return next(iter(here or named), None)

    def _revert(self) -> None:
        self._draft = self._source.choices

    def _open(self, name: str) -> None:
        self._draft = self._saved = self._rigs.read(name)
        self._name = name

    def _save(self, typed: str, may_replace: bool) -> None:
        name = self._rigs.name_for(typed)
        taken = name.casefold() in map(str.casefold, self._rigs.names())
        if taken and name != self._name and not may_replace:
            raise InputError(f"there is a rig {name!r} already; choose another name, or replace it")
        tried = self._tried()
        choices = tried.with_channels(tried.channels) if self._draft.unit_wins else self._draft
        path = self._rigs.write(name, replace(choices, stream=self._stream_name()))
        self._name, self._saved, self._is_bare = name, self._draft, False
        self._terminal.say(f"Rig: {path}")

    def _stream_name(self) -> str | None:
        visible, description = self._source.lookout.visible(), self._source.relay.description
        if self._draft.stream and self._draft.stream != self._source.choices.stream:
            return self._draft.stream
        attached = self._attached(visible)
        found = attached and shortest_name(attached, visible)
        return found or self._source.wanted or (description.name if description else None)

    def _choose(self, wanted: str) -> None:
        if not wanted:
            raise InputError("`rig` stream needs the stream's name as `text`")
        choices = replace(self._source.choices, stream=wanted)
        self._put_in_force(choices, wanted if self._is_other_stream(wanted) else None)
        self._draft = replace(self._draft, stream=wanted)

    def _apply(self) -> None:
        self._put_in_force(self._draft, self._next_stream())
        self._is_bare = False

    def _is_other_stream(self, wanted: str) -> bool:
        attached = self._attached(self._source.lookout.visible())
        return wanted != self._source.wanted and not (attached and attached.answers_to(wanted))

    def _own_stream(self) -> str | None:
        """That of a rig which was opened, unless it is the one in use."""
        wanted = self._draft.stream
        # --stream has won over the stream of --config.
        is_new = wanted != self._source.choices.stream
        return wanted if wanted and is_new and self._is_other_stream(wanted) else None

    def _next_stream(self) -> str | None:
        """The one that the draft moves to. A stream that flows is never left for an absent one."""
        wanted, visible = self._own_stream(), self._source.lookout.visible()
        if wanted is None or any(stream.answers_to(wanted) for stream in visible):
            return wanted
        return None if self._attached(visible) else wanted

    def _stream_note(self) -> str:
        wanted, description = self._own_stream(), self._source.relay.description
        if wanted is None or description is None:
            return ""
        if self._next_stream():
            return f"This rig is for the stream {wanted!r}: using it leaves {description.name!r}."
        return (
            f"This rig is for the stream {wanted!r}, which is not in reach: "
            f"it will be used on {description.name!r}."
        )

    def _is_in_force(self, choices: Choices) -> bool:
        description, present = self._source.relay.description, self._source.choices
        return Draft(choices, description).analysis == Draft(present, description).analysis

    def _put_in_force(self, choices: Choices, stream: str | None) -> None:
        """A run has one stream and one analysis, so a change ends any that has begun."""
        source, present = self._source, self._runs.present
        if stream is None and self._is_in_force(choices):
            source.relay.feed.choices = choices
        elif not source.take_up(choices, stream):
            parent = self._folder if present.path else None
            self._runs.change(source, parent, present.names, choices, stream=stream)
