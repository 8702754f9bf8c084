"""Repolarization, the torso map, all leads, sock and catheter, and the log."""

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.ndimage import binary_erosion

from tests.dashboard.scripted import electrode, floats
from tests.support import wait_until

pytestmark = pytest.mark.thorough

BRIGHTEST = (0xFD, 0xE7, 0x25)  # the top of the maps' colour scale


def wave(role, t_peak_s):
    """A beat at time zero whose only feature is a T wave."""
    t_s = np.arange(-0.2, 0.6, 0.002)
    mv = np.exp(-(((t_s - t_peak_s) / 0.04) ** 2))
    marks = {"t_on_s": t_peak_s - 0.1, "t_peak_s": t_peak_s, "t_end_s": t_peak_s + 0.1}
    samples = {"start_s": -0.2, "fs": 500, "n": len(mv), "mv": floats(np.repeat(mv, 24))}
    return {"role": role, "beat": 3, "t_s": 0.0, "qrs_on_s": -0.04, "marks": None} | marks | samples


def brightest_spot(screen, selector):
    """The middle of a map's brightest cells, as fractions of its width and height."""
    image = screen.pixels(selector)[:-50]  # without the colour bar
    # Eroded, since the fringes of text can have any colour.
    rows, columns = np.nonzero(binary_erosion(np.abs(image - BRIGHTEST).max(axis=2) < 90))
    return (columns.mean() / image.shape[1], rows.mean() / image.shape[0]) if len(rows) else None


def test_t_wave_numbers_show_their_change_and_go_blank_in_vf(screen, monitor):
    screen.show("repolarization")
    expect(screen["value-tpeak_tend_ms"]).to_have_text("80")
    monitor.beat |= {"tpeak_tend_ms": 95.0, "change_tpeak_tend_ms": 15.0}
    expect(screen["remark-tpeak_tend_ms"]).to_have_text("+15 from baseline")
    screen.press("c")
    expect(screen["twave-change"]).to_have_attribute("aria-pressed", "true")
    phase = {"number": 1, "phase": "Dof", "start_s": 61.0, "n_beats": 40}
    monitor.publish("phase", phase | {"tpeak_tend_ms": 95.0, "change_tpeak_tend_ms": 15.0})
    expect(screen["phases"].get_by_role("cell")).to_have_text(["Dof", "1:01", "40", "95+15"])

    monitor.beat |= {"tpeak_tend_ms": None, "reasons": {"tpeak_tend_ms": "flat T wave"}}
    expect(screen["value-tpeak_tend_ms"]).to_have_text("flat T wave")
    monitor.beat = None
    monitor.skip(5)
    expect(screen["value-tpeak_tend_ms"]).to_contain_text("no beat for")
    monitor.window["rhythm"] = "vf"
    expect(screen["value-tpeak_tend_ms"]).to_have_text("not measured in VF")


def test_chosen_markers_outlast_a_reload(screen):
    screen.show("repolarization")
    expect(screen["value-qt_ms"]).to_have_count(0)
    screen.press("m")
    screen["picker"].get_by_label("QT (ms)").check()
    screen.page.reload()
    expect(screen["value-qt_ms"]).to_have_text("400")
    expect(screen["trend-qt_ms"]).to_contain_text("What QT means")


def test_the_latest_beat_is_drawn_over_the_baseline(screen, monitor):
    monitor.publish("wave", wave("baseline", 0.25))
    monitor.publish("wave", wave("latest", 0.35))
    screen.show("repolarization")
    expect(screen["beat-caption"]).to_contain_text("baseline, from")

    def peak_x(colour):
        rows, columns = np.nonzero(screen.painted("#beat-chart", colour, 12))
        return np.median(columns[rows < np.median(rows) / 2]) if len(rows) > 100 else np.nan

    wait_until(lambda: peak_x("first") > peak_x("second") + 40, "the later T wave on the right")
    monitor.status["bad_leads"] = {"B2": "flat"}
    screen["beat-lead"].select_option("B2")
    expect(screen["beat-caption"]).to_contain_text("this lead is left out: flat")
    monitor.window["rhythm"] = "vf"
    wait_until(lambda: not screen.painted("#beat-chart", "first", 12).any(), "no beat in VF")


