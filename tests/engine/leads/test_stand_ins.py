import numpy as np
import pytest
from msgspec.structs import replace

from tests.feeding import column, describe, events_of, feed, windows_of
from torsoscope import Analysis, open_recording
from torsoscope.core.placing import build_grid, propose_ecg12, with_ecg12
from torsoscope.core.results import Trace
from torsoscope.core.stream import Chunk
from torsoscope.engine.leads.selection import select_leads
from torsoscope.engine.leads.stand_ins import StandIns
from torsoscope.engine.leads.twelve_lead import TwelveLead
from torsoscope.engine.signals import Block, Signals
from torsoscope.sources.channels.montage_file import read_montage

FS = 500
LABELS = [f"E{i + 1}" for i in range(128)]
GRID = build_grid(LABELS, 16, 8)
ROLES = propose_ecg12(GRID)
MONTAGE = with_ecg12(GRID, ROLES)


def potentials():
    """Of six dipoles near the centre, each turning at a rate of VF."""
    rng = np.random.default_rng(0)
    offsets = np.array([e.position_mm for e in GRID.electrodes])[:, None] - rng.normal(
        0, 20, (6, 3)
    )
    field = (offsets / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3).reshape(128, 18)
    t = np.arange(5 * FS)[:, None] / FS
    moments = np.sin(2 * np.pi * rng.uniform(4, 8, 18) * t + rng.uniform(0, 6, 18))
    return 5e3 * moments @ field.T + rng.normal(0, 0.002, (len(t), 128))


def twelve(results):
    return np.concatenate([r.ecg12 for r in results if isinstance(r, Trace)])[4 * FS :]


@pytest.mark.parametrize(("role", "placed"), [("RA", True), ("V2", True), ("LL", False)])
def test_neighbours_stand_in_for_a_bad_electrode(role, placed):
    electrodes = [e if placed else replace(e, position_mm=None) for e in MONTAGE.electrodes]
    description = describe(LABELS, FS, montage=replace(MONTAGE, electrodes=tuple(electrodes)))
    data = potentials()
    intact = feed(description, data)
    data[3 * FS :, LABELS.index(ROLES[role])] = 262.0
    broken = feed(description, data)

    error = (twelve(broken) - twelve(intact)).std(axis=0) / twelve(intact).std(axis=0)
    assert error.max() < 0.15
    assert np.isfinite(column(windows_of(broken, 1), "ecg12_amplitude_mv")).all()
    assert windows_of(broken)[-1].stand_ins == ((role, ROLES[role]),)
    (event,) = events_of(broken, "warning")
    assert event.text.startswith(f"{role} ({ROLES[role]}) is bad")


def test_nine_electrodes_have_none_to_spare():
    data = potentials()[:, [LABELS.index(label) for label in ROLES.values()]]
    data[3 * FS :, 0] = 262.0
    last = windows_of(feed(describe(list(ROLES), FS), data))[-1]
    assert last.stand_ins == ()
    assert last.measured.reasons["ecg12_amplitude_mv"] == "a 12-lead electrode is bad"


def test_on_a_real_tank_any_of_the_nine_can_be_spared(data):
    montage = read_montage(data / "utah_tank" / "tank_leads_192.pts")
    roles = propose_ecg12(montage)
    recording = open_recording(data / "utah_tank" / "cool1-atdr-run1.mat", fs=1000, unit="uV")
    tank = np.concatenate([item.data for item in recording.items() if isinstance(item, Chunk)])
    labels = [electrode.label for electrode in montage.electrodes]
    leads = select_leads(describe(labels, 1000), Analysis(montage=with_ecg12(montage, roles)))
    true = TwelveLead(leads.ecg12).derive(tank)
    for role, label in roles.items():
        block = Block(0, 1, 0.0, np.array(labels) != label)
        weights = StandIns(Signals(leads, 1000, 1000, 0.0), leads.ecg12).update(block)
        error = (TwelveLead(weights).derive(tank) - true).std(axis=0) / true.std(axis=0)
        assert 0 < error.max() < {"RA": 0.125, "V5": 0.075}.get(role, 0.055)
