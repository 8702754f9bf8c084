"""What cannot be measured has no value, and says why."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.engine.delineation.driving import delineate, normal_beats
from tests.engine.delineation.waves import FS, GAINS, hump, plain_t, recording
from torsoscope.core.settings import Settings
from torsoscope.engine.delineation import reasons
from torsoscope.engine.signals import Qrs

PEAK_S = 0.78 * 0.4


def assert_no_end(beat, *allowed):
    assert beat.reason in allowed
    assert (beat.t_on_s, beat.t_end_s, beat.t_end_confidence) == (None, None, None)
    assert np.isnan([beat.marks.t_on_s, beat.marks.t_end_s]).all()
    assert all(beat.marks.reasons)


def assert_peak_alone(beat, reason, peak_s):
    assert_no_end(beat, reason)
    assert np.r_[beat.t_peak_s, beat.marks.t_peak_s] == pytest.approx(peak_s, abs=0.008)
    assert list(beat.polarity) == list(np.sign(GAINS))


def assert_no_t_wave(beat, *allowed):
    assert_no_end(beat, *allowed)
    assert beat.t_peak_s is None
    assert np.isnan(beat.marks.t_peak_s).all()
    assert not beat.polarity.any()


@pytest.mark.parametrize("gains", [GAINS, GAINS[:1]], ids=["4 leads", "1 lead"])
@pytest.mark.parametrize("rr_s", [0.42, 0.5, 0.56, 0.65, 0.9, 1.2])
@pytest.mark.parametrize("noise_mv", [0, 0.005, 0.02])
def test_an_absent_t_wave_is_not_made_of_noise_or_the_p_wave(noise_mv, rr_s, gains):
    mv, beats, _ = recording(
        plain_t(0.4, 0), (rr_s,) * 8, noise_mv=noise_mv, gains=gains, p_mv=0.15
    )
    found = delineate(mv, FS, beats)
    allowed = [reasons.FLAT, reasons.UNCLEAR, reasons.INCOMPLETE]
    if rr_s < 0.5 and noise_mv > 0.01:  # noise just before the next QRS passes for a wave under way
        allowed.append(reasons.CUT_OFF)
    for beat in found:
        assert_no_t_wave(beat, *allowed)
        assert beat.qrs_on_s is not None
    assert noise_mv > 0.01 or found[4].reason == reasons.FLAT


@pytest.mark.parametrize("mv", [0.3, 0.05])
def test_a_t_wave_that_vanishes_is_not_remembered(mv):
    signal, beats, _ = recording([plain_t(0.4, mv)] * 5 + [plain_t(0.4, 0)] * 2, (0.9,) * 7)
    found = delineate(signal, FS, beats)
    assert found[4].t_end_s is not None
    assert_no_t_wave(found[5], reasons.FLAT, reasons.UNCLEAR)


@pytest.mark.parametrize("noise_mv", [0, 0.02])
def test_a_flat_lead_does_not_borrow_the_marks_of_the_others(noise_mv):
    mv, beats, _ = recording(plain_t(0.4, np.array([0.3, 0, 0.3, 0.3])), noise_mv=noise_mv)
    for beat in delineate(mv, FS, beats):
        assert [bool(reason) for reason in beat.marks.reasons] == [False, True, False, False]
        assert np.isnan(beat.marks.t_end_s[1])


def test_a_bad_lead_has_no_marks_and_moves_no_others():
    mv, beats, _ = recording(plain_t(0.4))
    expected = delineate(mv[:, 1:].copy(), FS, beats)[3]
    mv[:, 0] = np.random.default_rng(0).normal(0, 50, len(mv))
    beat = delineate(mv, FS, beats, good=np.array([False, True, True, True]))[3]
    assert beat.marks.reasons == (reasons.BAD_LEAD, "", "", "")
    assert np.isnan(beat.marks.qrs_on_s[0])
    assert beat.t_end_s == pytest.approx(expected.t_end_s, abs=1e-5)
    assert beat.marks.t_end_s[1:] == pytest.approx(expected.marks.t_end_s, abs=1e-5)


@pytest.mark.parametrize("coupling_s", [0.22, 0.3, 0.35])
def test_a_beat_on_the_t_wave_cuts_it_off_and_is_itself_measured(coupling_s):
    waves = [plain_t(0.4)] * 3 + [plain_t(0.36), plain_t(0.4)]
    mv, beats, onsets_s = recording(waves, (0.7, 0.7, coupling_s, 0.9, 0.9), p_mv=0)
    found = delineate(mv, FS, beats)
    if coupling_s > PEAK_S:
        assert_peak_alone(found[2], reasons.CUT_OFF, onsets_s[2] + PEAK_S)
    else:
        assert_no_t_wave(found[2], reasons.CUT_OFF)
    assert found[3].t_end_s - onsets_s[3] == pytest.approx(0.36, abs=0.016)
    assert found[3].wave.mv[round(0.65 * FS)] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("kept_s", [0.05, 0.2, 0.31, 0.35])
def test_a_recording_that_ends_before_the_t_wave_does_gives_no_end(kept_s):
    mv, beats, onsets_s = recording(plain_t(0.4), (0.9,))
    (beat,) = delineate(mv[: round((onsets_s[0] + kept_s) * FS)], FS, beats)
    if kept_s > PEAK_S:
        assert_peak_alone(beat, reasons.INCOMPLETE, onsets_s[0] + PEAK_S)
    else:
        assert_no_t_wave(beat, reasons.INCOMPLETE)


@pytest.mark.parametrize("hz", [3, 6, 11])
def test_tall_waves_that_are_no_t_wave_are_never_called_flat(hz):
    mv, beats, _ = recording(
        lambda t_s: 0.4 * np.sin(2 * np.pi * hz * t_s) * (abs(t_s - 0.5) < 0.4)
    )
    for beat in delineate(mv, FS, beats):
        assert reasons.FLAT not in (beat.reason, *beat.marks.reasons)


@pytest.mark.parametrize(("preset", "qrs_s", "rr_s"), [("rat", 0.018, 0.17), ("mouse", 0.01, 0.1)])
def test_a_rodent_whose_j_wave_fades_away_has_no_separate_t_wave(preset, qrs_s, rr_s):
    def j_wave(t_s):
        return 0.3 * hump(t_s / qrs_s, 0.8, 1.1, 1.6)

    mv, beats, _ = recording(j_wave, (rr_s,) * 12, fs=4000, qrs_s=qrs_s)
    for beat in delineate(mv, 4000, beats, settings=Settings(preset=preset))[:-1]:
        assert_no_t_wave(beat, reasons.NO_SEPARATE)
        assert qrs_s * 0.7 < beat.qrs_end_s - beat.qrs_on_s < 2 * qrs_s


def test_an_artefact_spoils_the_beat_under_it_but_not_a_t_wave_before_it():
    mv, beats, onsets_s = recording(plain_t(0.4))
    start_s, stop_s = onsets_s[1] + 0.55, onsets_s[2] + 0.3
    mv[round(start_s * FS) : round(stop_s * FS) - 25] = 200
    found = delineate(mv, FS, beats, artefact_s=(start_s, stop_s))
    assert_no_t_wave(found.pop(2), reasons.ARTEFACT)
    assert [b.t_end_s for b in found] == pytest.approx(np.delete(onsets_s, 2) + 0.4, abs=0.016)


@pytest.mark.parametrize("hz", [3, 4, 5.5, 7])
def test_flutter_has_no_t_waves(hz):
    phase = 2 * np.pi * hz * np.arange(0, 4, 1 / FS)[:, None] + [0, 0.5, 1, 2]
    mv = np.sin(phase) + 0.25 * np.sin(2 * phase + 1)
    found = delineate(mv, FS, normal_beats(np.arange(0.3, 3.9, 1 / hz)))
    assert [beat.t_end_s for beat in found] == [None] * len(found)


@given(
    times_s=st.lists(st.floats(0, 2.999), max_size=12, unique=True).map(sorted),
    mv=st.sampled_from([0.0, 1e-6, 1.0, 300.0]),
    latency_s=st.none() | st.floats(0, 0.2),
    t_end=st.sampled_from(["default", "tangent"]),
)
def test_any_signal_and_beats_give_one_orderly_result_each(times_s, mv, latency_s, t_end):
    signal = mv * np.random.default_rng(0).normal(0, 0.1, (round(3 * FS), 3)).cumsum(axis=0)
    stimuli_s = [None if latency_s is None else t_s - latency_s for t_s in times_s]
    beats = [Qrs(t_s, "unknown", None, s) for t_s, s in zip(times_s, stimuli_s, strict=True)]
    found = delineate(
        signal, FS, beats, stimuli_s=[*filter(None, stimuli_s)], settings=Settings(t_end=t_end)
    )
    assert [beat.t_s for beat in found] == times_s
    for beat in found:
        marks = beat.marks
        in_order = (marks.t_on_s < marks.t_peak_s) & (marks.t_peak_s < marks.t_end_s)
        assert list(in_order) == [not reason for reason in marks.reasons]
        assert beat.reason or beat.t_on_s < beat.t_peak_s < beat.t_end_s
