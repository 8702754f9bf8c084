"""The past of a live run: its folder, as the review process reads it."""

from collections.abc import Callable
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.live.inputs.source import Pipeline, Source
from torsoscope.live.past.review_process import ReviewProcess
from torsoscope.live.publishing.commands import ACTIONS, REPLAY_COMMANDS, Reply
from torsoscope.review.pipe import Ask, Start
from torsoscope.review.requests import Message, Request

# Waits for something to be over, unless the operator will not.
WaitFor = Callable[[Callable[[float], bool]], bool]


class StreamPast:
    """Sorts commands into those about the present, for the source, and those about the past."""

    def __init__(self, pipeline: Pipeline, source: Source) -> None:
        self._pipeline, self._source, self._tables = pipeline, source, pipeline.tables
        self._reviewer = ReviewProcess(pipeline.problems)

    @property
    def folder(self) -> Path | None:
        """Where the run's tables are, if it has any."""
        return self._pipeline.folder if self._tables.written else None

    def tend(self) -> None:
        if self._tables.written and not self._reviewer.has_begun:
            self._reviewer.begin(Start(str(self._pipeline.folder), background=True))
        self._reviewer.keep_alive()

    def obey(self, request: Request, reply: Reply) -> Message | None:
        if _is_about_the_present(request):
            self._source.obey(request)
            return {}
        if not self._reviewer.has_begun:
            raise InputError("there are no tables yet; try again once a stream is being analysed")
        self._reviewer.order(Ask(request), reply)
        return None

    def completed(self, status: Message) -> Message:
        review = self._reviewer.status
        return status | {"review": review if review and review["end_s"] is not None else None}

    def close(self, wait_for: WaitFor) -> None:
        self._reviewer.close()


def _is_about_the_present(request: Request) -> bool:
    command = request.command
    # A note goes into the recording, whatever moment it speaks of.
    return command in (*REPLAY_COMMANDS, "note") or (command in ACTIONS and request.t_s is None)
