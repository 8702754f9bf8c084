import signal

from tests.live.harness import Running
from torsoscope import Beat, Engine, Event, Window
from torsoscope.live.inputs.demo import STREAM_NAME
from torsoscope.live.inputs.demo_sender import Endless
from torsoscope.simulation import simulate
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


def test_the_story_starts_again_with_no_gap_and_no_odd_beat():
    simulation = simulate("induction", "ecg12")
    engine, results = Engine(simulation.description), []
    for item in Endless(simulation).items():
        results += engine.feed(item)
        if engine.t_s > simulation.duration_s + 5:
            break
    seam = [r for r in results if abs(getattr(r, "t_s", 0) - simulation.duration_s) < 3]
    assert not [r for r in seam if isinstance(r, Event)]
    assert {r.rhythm for r in seam if isinstance(r, Window)} == {"beats"}
    assert {(r.kind, r.reason) for r in seam if isinstance(r, Beat)} == {("normal", "")}
