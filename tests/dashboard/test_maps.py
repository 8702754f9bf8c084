"""Interpolation and contours against closed forms, and the maps that are drawn with them."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.scripted import floats, torso_electrodes

CONTOURS = """async ([points, values, levels]) => {
    const { Field } = await import("/assets/js/maps/field.js");
    const { contours } = await import("/assets/js/maps/contours.js");
    const field = new Field({ points, placed: [...points.keys()] });
    const blank = field.fill(values.map((value) => value ?? NaN));
    const nodes = field.grid.values;
    return [contours(field.grid, levels), Math.min(...nodes), Math.max(...nodes), blank];
}"""


def scattered():
    """A jittered grid of 16 by 12 electrodes."""
    grid = np.stack(np.meshgrid(np.arange(16) - 7.5, np.arange(12) - 5.5), axis=-1).reshape(-1, 2)
    return grid + np.random.default_rng(0).uniform(-0.2, 0.2, grid.shape)


def contoured(screen, points, values, levels):
    given = [None if np.isnan(value) else value for value in values.tolist()]
    return screen.page.evaluate(CONTOURS, [points.tolist(), given, levels])


def test_contours_follow_known_fields_and_bridge_a_bad_lead(screen):
    points = scattered()
    plane = points @ [2.0, 1.0]
    plane[16 * 6 + 8] = np.nan
    [[ring]], *_, blank = contoured(screen, points, plane, [1.0])
    inner = np.array([point for point in ring if abs(point[0]) < 6 and abs(point[1]) < 4])
    assert np.ptp(inner[:, 1]) > 7
    assert inner @ [2.0, 1.0] == pytest.approx(1.0, abs=0.01)
    assert blank == []

    cone = -np.hypot(*points.T)
    [[outer], [inner]], low, high, _ = contoured(screen, points, cone, [-4.0, -2.0])
    assert np.hypot(*np.transpose(outer)) == pytest.approx(4, abs=0.06)
    assert np.hypot(*np.transpose(inner)) == pytest.approx(2, abs=0.12)
    # No extreme that was not measured.
    assert cone.min() - 1e-9 <= low < high <= cone.max() + 1e-9


def test_nothing_is_made_up_far_from_a_measured_electrode(screen):
    points = scattered()
    *_, blank = contoured(screen, points, np.where(points[:, 0] < 0, 1.0, np.nan), [0.5])
    assert set(np.flatnonzero(points[:, 0] > 2)) <= set(blank)
    assert points[blank, 0].min() > 1


def test_the_qrst_integral_is_mapped_with_its_step_extrema_and_bad_leads(screen, monitor):
    leftward = np.array([electrode["position_mm"][0] for electrode in torso_electrodes()]) / 150
    gains = leftward * np.repeat([0.5, 1.0, 0.5], 8)
    t_s = np.arange(-0.2, 0.6, 0.002)
    mv = np.outer(np.exp(-(((t_s - 0.25) / 0.04) ** 2)), gains)
    wave = {"role": "latest", "beat": 1, "t_s": 0.0, "start_s": -0.2, "fs": 500, "n": len(t_s)}
    monitor.publish("wave", wave | {"qrs_on_s": -0.04, "t_end_s": 0.4, "mv": floats(mv)})
    monitor.status["bad_leads"] = {"C2": "railed"}
    screen.show("torso")
    screen["torso-colour"].select_option("qrst_integral")
    expect(screen["left-out"]).to_contain_text("railed")

    figure, data = screen.saved("torso-map", "svg", "csv")
    table = pd.read_csv(data).set_index("lead")
    # A Gaussian's area.
    expected = pd.Series(gains * 40 * np.sqrt(np.pi), table.index).drop("C2")
    assert table["qrst_integral_mv_ms"].dropna().to_dict() == pytest.approx(
        expected.to_dict(), abs=1e-3
    )
    assert table["left_out"].dropna().to_dict() == {"C2": "railed"}
    words = "step 10 mV·ms · max (+) 70.9 mV·ms at B3 · min (−) −70.9 mV·ms at B7"
    assert words in figure.read_text("utf-8")


def test_a_map_plays_round_one_cycle_of_vf(screen, monitor):
    monitor.window |= {"rhythm": "vf", "cycle_length_ms": 150.0}
    monitor.skip(3)
    screen.catch_up_with(monitor)
    screen.show("torso")
    screen.press("g")
    expect(screen["torso-loop"]).to_have_attribute("aria-pressed", "true")
    expect(screen["torso-colour"]).to_have_value("potential")
    screen["speed"].select_option("8")
    times_s = screen.page.evaluate("""async () => {
        const { cursorS } = await import("/assets/js/time/cursor.js");
        const seen = [cursorS()];
        for (let rounds = 0; rounds < 2; ) {
            await new Promise(requestAnimationFrame);
            if (cursorS() < seen.at(-1)) rounds += 1;
            seen.push(cursorS());
        }
        return seen;
    }""")
    assert 0.13 < np.ptp(times_s) <= 0.15
    screen.press("Escape")
    expect(screen["status"]).to_have_text("LIVE")
