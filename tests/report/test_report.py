import pickle
import re

import numpy as np
import pytest
from msgspec.structs import replace

import torsoscope
from tests.report.folders import (
    FORMULA,
    MARKUP,
    MATHS,
    attempts,
    beats,
    episode,
    figure_texts,
    segment,
    windows,
    write_run,
)
from tests.study.commands import command
from torsoscope import Event, InputError
from torsoscope.core.results import Phase, Tachycardia, Trace
from torsoscope.core.thresholds import Threshold
from torsoscope.report import write_report
from torsoscope.report.digest import Digest
from torsoscope.report.run_figures import draw_scans
from torsoscope.report.series import Series
from torsoscope.runs.reader import Run, episode_ecg_path
from torsoscope.runs.vulnerability import scans_of
from torsoscope.runs.writer import RunWriter
from torsoscope.simulation import simulate


@pytest.fixture
def show(browser):
    """Opens a report; whatever it tries to load, and any error, fails the test."""
    page = browser.new_page()
    faults = []
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    page.on("console", lambda message: faults.append(message.text))

    def opened(report):
        page.goto(report.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield opened
    page.close()
    assert not faults


def cells(page, row):
    return [text.strip() for text in page.locator(f"{row} > *").all_inner_texts()]


def html_of(folder, **options):
    return write_report(folder, **options).read_text(encoding="utf-8")


def test_an_induction_is_reported_with_its_ecg_trends_thresholds_and_table(tmp_path, show):
    torsoscope.analyze_into(tmp_path, simulate("induction", "ecg12", seed=2))
    command("report", tmp_path)
    page = show(tmp_path / "report.html")

    (row,) = Run(tmp_path).table("episodes")
    start, end = row["start_ndi_pct"], row["end_ndi_pct"]
    assert cells(page, '#episode-1 [data-column="ndi_pct"]')[:5] == [
        "NDI %", f"{start:.2f}", f"◆ {end:.2f}", f"{end - start:+.2f}", "above 0.91",
    ]  # fmt: skip
    text = page.inner_text("body")
    for words in ("not a medical device", "Simulated", "Table 3 of Meo", "highpass", "1000 Hz"):
        assert words in text
    drawn = figure_texts(page.inner_html("#episode-1"))[0]
    wanted = {"aVR", "V6", "VF start", "VF end", "NDI", "Amplitude", "Cycle length", "Entropy"}
    assert wanted <= set(drawn)
    assert page.pdf().startswith(b"%PDF")


def test_users_text_stays_text(tmp_path, show):
    own = {"ndi_pct": Threshold(1.0, "above", origin=MARKUP, caution=MARKUP)}
    folder = write_run(
        tmp_path,
        segment([MATHS, "<i>b</i>", "c\x01", FORMULA], thresholds=own),
        *(Event(1.0, "note", note) for note in (MARKUP, FORMULA, "{{ 6 * 7 }}")),
        Event(2.0, "lead_bad", "<i>b</i>: flat"),
        Phase(1, MATHS, 0.0, 30.0, 5, {"asy": 1.0}),
        *attempts({300: "capture", 280: "vf"}, phase=MARKUP, site="$x_$"),
        *windows(0, 30, ndi_pct=1.0),
        Trace(6.0, 250.0, np.ones((5000, 4), dtype=np.float32)),
        episode(start={"ndi_pct": 0.5}, end={"ndi_pct": 2.0}),
    )
    page = show(write_report(folder))
    assert page.locator("#notes td:last-child").all_inner_texts() == [
        MARKUP,
        FORMULA,
        "{{ 6 * 7 }}",
    ]
    assert cells(page, "#leads tbody tr")[0] == "<i>b</i>"
    assert cells(page, "#windows tbody tr")[:2] == [MARKUP, "$x_$"]
    assert page.locator("img[onerror], td i, b:text-is('bold')").count() == 0
    course, trends, scan = figure_texts(page.content())
    assert MATHS in course
    assert {"$\\nota…", "c"} <= set(trends)
    assert any(text.endswith("$x_$") for text in scan)


def test_phases_show_each_markers_median_and_change_from_baseline(tmp_path, show):
    def phase(number, median):
        values = {"asy": median, "spread_asy": 0.05, "change_asy": median - 1}
        return Phase(number, f"step {number}", 10.0 * number, 10.0 * number + 10, 5, values)

    phases = [phase(number, 1 + number / 10) for number in range(6)]
    page = show(
        write_report(write_run(tmp_path, Event(5.0, "baseline"), *phases, *beats("", asy=1.0)))
    )
    last_table = '.phases:last-of-type [data-column="asy"]'
    assert cells(page, last_table) == ["Asy", "1.40", "0.05", "+0.40", "1.50", "0.05", "+0.50"]


def test_lead_quality_and_gaps_are_added_up(tmp_path, show):
    folder = write_run(
        tmp_path,
        *windows(0, 100),
        Event(10.0, "lead_bad", "E1: noisy"),
        Event(12.0, "lead_bad", "E1: railed"),
        Event(15.0, "lead_good", "E1"),
        Event(20.0, "gap", "2.500 s missing: the stream is back"),
        Event(30.0, "gap", "1.000 s missing"),
        Event(40.0, "lead_bad", "E1: flat"),
        segment(t_s=50.0),  # which starts with every lead good
        Event(98.0, "lead_bad", "E2: flat"),
    )
    page = show(write_report(folder))
    first, second = (cells(page, f"#leads tbody tr:nth-child({n})") for n in (1, 2))
    assert first == ["E1", "15.0 s", "15.0", "2", "0:10.0", "noisy, railed, flat"]
    assert second[:2] == ["E2", "2.0 s"]
    assert "3.5 s are missing, in 2 gaps" in page.inner_text("#warnings")
    assert "changed its channels or rate" in page.inner_text("#warnings")


def test_a_run_that_saw_no_stream_says_so(tmp_path):
    RunWriter(tmp_path, torsoscope.Analysis()).close()
    html = html_of(tmp_path)
    assert "No signal was analysed" in html
    assert not figure_texts(html)


def test_a_killed_run_is_reported_as_far_as_it_got(tmp_path):
    still_open = replace(episode(), end_s=None, termination="")
    write_run(tmp_path, *windows(0, 19, "vf", amplitude_mv=0.5), still_open, killed=True)
    with (tmp_path / "windows.csv").open("a") as file:
        file.write("19.1,4,0.")
    (tmp_path / "events.csv").write_bytes(b"t_s,kind,text\r\n1.0,note,\xe4\xb8")
    episode_ecg_path(tmp_path, 1).parent.mkdir()
    episode_ecg_path(tmp_path, 1).write_bytes(b"PK\x03\x04 half")
    html = html_of(tmp_path)
    for words in ("did not close", "over 9.0 s", "still open", "Only part of a table"):
        assert words in html
    drawn = figure_texts(html)[1]
    assert {"This episode's ECG was not saved.", "Not measured (it needs 4 leads)"} <= set(drawn)


def test_of_many_episodes_all_are_listed_and_the_longest_drawn(tmp_path):
    lengths_s = [3.0] * 100 + [200.0] + [3.0] * 100
    many = [episode(n + 1, 300.0 * n, length_s) for n, length_s in enumerate(lengths_s)]
    long_ecg = Trace(30_000.0, 250.0, np.ones((50_000, 1), dtype=np.float32))
    write_run(tmp_path, segment(1), *many[:100], long_ecg, *many[100:], end_s=61_000.0)
    html = html_of(tmp_path, most_drawn=1)
    assert re.findall(r'id="episode-(\d+)"', html) == ["101"]
    assert html.count("<td>3.0 s</td>") == 200
    assert "--episodes 201" in html
    assert "two ends" in html


def test_only_windows_wholly_inside_an_episode_meet_its_thresholds(tmp_path):
    rows = windows(0, 15, ndi_pct=1.0) + windows(14.6, 16, "artifact") + windows(15.6, 30, "vf")
    (view,) = Digest(Run(write_run(tmp_path, *rows, episode())), 1).drawn
    expected = [*range(105, 151), *range(161, 221)]
    assert view.windows["t_s"].tolist() == [tenth / 10 for tenth in expected]
    assert np.isnan(view.windows.line("ndi_pct")[0]).sum() == 1


def test_vt_is_listed_apart_from_vf_and_stays_out_of_the_window(tmp_path):
    vt = Tachycardia(
        tachycardia=1, onset_s=30, detected_s=31, end_s=42, termination="paced", cycle_ms=333
    )
    vf = replace(episode(termination="unknown"), n_shocks=2, morphology="polymorphic")
    tried = attempts({300: "repetitive", 280: "sustained_vt", 260: "vf", 240: "vf"})
    html = html_of(write_run(tmp_path, *windows(0, 50), vf, vt, *tried))
    text = " ".join(re.sub(r"<[^>]*>", " ", html).split())
    assert "1 0:30.0 12.0 s 333 unknown – ended by pacing 0" in text
    assert "12.0 s unknown – unknown 2" in text
    assert "polymorphic · ending unknown" in text
    assert "240 to 260 40" in text
    assert {"Repetitive", "Sustained VT", "VF"} <= set(figure_texts(html)[-1])


def test_a_window_of_one_interval_is_named_once_and_drawn_around_it(tmp_path):
    tried = attempts({300: "capture", 290: "vf", 280: "no_capture"})
    (bar,) = draw_scans.__wrapped__(scans_of(tried)).axes[0].patches
    assert bar.get_bbox().intervalx.tolist() == [285, 295]
    assert "<td>290</td>\n<td><b>10</b></td>" in html_of(write_run(tmp_path, *tried))


def test_memory_does_not_follow_the_length_of_a_run(tmp_path):
    def held(minutes):
        run = Run(write_run(tmp_path / str(minutes), *windows(0, 60 * minutes)))
        return len(pickle.dumps(Digest(run, 1)))

    assert held(10) < 1.2 * held(5)


def test_a_thinned_series_stays_evenly_spaced_over_the_whole_run():
    series = Series([])
    for t_s in range(10_000):
        series.add({"t_s": t_s})
    assert series["t_s"].tolist() == list(range(0, 10_000, 8))


def test_a_folder_that_is_no_run_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no readable run\.json"):
        write_report(tmp_path)
    write_run(tmp_path)
    (tmp_path / "windows.csv").write_text("n_leads\n4\n")
    with pytest.raises(InputError, match="lack a column"):
        write_report(tmp_path)
