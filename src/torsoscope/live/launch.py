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
from torsoscope.sources.lsl.quiet import quiet_liblsl


def run_stream(options: LiveOptions, choices: Choices, wanted: str | None, record: bool) -> None:
    quiet_liblsl()
    # With a name or a duration there may be nobody at the page to choose among several.
    patient = wanted is None and options.duration_s is None
    run_monitor(
        options, lambda pipeline: StreamSource(pipeline, choices, wanted, record, patient=patient)
    )


def run_demo(options: LiveOptions, choices: Choices, record: bool) -> None:
    session = f"demo-{uuid.uuid4().hex}"
    confine_to_loopback(session)
    run_monitor(options, lambda pipeline: DemoSource(pipeline, choices, record, session))


def run_replay(
    options: LiveOptions, choices: Choices, recording: Recording, playback: Playback
) -> None:
    playback.check(recording)
    quiet_liblsl()
    run_monitor(options, lambda pipeline: ReplaySource(pipeline, choices, recording, playback))
