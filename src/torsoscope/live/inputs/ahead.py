"""A replay's own view of the tables that the review process writes ahead of it."""

import contextlib
import tempfile
import threading
import uuid
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.review.ahead import Ahead
from torsoscope.review.record import Follower, Record

_LOOK_EVERY_S = 0.5


class TablesAhead:
    """A replay that never jumps never reads them."""

    def __init__(self, job: Ahead) -> None:
        self.job = job
        self.folder = Path(tempfile.gettempdir()) / f"torsoscope-replay-{uuid.uuid4().hex}"
        self._follower = Follower(self.folder)
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def latest(self) -> Record | None:
        return self._follower.record

    def follow(self) -> None:
        """Read them now, and from now on."""
        self._look()
        if self._thread is None:
            self._thread = threading.Thread(target=self._keep_looking, name="ahead", daemon=True)
            self._thread.start()

    def close(self) -> None:
        self._closed.set()

    def _keep_looking(self) -> None:
        while not self._closed.wait(_LOOK_EVERY_S):
            self._look()

    def _look(self) -> None:
        with contextlib.suppress(InputError, OSError):  # the review process reports it
            self._follower.refresh()
