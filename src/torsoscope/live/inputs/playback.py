"""How a recording is played, into the monitor or out as an LSL stream."""

import contextlib
import math
import signal
import threading

from msgspec import Struct

from torsoscope.core.errors import InputError
from torsoscope.core.stream import Recording
from torsoscope.sources.lsl.outlet import publish_recording

MIN_SPEED, MAX_SPEED = 0.05, 1000.0


class Playback(Struct, frozen=True, kw_only=True):
    speed: float = 1.0
    loop: bool = False
    # Wait at the end for a seek, instead of ending the monitor.
    stay: bool = False
    start_s: float = 0.0
    end_s: float | None = None

    def check(self, recording: Recording) -> None:
        check_speed(self.speed)
        if not 0 <= self.start_s < recording.duration_s:
            raise InputError(
                f"--start {self.start_s:g} is not inside the recording, which lasts "
                f"{recording.duration_s:g} s; give an earlier time"
            )
        if self.end_s is not None and not self.start_s < self.end_s < math.inf:
            raise InputError(f"--end {self.end_s:g} is not after --start; give a later time")


def check_speed(speed: float) -> None:
    if not MIN_SPEED <= speed <= MAX_SPEED:
        raise InputError(f"cannot play at {speed:g} times; give {MIN_SPEED:g} to {MAX_SPEED:g}")


def play_over_lsl(
    recording: Recording, name: str, playback: Playback, duration_s: float | None
) -> None:
    """Publish until the end, `duration_s`, Ctrl-C or SIGTERM."""
    playback.check(recording)
    stop = threading.Event()
    if duration_s is not None:
        timer = threading.Timer(duration_s, stop.set)
        timer.daemon = True
        timer.start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        publish_recording(
            recording,
            name,
            speed=playback.speed,
            loop=playback.loop,
            stop=stop,
            start_s=playback.start_s,
            end_s=playback.end_s,
        )
