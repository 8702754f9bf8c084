"""The past and the future of a replay: its file, analysed ahead into a temporary run folder.

A replay that is played straight through writes its own tables, as a live run does. One that jumps
or is corrected cannot, so its folder becomes a copy of the analysis ahead, with its corrections.
"""

import shutil
import threading
from pathlib import Path

import msgspec
from msgspec.structs import replace

from torsoscope.live.inputs.replay import ReplaySource
from torsoscope.live.inputs.source import Pipeline
from torsoscope.live.past.of_stream import StreamPast, WaitFor
from torsoscope.live.publishing.commands import ACTIONS, REPLAY_COMMANDS, TYPED, Reply
from torsoscope.live.recording.folder import RunFolder
from torsoscope.review.opening import RUNS
from torsoscope.review.pipe import Ask, Finish, Keep, Start
from torsoscope.review.requests import QUESTIONS, Message, Request
from torsoscope.runs.recording import stem_of


class ReplayPast(StreamPast):
    def __init__(self, pipeline: Pipeline, source: ReplaySource) -> None:
        super().__init__(pipeline, source)
        self._replay = source
        self._own_folder: RunFolder | None = None
        self._is_copy = self._edited = False
        self._revision = ""

    @property
    def folder(self) -> Path | None:
        if not self._is_copy:
            return super().folder
        folder = self._target
        return folder if folder and (folder / "run.json").exists() else None

    @property
    def _target(self) -> Path | None:
        return self._own_folder.path if self._own_folder else self._pipeline.folder

    def tend(self) -> None:
        # After the engine's start, or on a first start both would compile it.
        if self._pipeline.analyst.ready.is_set():
            self._begin()
        self._reviewer.keep_alive()
        status = self._reviewer.status
        if status and status["revision"] != self._revision and not status["busy"]:
            self._revision = status["revision"]
            if self._edited or not self._replay.past_is_whole:
                self._replay.play_anew()

    def obey(self, request: Request, reply: Reply) -> Message | None:
        command = request.command
        now = request.t_s is None or (command == "note" and self._replay.plays_on_from(request.t_s))
        if now and command in ACTIONS and command != "undo_baseline":
            if command in TYPED and not self._tables.is_open:
                self._keep()
            t_s, text = self._replay.act(request)
            self._reviewer.order(Ask(replace(request, t_s=t_s, text=text)), self._report)
            return {"done": False, "kept_in": str(self._target or "")}
        if command in REPLAY_COMMANDS:
            self._replay.obey(request)
            if command == "seek" and self._tables.is_unfinished:
                self._keep()
            return {}
        if command not in QUESTIONS:
            self._keep()
            self._edited = True
            if command in ("undo", "remove"):
                self._replay.leave_to_the_tables()
        self._reviewer.order(Ask(request), reply)
        return None

    def completed(self, status: Message) -> Message:
        onsets_s = self._reviewer.onsets_s
        return super().completed(status) | {"replay": status["replay"] | {"episodes": onsets_s}}

    def close(self, wait_for: WaitFor) -> None:
        if self._is_copy:
            self._begin()
            for hurry in (False, True):
                if wait_for(self._finish(hurry).wait):
                    break
        super().close(wait_for)
        shutil.rmtree(self._replay.ahead.folder, ignore_errors=True)
        if self._own_folder is not None:
            self._own_folder.release()

    def _begin(self) -> None:
        if not self._reviewer.has_begun:
            ahead = self._replay.ahead
            ahead.folder.mkdir(mode=0o700)
            job = replace(ahead.job, per_lead=self._tables.per_lead)
            self._reviewer.begin(Start(str(ahead.folder), job.file, job, background=True))

    def _keep(self) -> None:
        """Raises InputError if there is nowhere to keep it."""
        if self._is_copy:
            return
        folder = self._pipeline.folder
        if folder is None:
            self._own_folder = RunFolder(RUNS / stem_of(Path(self._replay.ahead.job.file)))
            folder = self._own_folder.path
            self._pipeline.terminal.say(f"Folder: {folder} (for your notes and corrections)")
        self._tables.give_up()
        self._reviewer.order(Keep(str(folder)), self._report)
        self._is_copy = True

    def _finish(self, hurry: bool) -> threading.Event:
        def finished(answer: bytes) -> None:
            self._report(answer)
            done.set()

        done = threading.Event()
        self._reviewer.order(Finish(hurry), finished)
        return done

    def _report(self, answer: bytes) -> None:
        if error := msgspec.msgpack.decode(answer).get("error"):
            self._pipeline.problems.report("copy", f"Not saved in the run's folder: {error}")
