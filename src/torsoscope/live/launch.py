"""The live commands: each joins one source to the monitor."""

import uuid

from torsoscope.core.stream import Recording
from torsoscope.live.inputs.demo import DemoSource
from torsoscope.live.inputs.playback import Playback
from torsoscope.live.inputs.replay import ReplaySource
from torsoscope.live.inputs.stream import StreamSource
from torsoscope.live.monitor import run_monitor
from torsoscope.live.options import LiveOptions
from torsoscope.runs.choices import Choices
from torsoscope.sources.lsl.library import confine_to_loopback


def run_stream(options: LiveOptions, choices: Choices, wanted: str | None, record: bool) -> None:
    run_monitor(options, lambda pipeline: StreamSource(pipeline, choices, wanted, record))


def run_demo(options: LiveOptions, choices: Choices, record: bool) -> None:
    session = f"demo-{uuid.uuid4().hex}"
    confine_to_loopback(session)
    run_monitor(options, lambda pipeline: DemoSource(pipeline, choices, record, session))


def run_replay(
    options: LiveOptions, choices: Choices, recording: Recording, playback: Playback
) -> None:
    playback.check(recording)
    run_monitor(options, lambda pipeline: ReplaySource(pipeline, choices, recording, playback))
