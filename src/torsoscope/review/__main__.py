"""`python -m torsoscope.review`: takes orders on standard input, and exits when that closes."""

import contextlib
import os
import shutil
import sys
import threading

import msgspec

from torsoscope.core.memory import keep_memory_flat
from torsoscope.core.parent import take_standard_input
from torsoscope.review.messages import encode
from torsoscope.review.pipe import Order, Start, read_frames, write_frame
from torsoscope.review.requests import Message
from torsoscope.review.service import Service

# Enough for acquisition and the live analysis to come first, too little to starve.
_NICENESS = 5
_BELOW_NORMAL_PRIORITY = 0x4000
# An answer from the tables then waits little for a thread that analyses.
_SWITCH_INTERVAL_S = 0.001


def main() -> None:
    keep_memory_flat()
    # Whatever a library prints must not get among the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    writing = threading.Lock()

    def send(number: int, message: Message) -> None:
        payload = encode(message)
        with writing, contextlib.suppress(OSError):
            write_frame(answers, number, payload)

    orders = os.fdopen(take_standard_input(), "rb")
    frames, decoder = read_frames(orders), msgspec.msgpack.Decoder(Order)
    if (first := next(frames, None)) is None:
        return
    start = decoder.decode(first[1])
    assert isinstance(start, Start)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    if start.background:
        _step_back()
    service = Service(start, send)
    for number, payload in frames:
        service.take(number, decoder.decode(payload))
    if start.ahead is not None:
        service.close()
        shutil.rmtree(start.folder, ignore_errors=True)
    # Every change of the folder is atomic, so nothing is worth waiting for.
    os._exit(0)


def _step_back() -> None:
    if sys.platform == "win32":
        import ctypes

        kernel = ctypes.windll.kernel32
        kernel.SetPriorityClass(ctypes.c_void_p(-1), _BELOW_NORMAL_PRIORITY)  # -1: this process
    else:
        os.nice(_NICENESS)


if __name__ == "__main__":
    main()
