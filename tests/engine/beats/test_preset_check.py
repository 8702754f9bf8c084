import numpy as np
import pytest

from tests.engine.beats.synthetic import NARROW, NORMAL, WIDE, ecg, scaled
from tests.feeding import describe, events_of, feed, fibrillation, windows_of
from torsoscope.core.results import Beat
from torsoscope.core.species import SPECIES


def heart(name, fs=2000, seconds=6.5):
    species = SPECIES[name]
    times_s = np.arange(0.4, seconds - 0.2, species.rr_ms / 1000)
    return ecg([(t, scaled(NORMAL, species.qrs_ms / 90)) for t in times_s], seconds, fs), times_s


def notices(mv, fs, preset):
    results = feed(describe(mv.shape[1], fs), mv, preset=preset)
    return [event.text for event in events_of(results, "warning") if "--preset" in event.text]


@pytest.mark.parametrize(
    ("name", "preset"),
    [
        ("rat", "rabbit"), ("rat", "human"), ("rat", "mouse"), ("mouse", "human"),
        ("mouse", "rabbit"), ("mouse", "rat"), ("guinea-pig", "human"), ("human", "rabbit"),
    ],
)  # fmt: skip
def test_a_wrong_preset_draws_one_notice_that_names_the_right_one(name, preset):
    [text] = notices(heart(name, seconds=7.5)[0], 2000, preset)
    assert f"'{preset}'" in text
    assert text.endswith(f"--preset {name}.")


@pytest.mark.parametrize(
    ("name", "fs"),
    [
        ("human", 100), ("human", 130), ("human", 40_000), ("dog", 500), ("guinea-pig", 1000),
        ("rat", 1000), ("rat", 2000), ("mouse", 1000), ("mouse", 2000), ("mouse", 20_000),
    ],
)  # fmt: skip
def test_the_right_preset_gives_every_beat_and_nothing_else(name, fs):
    mv, times_s = heart(name, fs, 4)
    results = feed(describe(1, fs), mv, preset=name)
    beats = [result for result in results if isinstance(result, Beat)]
    assert [b.t_s for b in beats] == pytest.approx(times_s, abs=SPECIES[name].qrs_ms / 5000)
    assert {beat.kind for beat in beats} == {"normal"}
    assert events_of(results, "warning", "stimulus") == []
    assert {window.rhythm for window in windows_of(results, 2.5)} == {"beats"}


@pytest.mark.parametrize(
    ("cycle_s", "waves", "spike_mv"),
    [
        (0.24, scaled(NARROW, 0.6), 0), (0.22, scaled(WIDE, 0.6), 0),
        (0.25, scaled(WIDE, 0.7), 4), (0.6, WIDE, 30), (0.1, [], 3),
    ],
)  # fmt: skip
def test_human_tachycardia_and_pacing_draw_none(cycle_s, waves, spike_mv):
    times_s = np.arange(0.1, 6.4, cycle_s)
    mv = ecg([(t + 0.06, waves) for t in times_s], 6.6, 1000, 3)
    for row in (1000 * times_s).astype(int):
        mv[row : row + 2] += spike_mv
    assert notices(mv, 1000, "human") == []


@pytest.mark.parametrize("n_leads", [1, 12])
def test_fibrillation_draws_none(n_leads):
    assert notices(fibrillation(n_leads, 500, 7), 500, "human") == []


def test_a_beat_in_the_last_part_of_a_tick_is_kept():
    mv, times_s = heart("rat", seconds=4)
    results = feed(describe(1, 2000), mv[: round(2000 * (times_s[18] + 0.04))], preset="rat")
    assert sum(isinstance(result, Beat) for result in results) == 19
