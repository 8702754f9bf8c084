import signal

from tests.live.harness import Running
from torsoscope.live.inputs.demo import STREAM_NAME
from torsoscope.sources.lsl.discovery import list_streams


def test_the_demo_is_simulated_private_unrecorded_and_leaves_no_process(tmp_path):
    with Running("demo", cwd=tmp_path) as demo:
        window, setup = demo.first("window"), demo.first("setup")
        # The user's configuration, which this process has too, names another session.
        in_reach = [stream.name for stream in list_streams(1.0)]
        status = demo.state("LIVE")
        assert len(demo.children()) == 2
        demo.end(signal.SIGKILL)
    assert (setup["stream"]["n_channels"], setup["stream"]["fs"]) == (281, 2048)
    assert len(setup["surface"]) == 256
    assert "Simulated" in setup["notes"][0]
    assert window["ecg12_amplitude_mv"] > 0
    assert STREAM_NAME not in in_reach
    assert status["recording"]["state"] == "off"
    assert not list(tmp_path.iterdir())
