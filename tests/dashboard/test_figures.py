"""Charts saved as figures and as data."""

import csv
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from PIL import Image
from playwright.sync_api import expect

from tests.dashboard.scripted import FS, SINE_HZ, SINE_MV

MARKUP = '=1+1, "<b>&</b>"'


def words_in(figure):
    return [text.text for text in ElementTree.parse(figure).findall(".//{*}text")]


def test_trends_are_saved_on_white_with_units_a_legend_and_their_rows(screen, halted):
    halted.event("note", MARKUP)
    halted.skip(5)
    screen.catch_up_with(halted)
    vector, picture, data = screen.saved("vf-trends", "svg", "png", "csv")
    wanted = {"NDI (%)", "Amplitude (mV)", "time (min:s)", "Map 1.08", "12-lead", f"✎ {MARKUP}"}
    assert wanted <= set(words_in(vector))
    assert ElementTree.parse(vector).find(".//{*}image") is None

    image = imread(picture)[..., :3]
    # 180 mm at 600 dpi, and white although the page is dark.
    assert image.shape[1] == 4250
    with Image.open(picture) as opened:
        assert opened.info["dpi"] == pytest.approx((600, 600), abs=0.1)
    assert 0.7 < (image[::5, ::5] == 1).all(axis=2).mean() < 0.99

    table = pd.read_csv(data)
    assert list(table) == ["t_s", "rhythm", "ndi_pct", "ecg12_ndi_pct", "amplitude_mv"]
    assert np.diff(table["t_s"]) == pytest.approx(0.1)
    assert set(table["ndi_pct"]) == {2.5}


def test_traces_are_saved_with_every_sample(screen, halted):
    halted.skip(8)
    screen.catch_up_with(halted)
    figure, data = screen.saved("vf-traces", "svg", "csv")
    assert {"aVF", "V6"} <= set(words_in(figure))
    assert any("25 mm/s" in words and "mm/mV" in words for words in words_in(figure))
    table = pd.read_csv(data)
    assert len(table) > 3 * FS
    sine = SINE_MV * np.sin(2 * np.pi * SINE_HZ * table["t_s"].to_numpy())
    assert table["V1 (mV)"].to_numpy() == pytest.approx(sine, abs=1e-5)


def test_a_users_text_stays_text_in_a_spreadsheet(screen, monitor):
    attempt = {"t_s": 1.0, "phase": MARKUP, "site": "-RV", "s1s2_ms": 240.0, "outcome": "vf"}
    monitor.publish("attempt", attempt)
    expect(screen["attempt"]).to_have_count(1)
    figure, data = screen.saved("vulnerability", "svg", "csv")
    assert {f"{MARKUP} · -RV", "S1–S2 interval (ms)"} <= set(words_in(figure))
    [row] = csv.DictReader(data.read_text("utf-8-sig").splitlines())
    assert (row["phase"], row["site"], row["s1s2_ms"]) == (f"'{MARKUP}", "'-RV", "240")
