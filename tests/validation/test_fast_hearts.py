"""T ends of real animal beats, and of real beats crowded and stretched, through the whole engine.

No animal or tank beat was used in fitting. With `-rP`, each test prints its figures.
"""

import numpy as np
import pytest

from tests.feeding import describe, feed
from tests.validation.repeated import ludb_beats, utah_beats
from torsoscope.core.results import Beat
from torsoscope.runs.analyze import analyze
from torsoscope.sources import open_recording

N_BEATS = 6
TOLERANCE_MS = 15
SLOW_REST_S = 0.6
# The share by which the ST-T is lengthened, the cycle less the QT, and whether beats overlap.
JOINED = [
    (0, 0.04, False),
    (0, 0.12, False),
    (0.3, 0.25, False),
    (0.6, 0.04, False),
    (0.6, 0.4, False),
]
OVERLAPPING = [(0, 0.04, True), (0, 0.1, True), (0, 0.16, True), (0, 0.24, True), (0.6, 0.12, True)]


def beats_of(mv, fs, labels, preset):
    return [r for r in feed(describe(labels, fs), mv, preset=preset) if isinstance(r, Beat)]


def late_ms(beat, share, rest_s, overlap, preset):
    """T end less its mark in all but the outer beats; NaN if none, or if the count is wrong."""
    beat = beat.lengthened(share)
    mv, onsets_s = beat.repeated(beat.qt_s + rest_s, N_BEATS, overlap)
    found = beats_of(mv, beat.fs, beat.labels, preset)
    if len(found) != N_BEATS:
        return np.full(N_BEATS - 2, np.nan)
    return 1000 * (np.array([b.t_end_s for b in found], float) - onsets_s - beat.qt_s)[1:-1]


def shares_near_the_slow_end(beats, preset):
    near = []
    for beat in beats:
        slow_ms = np.median(late_ms(beat, 0, SLOW_REST_S, True, preset))
        cases = [late_ms(beat, *case, preset) for case in JOINED + OVERLAPPING]
        near.append(abs(np.array(cases) - slow_ms) <= TOLERANCE_MS)
    shares = np.mean(near, axis=(0, 2))
    print(
        f"{len(near)} beats:",
        dict(zip(JOINED + OVERLAPPING, shares.round(2).tolist(), strict=True)),
    )
    joined, overlapping = shares[: len(JOINED)].mean(), shares[len(JOINED) :].mean()
    print(f"joined {joined:.1%}, overlapping {overlapping:.1%}")
    return joined, overlapping


@pytest.mark.parametrize("preset", ["pig", "human"])
def test_tank_and_sock_beats_keep_their_t_end_at_any_cycle(data, preset):
    assert min(shares_near_the_slow_end(utah_beats(data), preset)) >= 0.9


def test_ludb_beats_keep_their_t_end_at_any_cycle(data):
    assert min(shares_near_the_slow_end(list(ludb_beats(data))[::3], "human")) >= 0.9


@pytest.mark.parametrize(("first", "stop"), [(140, 400), (60, 441)])
def test_the_tank_beat_end_to_end_has_a_t_wave_every_time(data, first, stop):
    recording = open_recording(data / "utah_tank" / "cool1-atdr-run1.mat", fs=1000)
    mv = np.vstack([chunk.data for chunk in recording.items()])[first:stop, :192] / 1000
    beats = beats_of(np.tile(mv, (20, 1)), 1000, 192, "pig")
    assert len(beats) >= 19
    ends = [first + 1000 * beat.t_end_s % (stop - first) for beat in beats[:-1]]
    # The RMS comes to rest at about sample 365.
    assert ends == pytest.approx([365] * len(ends), abs=TOLERANCE_MS)


def test_the_rabbit_has_a_rabbits_qt_and_a_qrs_without_its_p_wave(data):
    rows = analyze(data / "physiozoo" / "rabbit_02_part_2.hea", preset="rabbit")["beats"]
    qt_ms, qrs_ms = (np.array([row[k] for row in rows], float) for k in ("qt_ms", "qrs_ms"))
    within = np.mean((qt_ms >= 115) & (qt_ms <= 165))
    print(f"{within:.1%} of {len(rows)} beats; median QT {np.nanmedian(qt_ms):.0f} ms")
    assert within >= 0.9
    assert np.mean((qrs_ms > 25) & (qrs_ms < 55)) >= 0.95


@pytest.mark.parametrize("name", ["dog_01", "dog_05"])
def test_dogs_have_a_dogs_qt(data, name):
    rows = analyze(data / "physiozoo" / f"{name}.hea", preset="dog", end_s=60)["beats"]
    qt_ms = np.array([row["qt_ms"] for row in rows], float)
    within = np.mean((qt_ms >= 180) & (qt_ms <= 260))
    print(f"{within:.1%} of {len(rows)} beats; median QT {np.nanmedian(qt_ms):.0f} ms")
    assert within >= 0.85
