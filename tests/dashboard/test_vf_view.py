"""The VF view: numbers, verdicts, trends, traces, episodes and S1-S2 strips."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.scripted import MARKERS, SINE_HZ, SINE_MV, electrode, marker, threshold
from tests.support import wait_until

PX_PER_MM = 96 / 25.4
NDI_TREND = "[data-testid=trend-ndi_pct] canvas"


def enter_vf(monitor):
    means = {"ndi_pct": 0.8, "amplitude_mv": 0.4, "ecg12_ndi_pct": 1.2}
    monitor.window |= {"rhythm": "vf", "organization": "organized", "means": means}
    monitor.beat = None
    monitor.episode(initiation="induced")


def shaded_rows(screen):
    """The pixel rows of the NDI trend that have a stretch tinted orange."""
    red, green, blue = np.moveaxis(screen.pixels(NDI_TREND), 2, 0)
    tinted = (red > green) & (green > blue) & (red > blue + 4) & (red < 90)
    return np.flatnonzero(tinted.sum(axis=1) > 30)


def test_thresholds_are_applied_only_in_vf_and_to_the_mean(screen, monitor):
    expect(screen["value-ndi_pct"]).to_have_text("2.50")
    expect(screen["remark-ndi_pct"]).to_have_text("not in VF")
    expect(screen["organization"]).to_have_text("—")

    enter_vf(monitor)
    monitor.skip(65)
    expect(screen["rhythm"]).to_have_text("VF")
    expect(screen["organization"]).to_have_text("organized")
    expect(screen["pace"]).to_contain_text("1:")
    expect(screen["value-ndi_pct"]).to_have_text("0.80")
    expect(screen["remark-ndi_pct"]).to_have_text("● organized")
    expect(screen["remark-ecg12_ndi_pct"]).to_have_text("▲ disorganized")
    expect(screen["remark-amplitude_mv"]).to_have_text("▲ disorganized ⚠")
    for said in ("Derived from a table", "calibrate", "⚠ marks a less certain verdict"):
        expect(screen["vf-footnote"]).to_contain_text(said)


def test_a_labs_own_threshold_shades_its_own_side_in_vf_only(screen, halted):
    own = threshold(1.5, "above", origin="Our 9 pigs")
    halted.setup |= {"thresholds": {"ndi_pct": own}, "ecg12": None}
    halted.skip(10)
    expect(screen["vf-footnote"]).to_contain_text("Our 9 pigs")
    screen.catch_up_with(halted)
    assert screen.painted(NDI_TREND, "first").any()
    assert len(shaded_rows(screen)) == 0

    enter_vf(halted)
    halted.skip(10)
    bottom = len(screen.pixels(NDI_TREND)) - 1
    wait_until(lambda: 1 in shaded_rows(screen), "shading above")
    assert bottom not in shaded_rows(screen)
    halted.setup["thresholds"] = {"ndi_pct": own | {"direction": "below"}}
    wait_until(lambda: bottom in shaded_rows(screen), "shading below")
    assert 1 not in shaded_rows(screen)


def test_a_missing_value_gives_its_reason(screen, monitor):
    monitor.setup |= {"segment": 2, "surface": [electrode("ECG")], "ecg12": None}
    monitor.window |= {"ndi_pct": None, "reasons": {"ndi_pct": "needs 4 leads"}}
    expect(screen["value-ndi_pct"]).to_have_text("needs 4 leads")
    expect(screen["good-leads"]).to_have_text("1 / 1")
    expect(screen["value-ecg12_ndi_pct"]).to_have_count(0)


def test_traces_have_the_stated_speed_and_gain_and_calipers_agree(screen, halted):
    screen.press("l")
    boxes = screen["picker"].get_by_role("checkbox", checked=True)
    while boxes.count() > 1:
        boxes.last.click()
    screen["picker-close"].click()
    screen["vf-speed"].select_option("50")
    screen["vf-gain"].select_option("10")
    screen.press("+")
    expect(screen["vf-gain"]).to_have_value("20")
    expect(screen["vf-caption"]).to_contain_text("Filtered 1–40 Hz")
    halted.skip(5)
    screen.catch_up_with(halted)
    screen.press("f")
    expect(screen["vf-caption"]).to_contain_text("drag to measure")
    screen.redraw()

    ink = screen.painted("#vf-traces", "trace")[:-60, 50:]  # without label and scale bars
    rows, columns = np.nonzero(ink)
    assert np.ptp(rows) == pytest.approx(2 * SINE_MV * 20 * PX_PER_MM, abs=3)
    high = np.unique(columns[rows < rows.min() + 6])
    crests = [run.mean() for run in np.split(high, np.flatnonzero(np.diff(high) > 9) + 1)][1:-1]
    period_px = 50 * PX_PER_MM / SINE_HZ
    assert len(crests) > 1
    assert np.diff(crests) == pytest.approx(period_px, abs=1.5)

    box = screen["vf-traces"].bounding_box()
    x, y = round(box["x"]) + 100, round(box["y"]) + 100
    screen.page.mouse.move(x, y)
    screen.page.mouse.down()
    screen.page.mouse.move(x + round(2 * period_px), y + round(20 * PX_PER_MM))
    screen.page.mouse.up()
    expect(screen["vf-calipers"]).to_have_text("1000 ms (60/min) · 1.01 mV")


def test_an_episode_opens_its_start_against_its_end(screen, monitor):
    story = {"onset_s": 1.0, "initiation": "induced", "s1s2_ms": 240.0}
    monitor.episode(**story)
    screen["compare-1"].click()
    expect(screen["comparison"]).to_contain_text("compared once the episode has ended")
    ending = {"end_s": 15.0, "termination": "shocked", "disorganized_s": 7.5}
    portions = {"vf_start_s": 1.3, "vf_end_s": 15.0, "start_ndi_pct": 0.6, "end_ndi_pct": 1.8}
    monitor.episode(**story, **ending, **portions, ndi_fold_change=3.0)
    expect(screen["comparison-summary"]).to_have_text(
        "14.0 s · induced at 240 ms · disorganized after 6.5 s · shocked · NDI × 3.0"
    )
    expect(screen["comparison"].get_by_role("row").nth(1).get_by_role("cell")).to_have_text(
        ["NDI (%)", "0.60● organized", "1.80▲ disorganized", "+1.20", "above 1.08"]
    )


def test_attempts_form_a_strip_for_each_phase_and_site(screen, monitor):
    tried = [
        ("Baseline", 300, "capture"),
        ("Dof", 300, "capture"),
        ("Dof", 270, "vf"),
        ("Dof", 240, "vf"),
        ("Dof", 210, "no_capture"),
    ]
    for t_s, (phase, s1s2_ms, outcome) in enumerate(tried):
        row = {"t_s": t_s, "phase": phase, "site": "RV", "s1s2_ms": s1s2_ms, "outcome": outcome}
        monitor.publish("attempt", row)
    expect(screen["strip"].first.locator("b")).to_have_text("VF 240–270 ms")
    with_s3 = {"t_s": 9, "s1s2_ms": 330, "extras_ms": "200", "outcome": "vf", "step_ms": 20.0}
    monitor.publish("attempt", row | with_s3)
    expect(screen["strip"].first).to_contain_text("▲+")
    expect(screen["strip"].locator("b")).to_have_text(["VF 240–270: 50 ms wide", "no VF from S2"])
    expect(screen["strip"].first).to_contain_text("Dof · RV")
    # In one call, since the page may be laid out anew between two.
    marks = screen["strip"].first.locator(".attempt")
    placed = marks.evaluate_all("all => all.map(m => [m.getBoundingClientRect().x, m.innerText])")
    assert [symbol for _, symbol in sorted(placed)] == ["○", "▲", "▲", "●", "▲+"]


def test_stimuli_shocks_and_vf_are_drawn_on_the_time_axis(screen, halted):
    axis = "#vf-trends .timeline canvas"
    halted.skip(5)
    screen.catch_up_with(halted)
    assert not screen.painted(axis, "first", 20).any()
    halted.event("stimulus")
    halted.skip(5)
    enter_vf(halted)
    halted.skip(10)
    halted.event("shock")
    screen.catch_up_with(halted)

    def columns(selector, colour, least):
        return np.flatnonzero(screen.painted(selector, colour, 20).sum(axis=0) >= least)

    [shock], [onset] = columns(NDI_TREND, "ink", 40), columns(NDI_TREND, "alarm", 40)
    assert columns(axis, "first", 5).max() < onset < shock
    assert columns(axis, "alarm", 5).min() == pytest.approx(onset, abs=3)


def test_no_line_crosses_a_gap_and_a_shorter_span_leaves_it_behind(screen, halted):
    halted.setup |= {"thresholds": {}, "ecg12": None}
    window = {"rhythm": "vf", "ndi_pct": 1.0, "means": {"ndi_pct": 1.0}}
    halted.publish("event", {"t_s": 120.05, "kind": "gap", "text": ""})
    for t_s in (*range(100, 121), *range(128, 161)):
        halted.publish("window", window | {"t_s": t_s})

    def widest_hole():
        """As a share of the line's length."""
        columns = np.flatnonzero(screen.painted(NDI_TREND, "first").any(axis=0))
        return np.diff(columns).max() / np.ptp(columns) if len(columns) > 1 else np.nan

    wait_until(lambda: widest_hole() == pytest.approx(8 / 60, abs=0.01), "a hole of 8 s in 60")
    screen["vf-span"].select_option("30")
    wait_until(lambda: widest_hole() < 0.01, "an unbroken line")


