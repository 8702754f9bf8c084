"""`torsoscope review` of finished runs, each in a process that ends with the monitor."""

import queue
import signal
import sys
import threading
import time
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit

from torsoscope.core.errors import InputError
from torsoscope.core.parent import end_with_parent
from torsoscope.live.problems import Problems
from torsoscope.live.publishing.addresses import answers
from torsoscope.live.system.children import Child

# Each takes three processes, beside a live run.
MOST_OPEN = 2
_START_S = 120.0
_POLL_S = 0.1
_ANNOUNCED = b"Page: "


class OpenedReviews:
    def __init__(self, host: str) -> None:
        self._host = host
        self._lock = threading.Lock()
        self._open: dict[Path, _Review] = {}

    def address(self, folder: Path) -> str:
        """Of the page that reviews `folder`, once it answers."""
        with self._lock:
            review = self._open.pop(folder, None)
            if review is not None and review.has_ended:
                review.close()
                review = None
            while len(self._open) >= MOST_OPEN:
                self._open.pop(next(iter(self._open))).close()
            self._open[folder] = review = review or _Review(folder, self._host)
            address = review.address()
        until, port = time.monotonic() + _START_S, urlsplit(address).port or 0
        while not (answers(self._host, port) or review.has_ended) and time.monotonic() < until:
            time.sleep(_POLL_S)
        return address

    def close(self) -> None:
        for review in list(self._open.values()):
            review.close()


class _Review:
    def __init__(self, folder: Path, host: str) -> None:
        self.has_ended = False
        self._folder = folder
        self._address = ""
        self._heard: queue.SimpleQueue[str] = queue.SimpleQueue()
        arguments = [__name__, str(folder.absolute()), host]
        self._child = Child("review", arguments, {}, Problems(lambda _: None), self._attach)
        self._child.keep_alive()

    def address(self) -> str:
        try:
            self._address = self._address or self._heard.get(timeout=_START_S)
        except queue.Empty:
            self.has_ended = True
        if not self._address:
            raise InputError(f"the review did not start; try `torsoscope review {self._folder}`")
        return self._address

    def close(self) -> None:
        self._child.close()

    def _attach(self, _: IO[bytes], output: IO[bytes]) -> None:
        threading.Thread(target=self._read, args=(output,), name="review", daemon=True).start()

    def _read(self, output: IO[bytes]) -> None:
        with output:
            for line in output:
                if line.startswith(_ANNOUNCED):
                    self._heard.put(line.removeprefix(_ANNOUNCED).decode().strip())
        self.has_ended = True
        self._heard.put("")


def _main(folder: str, host: str) -> None:
    from torsoscope.live.options import LiveOptions
    from torsoscope.live.review_page import run_review
    from torsoscope.runs.reader import Run

    end_with_parent(lambda: signal.raise_signal(signal.SIGTERM))
    try:
        run_review(LiveOptions(host=host, port=0, publish="tcp://127.0.0.1:0"), Run(folder), None)
    except (InputError, OSError) as error:
        sys.exit(f"torsoscope: {error}")


if __name__ == "__main__":
    _main(*sys.argv[1:])