def test_a_frozen_beat_has_no_undone_baseline_and_says_truly_why_it_has_no_waveform(screen, halted):
    halted.event("baseline", "10 normal beats")
    halted.publish("wave", wave("baseline", 0.25))
    halted.event("baseline_undone")
    halted.skip(2)
    screen.catch_up_with(halted)
    screen.page.reload()
    screen.wait_for_run(halted.status["run"])
    screen.show("repolarization")
    screen.press("f")
    screen.expect_cursor(2.1)
    expect(screen["value-tpeak_tend_ms"]).to_have_text("80")
    assert "no baseline yet" in screen["beat-caption"].inner_text()
    why = "async () => (await import('/assets/js/time/moment.js')).whyNoWave()"
    assert screen.page.evaluate(why) == "This page holds no waveform of this beat"


def test_a_doubtful_t_end_stands_out_and_a_peak_needs_no_end(screen, monitor):
    monitor.beat["t_end_confidence"] = 0.9
    screen.show("repolarization")
    expect(screen["value-t_end_confidence"]).to_have_text("0.90")
    expect(screen["confidence-remark"]).to_have_text("")
    trend = "[data-testid=trend-tpeak_tend_ms] canvas"
    screen.redraw()
    assert not screen.painted(trend, "warning", 60).any()
    monitor.beat["t_end_confidence"] = 0.3
    expect(screen["confidence-remark"]).to_have_text("doubtful")
    expect(screen["twave-basis"]).to_contain_text("doubtful T end")
    wait_until(lambda: screen.painted(trend, "warning", 60).any(), "a ring on the trend")

    monitor.beat |= {"t_end_confidence": None, "t_peak_s": 0.3, "reason": "cut off"}
    monitor.publish("wave", wave("latest", 0.3) | {"t_end_s": None})
    expect(screen["beat-caption"]).to_contain_text("━ beat 3 at 0:00.0")
    expect(screen["beat-caption"]).to_contain_text("no T end: cut off")
    [figure] = screen.saved("beat", "svg")
    assert ">T peak<" in figure.read_text("utf-8")
    assert ">T end<" not in figure.read_text("utf-8")


def test_the_torso_is_unrolled_and_a_click_chooses_an_electrode(screen, monitor):
    amplitudes = np.full(24, 0.2)
    amplitudes[[0, 8]] = 2.0  # A1 and B1, high on the front
    monitor.window["per_lead"] = {"amplitude_mv": floats(amplitudes)}
    monitor.status["bad_leads"] = {"C5": "railed"}
    screen.show("torso")
    expect(screen["torso-colour"].locator("option")).to_have_text(
        [
            "Non-dipolar residual",
            "Amplitude",
            "Tpeak-Tend",
            "Potential",
            "Potential in the beat",
            "QRST integral",
        ]
    )
    screen["torso-colour"].select_option("amplitude_mv")
    smooth_x, _ = wait_until(lambda: brightest_spot(screen, "#torso-map"), "the bright ground")
    smooth = screen.pixels("#torso-map")
    screen["torso-cells"].click()
    screen.redraw()
    assert (screen.pixels("#torso-map") != smooth).any()
    x, y = wait_until(lambda: brightest_spot(screen, "#torso-map"), "the bright cells")
    assert smooth_x == pytest.approx(x, abs=0.02)
    # The front is the third of eight columns, counted from the right side.
    assert x == pytest.approx(2.5 / 8, abs=0.05)
    assert y < 0.55

    box = screen["torso-map"].bounding_box()
    spot = {"x": x * box["width"], "y": y * (box["height"] - 50) + 60}
    screen["torso-map"].click(position=spot)
    expect(screen["electrode-state"]).to_have_text("B1 in use")
    expect(screen["electrode-values"]).to_contain_text("2.00 mV")
    wait_until(lambda: screen.painted("#electrode-traces", "trace").any(), "its trace")
    screen.press("x")
    wait_until(lambda: monitor.commands == [{"command": "exclude", "text": "B1"}], "exclude")
    monitor.status["bad_leads"] = {"B1": "excluded by the operator", "C5": "railed"}
    expect(screen["electrode-toggle"]).to_contain_text("Restore")
    screen.press("x")
    wait_until(lambda: monitor.commands[1:] == [{"command": "restore", "text": "B1"}], "restore")
    screen["left-out"].get_by_role("button", name="C5").click()
    expect(screen["electrode-state"]).to_have_text("C5 ✕ left out: railed")

    screen["torso-hold"].click()
    monitor.window["per_lead"] = {"amplitude_mv": floats(amplitudes / 100)}
    wait_until(lambda: not brightest_spot(screen, "#torso-map"), "darker cells on the held scale")
    screen["torso-hold"].click()
    wait_until(lambda: brightest_spot(screen, "#torso-map"), "the scale to follow again")

    monitor.status["state"] = "STALE"
    wait_until(lambda: not brightest_spot(screen, "#torso-map"), "a map without colours")


