import pytest

from tests.engine.delineation.driving import delineate, ticks
from tests.engine.delineation.waves import FS, plain_t, recording


@pytest.mark.parametrize("rr_s", [0.55, 0.7, 0.85, 1.5])
def test_a_beat_is_returned_within_150_ms_of_its_window_closing(rr_s):
    mv, beats, _ = recording(plain_t(0.36), (rr_s,) * 9)
    waits_s = [
        t_s - (beat.wave.start_s + len(beat.wave.mv) / FS)
        for t_s, done in ticks(mv, FS, beats)
        for beat in done
    ]
    assert len(waits_s) == len(beats)
    # Until the rate is known, a window that the next beat closes waits for that beat's report.
    assert max(waits_s[4:]) < 0.15


def test_beats_reported_seconds_late_get_the_same_marks():
    mv, beats, _ = recording(plain_t(0.4), (0.7,) * 6)
    prompt, late = (delineate(mv, FS, beats, delay_s=delay_s) for delay_s in (0.1, 3.0))
    assert [beat.t_end_s for beat in late] == pytest.approx(
        [beat.t_end_s for beat in prompt], abs=0.001
    )


def test_a_lone_beat_is_delineated_at_the_finish():
    mv, beats, (onset_s,) = recording(plain_t(0.4), (0.5,))
    *during, (_, (beat,)) = ticks(mv, FS, beats)
    assert not any(done for _, done in during)
    assert beat.t_end_s - onset_s == pytest.approx(0.4, abs=0.016)


def test_cutting_the_signal_short_changes_no_earlier_beat():
    mv, beats, _ = recording(plain_t(0.4), (0.7,) * 6, noise_mv=0.02)
    whole, short = delineate(mv, FS, beats), delineate(mv[: round(3.1 * FS)], FS, beats[:4])
    assert [beat.t_end_s for beat in short[:3]] == [beat.t_end_s for beat in whole[:3]]
