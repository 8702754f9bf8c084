"""One cursor over a whole run, in `torsoscope review`."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.reviewing import serving
from tests.support import wait_until

pytestmark = [pytest.mark.thorough, pytest.mark.xdist_group("page-review")]

TREND = "[data-testid=trend-tpeak_tend_ms] canvas"


def number(screen, column):
    text = screen[f"value-{column}"].inner_text()
    return float(text) if text[:1].isdigit() else np.nan


def test_every_number_and_chart_is_of_the_moment_in_the_address(review):
    [episode] = review.table("episodes").itertuples()
    in_vf_s = round(episode.onset_s) + 9
    screen = review.open(in_vf_s)
    expect(screen["status"]).to_have_text("REVIEW")
    expect(screen["episode"]).to_have_count(1)
    expect(screen["rhythm"]).to_have_text("VF")
    expect(screen["pace"]).to_have_text(f"0:{int(in_vf_s - episode.onset_s):02}")
    windows = review.table("windows").set_index("t_s")
    mean_mv = windows.loc[in_vf_s - 3.5 : in_vf_s, "amplitude_mv"].mean()
    assert number(screen, "amplitude_mv") == pytest.approx(mean_mv, abs=0.03)

    screen.show("torso")
    screen["torso-colour"].select_option("potential")
    wait_until(lambda: screen.painted("#electrode-traces", "trace").any(), "the trace")
    expect(screen["electrode-values"]).to_contain_text("not measured in VF")
    [traced] = map(pd.read_csv, screen.saved("electrode-traces", "csv"))
    [mapped] = map(pd.read_csv, screen.saved("torso-map", "csv"))
    at_cursor = traced.loc[(traced["t_s"] - in_vf_s).abs().idxmin()]
    assert mapped.loc[0, "t_s"] == pytest.approx(in_vf_s, abs=0.002)
    assert mapped.loc[0, "potential_mv"] == at_cursor.iloc[1]

    screen.show("vf")
    screen["overview"].click(position={"x": 100, "y": 15})
    expect(screen["rhythm"]).to_have_text("Beats")
    row = windows.loc[: screen.cursor_s()].iloc[-1]
    assert number(screen, "amplitude_mv") == pytest.approx(row["amplitude_mv"], abs=0.006)
    expect(screen.page).to_have_url(re.compile(rf"\?t={screen.cursor_s():g}#vf$"))


def test_steps_go_by_beat_episode_and_note(review):
    beats = review.table("beats")
    screen = review.open(beats["t_s"][4], "repolarization")
    screen.press(".", ".", ".", ",")
    screen.expect_cursor(beats["t_s"][6])
    expect(screen["beat-caption"]).to_contain_text(f"beat {beats['beat'][6]} at")
    assert number(screen, "tpeak_tend_ms") == pytest.approx(beats["tpeak_tend_ms"][6], abs=0.51)
    screen.press("e")
    screen.expect_cursor(review.table("episodes")["onset_s"][0])
    screen.press("e")
    expect(screen["toast"]).to_have_text("No later episode")
    screen["step"].select_option("note")
    screen["step-back"].click()
    screen.expect_cursor(16, within_s=0.8)


def test_an_outlying_beat_is_reached_from_its_trend(review):
    beats = review.table("beats")
    outlier = beats.loc[beats["tpeak_tend_ms"].idxmax()]
    screen = review.open(5, "repolarization")
    trend = screen.page.locator(TREND)
    wait_until(lambda: screen.painted(TREND, "first").any(), "the beats")
    rem = screen.page.evaluate("parseFloat(getComputedStyle(document.documentElement).fontSize)")
    left, right = 2.8 * rem, trend.bounding_box()["width"] - 7.2 * rem
    share = (outlier["t_s"] + 0.1) / review.table("windows")["t_s"].max()
    trend.click(position={"x": left + share * (right - left), "y": 20})
    expect(screen["beat-caption"]).to_contain_text(f"beat {outlier['beat']} at")
    assert number(screen, "tpeak_tend_ms") == pytest.approx(outlier["tpeak_tend_ms"], abs=0.51)


def test_zoom_goes_from_the_whole_run_to_milliseconds_and_data_is_never_thinned(review):
    screen = review.open(20)
    [whole] = map(pd.read_csv, screen.saved("vf-trends", "csv"))
    windows = review.table("windows")
    assert whole["ndi_pct"].to_numpy() == pytest.approx(windows["ndi_pct"].to_numpy(), nan_ok=True)
    for span in ("30", "10", "3"):
        screen.press("Shift+ArrowUp")
        expect(screen["vf-span"]).to_have_value(span)
    screen.press(*["ArrowUp"] * 6)
    expect(screen["vf-speed"]).to_have_value("2000")
    wait_until(lambda: screen.painted("#vf-traces", "trace").any(), "the traces")
    [close] = map(pd.read_csv, screen.saved("vf-traces", "csv"))
    assert 19.95 < close["t_s"].min() < 20 < close["t_s"].max() < 20.05


def test_the_cursor_plays_on_into_the_episode(review):
    screen = review.open(round(review.table("episodes")["onset_s"][0]) - 1)
    screen.press("]", "Space")
    expect(screen["rhythm"]).to_have_text("VF")
    screen.press("Home")
    expect(screen["play"]).to_contain_text("Play")
    screen.expect_cursor(0)


def test_a_released_folder_without_its_recording_steps_by_doubtful_marks(open_screen, tmp_path):
    source = Path(__file__).parents[1] / "released" / "544d602" / "run"
    folder = shutil.copytree(source, tmp_path / "run", ignore=shutil.ignore_patterns("*.xdf"))
    beats = pd.read_csv(folder / "beats.csv")
    beats.assign(t_end_confidence=np.where(beats.index == 3, 0.2, 0.9)).to_csv(
        folder / "beats.csv", index=False
    )
    with serving("review", folder) as running:
        screen = open_screen(f"{running.url}?t=0#repolarization")
        screen.expect_cursor(0)
        screen.press("d")
        screen.expect_cursor(beats["t_s"][3])
        expect(screen["confidence"]).to_contain_text("0.20doubtful")
        screen.press("d")
        expect(screen["toast"]).to_have_text("No later doubtful mark")
        screen.show("vf")
        expect(screen["episode"]).to_have_count(len(pd.read_csv(folder / "episodes.csv")))
        expect(screen["problems"]).to_contain_text("--recording")
