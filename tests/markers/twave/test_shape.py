"""Asy, Kurt and the summed T wave, against closed forms."""

import math

import numpy as np
import pytest

from tests.markers.twave.beats import gaussian, make_beat, measure_on_marks, times_ms
from tests.markers.twave.references import asy_and_kurt, where_the_slope_is

T = times_ms(500)


def values_of(wave, marks_ms, gains=(1.0,), fs=500, **options):
    [measured] = measure_on_marks([make_beat(np.outer(wave, gains), marks_ms, fs=fs, **options)])
    return measured.values


def test_a_gaussian_is_symmetric_with_a_kurtosis_of_three():
    values = values_of(gaussian(T, 300, 40), (100, 300, 500))
    assert values["asy"] == pytest.approx(1, abs=1e-3)
    assert values["kurt"] == pytest.approx(3, abs=0.02)  # smoothing takes 0.014


def test_a_parabola_has_a_kurtosis_of_fifteen_sevenths():
    values = values_of(1 - ((T - 300) / 100) ** 2, (200, 300, 400))
    assert values["kurt"] == pytest.approx(15 / 7, abs=0.005)


@pytest.mark.parametrize("height", [0.4, -0.4])
def test_asy_of_two_half_gaussians_is_the_ratio_of_their_widths(height):
    wave = height * gaussian(T, 330, np.where(T < 330, 50, 30))
    assert values_of(wave, (130, 330, 450))["asy"] == pytest.approx(0.6, abs=0.005)


def test_asy_and_kurt_of_a_notched_wave_on_a_raised_st_follow_the_papers_equations():
    wave = gaussian(T, 250, 25) + 0.7 * gaussian(T, 330, 25) + 0.2 * gaussian(T, 0, 200)
    asy, kurt = asy_and_kurt(T, wave, (170, 250, 400))
    values = values_of(wave, (170, 250, 400))
    assert values["asy"] == pytest.approx(asy, rel=0.003)
    assert values["kurt"] == pytest.approx(kurt, rel=0.003)


@pytest.mark.parametrize(("rise", "fall"), [(45, 45), (55, 35)])
def test_width_amplitude_and_area_of_the_summed_absolute_leads(rise, fall):
    wave = gaussian(T, 300, np.where(T < 300, rise, fall))
    values = values_of(wave, (170, 300, 400), gains=(0.5, -0.3, 0.2))
    before, after = where_the_slope_is(0.8), where_the_slope_is(0.2)
    area = rise * math.erf(before / 2**0.5) + fall * math.erf(after / 2**0.5)
    assert values["t_width_ms"] == pytest.approx(rise * before + fall * after, abs=0.6)
    assert values["t_amplitude_mv"] == pytest.approx(1, rel=0.003)
    assert values["t_area_mv_ms"] == pytest.approx(area * math.sqrt(math.pi / 2), rel=0.003)


def test_the_sum_does_not_jump_when_a_lead_goes_bad():
    wave, marks, good = gaussian(T, 300, 45), (170, 300, 420), np.array([True, True, False])
    before = make_beat(np.outer(wave, (0.3, -0.3, 0.3)), marks)
    after = make_beat(np.outer(wave, (0.3, -0.3, 50)), marks, good=good, t_s=1.8)
    values = measure_on_marks([before, after])[1].values
    assert values["t_amplitude_mv"] == pytest.approx(0.9, rel=0.003)


def test_a_t_wave_that_is_cut_off_has_no_width():
    t = times_ms(500, stop_ms=340)
    [measured] = measure_on_marks([make_beat(gaussian(t, 300, 45)[:, None], (170, 300, 336))])
    assert measured.reasons["t_width_ms"] == "the summed T wave does not level off"