def test_all_leads_are_drawn_and_without_positions_the_map_is_a_grid(screen, halted):
    halted.setup |= {"segment": 2, "surface": [electrode(f"E{n}") for n in range(256)]}
    halted.skip(2)
    screen.catch_up_with(halted)
    screen.show("leads")
    bands = np.array_split(screen.painted("#leads-traces", "trace", 90)[:-50], 8)
    assert all(part.any() for band in bands for part in np.array_split(band, 8, axis=1))
    screen["leads-traces"].click(position={"x": 120, "y": 10})
    halted.flowing = True  # a page that has turned STALE says of no lead that it is in use
    expect(screen["leads-state"]).to_have_text("E1 in use")
    screen.show("torso")
    screen["torso-colour"].select_option("potential")
    expect(screen["torso-meaning"]).to_contain_text("No positions")


def test_a_sock_has_its_apex_in_the_middle_even_with_no_surface_lead(screen, monitor):
    expect(screen["tab-heart"]).to_be_hidden()
    # A cup whose apex points along x, in four rings of twelve; the nearest ring is late.
    rings, turns = np.meshgrid(np.radians([20, 45, 70, 95]), np.radians(np.arange(0, 360, 30)))
    ring, turn = rings.ravel(), turns.ravel()
    places = np.c_[
        50 * np.cos(ring), 30 * np.sin(ring) * np.cos(turn), 30 * np.sin(ring) * np.sin(turn)
    ]
    sock = [electrode(f"S{n}", place, group="sock") for n, place in enumerate(places.tolist())]
    monitor.setup |= {"segment": 2, "surface": [], "ecg12": None, "invasive": sock}
    late = floats(np.where(ring == ring.min(), 300, 200))
    monitor.beat |= {"gradient_ms": 31.0, "per_lead": {"rt_ms": late}}
    screen.show("heart")
    expect(screen["tab-torso"]).to_be_hidden()
    expect(screen["value-gradient_ms"]).to_have_text("31")
    spot = wait_until(lambda: brightest_spot(screen, "#sock-map"), "the late cells")
    assert spot == pytest.approx((0.5, 0.5), abs=0.06)
    wait_until(lambda: screen.painted("#heart-traces", "trace").any(), "electrograms")


def test_the_log_lists_events_and_thresholds(screen, monitor):
    monitor.event("stimulus", "S1")
    monitor.event("lead_bad", "A3: flat")
    screen.show("log")
    expect(screen["events"]).to_contain_text("A3: flat")
    expect(screen["events"]).not_to_contain_text("S1")
    screen["events-all"].click()
    expect(screen["events"]).to_contain_text("S1")
    expect(screen["thresholds"].get_by_role("row").nth(2).get_by_role("cell")).to_have_text(
        ["Amplitude", "below 0.51 mV", "90 %", "80 %", "70 %", "[1] ⚠ fits poorly"]
    )
    expect(screen["source"]).to_contain_text("25 at 2000 Hz: 24 surface leads")