def test_morphology_stands_beside_the_rhythm_and_vt_gets_no_verdict(screen, monitor):
    means = {"ndi_pct": 2.0}
    monitor.window |= {"rhythm": "vt", "morphology": "monomorphic", "means": means}
    expect(screen["rhythm"]).to_have_text("VT")
    expect(screen["morphology"]).to_have_text("monomorphic")
    expect(screen["organization"]).to_have_text("—")
    expect(screen["remark-ndi_pct"]).to_have_text("not in VF")

    monitor.episode(onset_s=50.0, end_s=60.0, termination="unknown", n_shocks=2)
    expect(screen["episode"]).to_contain_text("ending unknown · 2 shocks")
    vt = {"tachycardia": 1, "onset_s": 1.0, "end_s": 41.0, "termination": "paced"}
    monitor.publish("tachycardia", vt | {"morphology": "monomorphic", "cycle_ms": 320.0})
    expect(screen["tachycardia"]).to_contain_text("monomorphic · cycle 320 ms · ended by pacing")
    expect(screen["episode"]).to_have_count(1)


def test_a_marker_without_a_threshold_is_a_number_with_no_verdict(screen, monitor):
    frequency = marker("dominant_frequency_hz", "Dominant frequency", "Hz", "window", 5)
    monitor.setup["markers"] = [*MARKERS, frequency]
    enter_vf(monitor)
    monitor.window["means"]["dominant_frequency_hz"] = 6.25
    expect(screen["value-dominant_frequency_hz"]).to_have_text("6.25")
    expect(screen["remark-dominant_frequency_hz"]).to_have_text("")


def test_vt_is_told_from_vf_and_stays_out_of_the_vulnerability_window(screen, monitor):
    outcomes = {300: "repetitive", 280: "nonsustained_vt", 260: "sustained_vt", 240: "vf"}
    for s1s2_ms, outcome in outcomes.items():
        monitor.publish("attempt", {"t_s": 300 - s1s2_ms, "s1s2_ms": s1s2_ms, "outcome": outcome})
    expect(screen["attempt"]).to_have_text(["▲", "■", "□", "◆"])
    expect(screen["strip"].locator("b")).to_have_text("VF at 240 ms only")
    expect(screen["vulnerability-legend"]).to_contain_text("□ non-sustained VT")
