from types import SimpleNamespace

import pytest

from torsoscope.core.stream import Action, Chunk, Gap
from torsoscope.engine.engine import Engine
from torsoscope.review.record import Follower
from torsoscope.runs.analyze import analyze_into
from torsoscope.simulation import simulate
from torsoscope.sources import open_recording
from torsoscope.sources.xdf.writer import XdfWriter


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    """A simulated induction; then a 2 s gap at 38 s, and from 46 s a segment with other leads.

    `results` are the engine's over the whole of it, which no review has in hand.
    """
    folder = tmp_path_factory.mktemp("whole")
    first, second = simulate("induction", "ecg12"), simulate("sinus", "rabbit")
    samples, fs = first.samples(), round(first.description.fs)
    with XdfWriter(folder / "induction.xdf", first.description) as writer:
        for item in (
            Action("phase", "Before"),
            Chunk(samples[: 7 * fs]),
            Action("baseline"),
            Action("note", 'two\nlines, "quoted"'),
            Chunk(samples[7 * fs : 38 * fs]),
            Gap(2.0),
            Action("exclude", "V3"),
            Action("phase", "After"),
            Chunk(samples[: 6 * fs]),
            second.description,
            Chunk(second.samples()[: round(3 * second.description.fs)]),
        ):
            writer.write(item)
    recording = open_recording(folder / "induction.xdf")
    analyze_into(folder / "run", recording, per_lead=True)
    engine = Engine(recording.description)
    results = [result for item in recording.items() for result in engine.results(item)]
    return SimpleNamespace(
        file=folder / "induction.xdf",
        folder=folder / "run",
        record=Follower(folder / "run").refresh(),
        of=lambda kind: [result for result in results if isinstance(result, kind)],
    )
