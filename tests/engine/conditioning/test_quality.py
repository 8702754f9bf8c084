import numpy as np
import pytest
from scipy import signal

from tests.feeding import column, describe, events_of, feed, fibrillation, windows_of
from torsoscope import Action, Engine, InputError
from torsoscope.simulation import simulate

FS, N_LEADS = 1000, 48
T = np.arange(10 * FS) / FS
NOISE = np.random.default_rng(3).standard_normal(len(T))
SLOW = signal.sosfilt(signal.butter(4, 8, fs=FS, output="sos"), NOISE)
# What a lead turns into, by the reason expected.
FAULTS = {
    "railed": lambda x: -259.5 + 0.002 * NOISE,
    "flat": lambda x: np.full_like(x, x[2 * FS]),
    "missing": lambda x: np.where(NOISE > 0, np.nan, np.inf),
    "noisy": lambda x: x + 0.5 * NOISE,
    "mains": lambda x: x + 3 * np.sin(2 * np.pi * 50 * T) * np.clip(2 * (T - 2), 0, 1),
    "unlike the rest": lambda x: x[0] + 0.5 * SLOW / SLOW.std(),
}


@pytest.fixture(scope="module")
def mv():
    return fibrillation(N_LEADS, FS, 10) + np.linspace(-25, 25, N_LEADS)


def run(*items, n_leads=N_LEADS):
    return feed(describe(n_leads, FS), *items)


def test_fibrillation_makes_no_lead_look_bad(mv):
    assert {window.n_leads for window in windows_of(run(mv))} == {N_LEADS}


def test_nor_does_disorganized_vf_right_under_an_electrode():
    vest = simulate("induction", "vest", 1, bad_leads=[])
    assert not events_of(feed(vest.description, vest.samples(16, 24)), "lead_bad")


@pytest.mark.parametrize("reason", FAULTS)
def test_a_bad_lead_leaves_without_leaking_and_returns_once(mv, reason):
    faulty = mv.copy()
    faulty[2 * FS : 4 * FS, 5] = FAULTS[reason](mv[:, 5])[2 * FS : 4 * FS]
    results = run(faulty)
    left, (returned,) = events_of(results, "lead_bad")[-1], events_of(results, "lead_good")
    assert returned.text == "E6"
    assert 2 <= left.t_s + 0.05 < 2.9
    assert 4 < returned.t_s < 9
    if reason != "mains":  # which counts as noise until the estimate has caught up with it
        assert left.text == f"E6: {reason}"
    without = run(np.delete(mv, 5, axis=1), n_leads=N_LEADS - 1)
    for ours, theirs, span in ((results, without, (3.5, 4)), (results, run(mv), (9.5, 10))):
        found, expected = (column(windows_of(r, *span), "ndi_pct") for r in (ours, theirs))
        np.testing.assert_allclose(found, expected, rtol=0.02)


def test_all_leads_railed_give_no_number_and_no_shock():
    results = run(np.full((2 * FS, N_LEADS), -259.5) + 0.002 * NOISE[: 2 * FS, None])
    assert {(w.n_leads, len(w.measured.values)) for w in windows_of(results)} == {(0, 0)}
    assert not events_of(results, "shock")


def test_the_operator_excludes_and_restores(mv):
    results = run(
        mv[:2000], Action("exclude", "E2"), mv[2000:4000], Action("restore", "E2"), mv[4000:]
    )
    assert [w.n_leads for t in (1.9, 3, 5) for w in windows_of(results, t, t)] == [48, 47, 48]
    with pytest.raises(InputError, match="no surface lead 'Q'"):
        Engine(describe(4, FS)).feed(Action("exclude", "Q"))


def test_leads_that_the_file_marks_as_bad_stay_out(mv):
    results = feed(describe(N_LEADS, FS, bad_labels=("E1",)), mv[:FS])
    assert windows_of(results)[0].lead_reasons[:2] == ("marked bad in the file", "")


@pytest.mark.parametrize("rail_mv", [262.0, 5.0])
@pytest.mark.parametrize("n_leads", [1, N_LEADS])
def test_a_shock_is_an_artefact_and_measuring_resumes_within_2_s(rail_mv, n_leads):
    clean = fibrillation(n_leads, FS, 10)
    gains = np.random.default_rng(0).choice([-1, 1], n_leads) * np.linspace(1, 2, n_leads)
    shock = np.where(T >= 3, 10 * rail_mv * np.exp(-(T - 3).clip(0) / 0.15), 0)
    results = run((clean + shock[:, None] * gains).clip(-rail_mv, rail_mv), n_leads=n_leads)
    assert [e.t_s for e in events_of(results, "shock")] == [pytest.approx(3, abs=0.02)]
    assert not events_of(results, "stimulus", "lead_bad")
    usable_s = T[shock > 1][-1]
    for window in windows_of(results, 3.2, usable_s):
        assert (window.rhythm, window.measured.values) == ("artifact", {})
    resumed = next(w.t_s for w in windows_of(results, 3.2) if w.measured.values)
    assert resumed < usable_s + 2
    found, expected = (
        column(windows_of(r, resumed), "amplitude_mv")
        for r in (results, run(clean, n_leads=n_leads))
    )
    # One small wave more or less moves a lone lead's envelope; a map's median is steadier.
    np.testing.assert_allclose(found, expected, rtol=0.3 if n_leads == 1 else 0.1)


def test_a_loose_lead_stays_out_through_a_shock(mv):
    shocked = mv.copy()
    shocked[:, 5] = FAULTS["unlike the rest"](mv[:, 5])
    shocked[3 * FS : 5 * FS] = 262 * np.sign(mv[0])
    results = run(shocked)
    assert len(events_of(results, "shock")) == 1
    assert not events_of(results, "lead_good")
    assert {w.n_leads for w in windows_of(results, 5)} == {0, N_LEADS - 1}


def test_leads_that_stay_railed_after_an_overload_are_named(mv):
    lost = mv.copy()
    lost[FS : 6 * FS] = -259.5
    results = run(lost)
    assert set(windows_of(results, 5, 5)[0].lead_reasons) == {"railed"}
    assert windows_of(results, 8, 8)[0].n_leads == N_LEADS


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_an_implausible_amplitude_draws_a_warning(scale):
    (warning,) = events_of(run(scale * fibrillation(4, FS, 4), n_leads=4), "warning")
    assert "Check the unit" in warning.text
