"""How old samples are taken to be, over hours that a test cannot wait for."""

import numpy as np
import pytest

from torsoscope.sources.lsl import sender_clock

UNIX_S = 1.8e9


@pytest.fixture
def ages(monkeypatch):
    """The ages found for samples that come at `arrivals`; the stamps jump at index `jump`."""

    def follow(arrivals, stamps, offsets=0.0, jump=None):
        clock, found = sender_clock.SenderClock(False), []
        monkeypatch.setattr(sender_clock, "local_clock", lambda: now)
        offsets = np.broadcast_to(offsets, len(stamps))
        for number, (now, stamp, offset) in enumerate(zip(arrivals, stamps, offsets)):
            if number == jump:
                clock.jumped()
            found.append(now - clock.taken_at(stamp, None if np.isnan(offset) else offset))
        return np.array(found)

    return follow


TAKEN = 5000 + np.arange(0, 300, 0.25)
GROWING = np.linspace(0, 900, len(TAKEN))


@pytest.mark.parametrize("delay", [GROWING, GROWING * 0 + 90], ids=["growing", "from the start"])
def test_late_samples_are_as_old_as_their_stamps_say(ages, delay):
    assert ages(TAKEN + delay, TAKEN - 777, offsets=777) == pytest.approx(delay)


@pytest.mark.parametrize("own_clock", [UNIX_S, -4990, 30])
def test_stamps_on_a_clock_of_the_devices_own_still_show_a_growing_delay(ages, own_clock):
    assert ages(TAKEN + GROWING, TAKEN + own_clock) == pytest.approx(GROWING, abs=0.01)


def test_another_machines_stamps_say_nothing_until_its_offset_is_known(ages):
    offsets = np.where(np.arange(len(TAKEN)) < 4, np.nan, 100)
    assert ages(TAKEN, TAKEN - 100, offsets).max() == 0


def test_a_reset_of_the_senders_clock_ages_nothing_before_or_after_liblsl_notices(ages):
    number = np.arange(len(TAKEN))
    stamps, offsets = TAKEN - 40 * (number >= 100), 40 * (number >= 120)
    found = ages(TAKEN + 3 * (number >= 200), stamps, offsets, jump=100)
    assert found[:200].max() == 0
    assert found[200:] == pytest.approx(3)


@pytest.mark.parametrize("wild_s", [-5, 5, np.nan])
def test_one_wild_stamp_changes_nothing_after_it(ages, wild_s):
    stamps = TAKEN.copy()
    stamps[100] += wild_s
    found = ages(TAKEN + 0.1, stamps)
    assert found.max() < 0.5
    assert found[101:] == pytest.approx(0.1)


@pytest.mark.parametrize("drift", [-2e-4, 2e-4])
def test_stamps_counted_from_a_drifting_crystal_stay_fresh_all_day(ages, drift):
    taken = np.arange(0, 8 * 3600, 1.0)
    assert ages(taken, taken * (1 + drift)).max() < 0.6
