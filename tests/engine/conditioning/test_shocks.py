"""Shocks and their look-alikes, drawn on made-up fibrillation."""

import numpy as np
import pytest

from tests.feeding import describe, events_of, feed, fibrillation, windows_of
from torsoscope import Analysis, Channel, Engine, Settings, StreamDescription
from torsoscope.core.stream import Annotation

FS = 250
T = np.arange(8 * FS)[:, None] / FS
SINCE = (T - 4).clip(0)


def shocks_s(mv, description=None, *before, measuring=True, **settings):
    """Without `measuring` the engine does not know of the VF."""
    description = description or describe(mv.shape[1], FS)
    engine = Engine(description, Analysis(Settings(**settings)), measuring=measuring)
    results = [result for item in (*before, mv) for result in engine.feed(item)]
    return [event.t_s for event in events_of(results, "shock")]


@pytest.mark.parametrize("n_leads", [1, 12])
@pytest.mark.parametrize("rail_mv", [2.5, 5, 20, 300])
@pytest.mark.parametrize("rail_is_missing", [False, True])
def test_a_shock_is_found_at_any_range(n_leads, rail_mv, rail_is_missing):
    mv = fibrillation(n_leads, FS, 8) + (T >= 4) * 2000 * np.exp(-SINCE / 0.12)
    mv = np.where(rail_is_missing & (mv > rail_mv), np.nan, mv.clip(-rail_mv, rail_mv))
    assert shocks_s(mv) == [pytest.approx(4, abs=0.06)]


LOOK_ALIKES = {
    "waves that touch the rail": lambda mv: 12 * mv,
    "a drift to the rail": lambda mv: mv + 9 * np.exp(-(((T - 4.5) / 0.6) ** 2)),
    "an electrode's pop": lambda mv: mv + (T >= 4) * 9 * np.exp(-SINCE / 0.08),
    "a cable that stays out": lambda mv: np.where(T >= 4, 5, mv),
    "a contact that chatters": lambda mv: np.where(
        (T >= 4) & (T < 5.6), 9 * np.sign(np.sin(2 * np.pi * 2.5 * SINCE + 0.01)), mv
    ),
}


@pytest.mark.parametrize("name", LOOK_ALIKES)
def test_what_is_no_shock(name):
    assert not shocks_s(LOOK_ALIKES[name](fibrillation(1, FS, 8)).clip(-5, 5))


@pytest.mark.parametrize(
    ("n_leads", "lost_mv", "count"), [(1, np.nan, 0), (12, np.nan, 0), (1, 5, 0), (12, 5, 1)]
)
def test_outside_an_arrhythmia_it_takes_many_leads_at_a_rail(n_leads, lost_mv, count):
    mv = np.where((T >= 4) & (T < 5), lost_mv, fibrillation(n_leads, FS, 8))
    assert len(shocks_s(mv, measuring=False)) == count


def test_one_lead_of_many_is_not_shocked_alone():
    mv = fibrillation(12, FS, 8)
    mv[4 * FS : 5 * FS, 3] = 300
    assert not shocks_s(mv)


def test_a_blanked_amplifier_gives_no_numbers():
    mv = np.where((T >= 4) & (T < 5.5), 0, fibrillation(12, FS, 8))
    windows = windows_of(feed(describe(12, FS), mv), 4.2, 5.9)
    assert {(window.rhythm, len(window.measured.values)) for window in windows} == {("artifact", 0)}


def with_trigger(codes):
    channels = (Channel("Trig1"), Channel("II", unit="mV"))
    return np.hstack([codes, fibrillation(1, FS, 8)]), StreamDescription("test", FS, channels)


@pytest.mark.parametrize("sign", ["Trig1 bit 3", "trig1=8", ("Shock", "Trig1 = 8")])
def test_the_defibrillators_trigger_counts_as_a_shock(sign):
    codes = 1.0 * ((T >= 1) & (T < 1.1)) + 8 * ((T >= 4) & (T < 4.1))
    assert shocks_s(*with_trigger(codes), defibrillator=sign) == [4]
    assert not shocks_s(*with_trigger(codes))


@pytest.mark.parametrize("idle", [0, 8])
def test_a_long_pulse_is_one_shock_whichever_way_the_input_idles(idle):
    codes = np.where((T >= 3) & (T < 6), 8 - idle, idle)
    assert shocks_s(*with_trigger(codes), defibrillator="Trig1 bit 3") == [3]


def test_a_marker_counts_and_is_one_shock_with_its_artefact():
    mv = fibrillation(1, FS, 8)
    markers = Annotation("no shock", offset_s=1), Annotation("Shock", "note", 3.9)
    assert shocks_s(mv, None, *markers, defibrillator="shock") == [3.9]
    mv[4 * FS : 5 * FS] = 5
    assert shocks_s(mv, None, *markers, defibrillator="shock") == [3.9]


def test_a_bit_of_a_channel_that_is_not_there_draws_a_warning():
    data, description = with_trigger(0 * T)
    [warning] = events_of(feed(description, data[:FS], defibrillator="Status bit 3"), "warning")[:1]
    assert warning.text == "defibrillator: 'status' is no trigger channel; use Trig1"


def test_flutter_that_starts_tall_is_no_disturbance():
    mv = 0.3 * fibrillation(1, FS, 8) + 3.5 * np.sin(2 * np.pi * 4 * SINCE)
    engine = Engine(describe(1, FS), measuring=False)
    engine.feed(mv)
    assert not any(block.disturbance for block in engine._pipeline.signals.blocks)
