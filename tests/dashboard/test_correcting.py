"""Each correction, from the page through the tables to the report."""

import pytest
from playwright.sync_api import expect

from tests.support import wait_until

pytestmark = [pytest.mark.thorough, pytest.mark.xdist_group("page-review")]

PX_PER_S = 25 * 96 / 25.4


def test_episodes_are_moved_described_added_and_rejected(review, open_screen):
    [found] = review.table("episodes").itertuples()
    screen = review.open(round(found.onset_s))

    screen.drag("vf-traces-episode-1-onset", 0.5 * PX_PER_S)
    review.applied()
    assert review.table("episodes")["onset_s"][0] == pytest.approx(found.onset_s + 0.5, abs=0.03)
    screen.press(*["ArrowRight"] * 10)
    end_s = round(found.onset_s) + 10
    screen.press("Shift+O")
    review.applied()
    screen["edit-episode-1"].click()
    review.fill(initiation="spontaneous", termination="self-terminated")
    review.applied()

    other_tab = open_screen(review.url)
    expect(other_tab["episode"]).to_have_count(1)
    screen.press("a")
    review.fill(onset_s="0:03", end_s=2)
    expect(screen["form-error"]).to_contain_text("Refused")
    review.fill(end_s="soon")
    expect(screen["form-error"]).to_contain_text("End: write seconds")
    review.fill(end_s=8.5, termination="shocked")
    review.applied()
    expect(other_tab["episode"]).to_have_count(2)
    expect(other_tab["episode-1"]).to_contain_text("self-terminated")
    added, moved = review.table("episodes").itertuples()
    assert (added.onset_s, added.end_s, added.termination) == (3, 8.5, "shocked")
    assert (moved.end_s, moved.initiation) == (end_s, "spontaneous")
    report = review.report()
    for words in ("self-terminated", "spontaneous", "5.5 s", f"{end_s - moved.onset_s:.1f} s"):
        assert words in report

    screen["edit-episode-1"].click()
    screen["form-reject"].click()
    review.applied()
    expect(screen["episode"]).to_have_count(1)
    assert "self-terminated" not in review.report()
    other_tab.press("Control+z")
    review.applied(-1)
    other_tab.leave()
    expect(screen["episode"]).to_have_count(2)
    screen.press("Control+y")
    review.applied()
    assert list(review.table("episodes")["onset_s"]) == [3]

    screen.press("a")
    review.fill(kind="tachycardia", onset_s=30, end_s=35, morphology="monomorphic")
    review.applied()
    expect(screen["tachycardia"]).to_contain_text("5.0 s · monomorphic")
    assert list(review.table("tachycardias")["onset_s"]) == [30]


def test_marks_are_moved_beats_rejected_and_a_lead_excluded(review):
    before, phases = review.table("beats"), review.table("phases")
    beat = review.beat_near(7)
    screen = review.open(beat["t_s"], "repolarization")

    def t_end_shifts_ms():
        return 1000 * (review.table("beats")["t_end_s"] - before["t_end_s"])

    screen.drag("mark-t_end_s", 25)
    review.applied()
    shifts = t_end_shifts_ms()
    assert list(shifts.index[shifts.abs() > 1]) == [beat.name]
    assert shifts[beat.name] > 15
    corrected_ms = review.beat_near(7)["tpeak_tend_ms"]
    assert corrected_ms > beat["tpeak_tend_ms"] + 15
    expect(screen["value-tpeak_tend_ms"]).to_have_text(f"{corrected_ms:.0f}")
    screen.press("Control+z")
    review.applied(-1)
    expect(screen["value-tpeak_tend_ms"]).to_have_text(f"{beat['tpeak_tend_ms']:.0f}")

    screen["beat-reach"].select_option("phase")
    # A mark takes no key until its last move, and the undoing that followed, are seen through.
    expect(screen["mark-t_end_s"]).to_have_attribute("aria-busy", "false")
    screen.press("k", *["Shift+ArrowRight"] * 4)
    expect(screen["mark-t_end_s"]).to_have_text("+20 ms")
    screen.press("Enter")
    review.applied()
    shifts = t_end_shifts_ms().dropna()
    assert shifts[before["phase"] == "Control"].median() == pytest.approx(20, abs=1)
    assert shifts[before["phase"] == "Drug"].abs().max() < 1

    by_lead = review.table("beat_leads").set_index(["beat", "lead"])["t_peak_s"]
    screen["beat-reach"].select_option("beat")
    screen["beat-lead"].select_option("V2")
    expect(screen["beat-leads"]).to_have_value("one")
    screen.redraw()
    screen["mark-t_peak_s"].focus()
    screen.press("Shift+ArrowLeft", "Shift+ArrowLeft", "Enter")
    review.applied()
    moved = review.table("beat_leads").set_index(["beat", "lead"])["t_peak_s"] - by_lead
    assert dict(moved[moved.abs() > 1e-3]) == {(beat["beat"], "V2"): pytest.approx(-0.01, abs=1e-3)}

    # Faster than the page can follow: R must wait for the steps before it.
    screen.press(".", ".", ",", "r")
    review.applied()
    expect(screen["beat-caption"]).to_contain_text("rejected")
    screen["beat-many"].click()
    review.fill(from_s=17, to_s=20)
    review.applied()
    after = review.table("beats")
    expected = before["t_s"].between(17, 20) | (before.index == beat.name + 1)
    assert list(after["reason"] == "rejected") == list(expected)

    screen.show("torso")
    screen["electrode-lead"].select_option("V3")
    screen.press("x")
    review.fill(from_s=5, to_s=9)
    review.applied()
    expect(screen["electrode-state"]).to_contain_text("V3 ✕ left out")
    n_leads = review.table("windows").set_index("t_s")["n_leads"]
    assert n_leads[7.0] == n_leads[15.0] - 1
    screen["electrode-lead"].select_option("V6")
    screen.press("x", "Enter")
    review.applied()
    assert review.table("windows").set_index("t_s")["n_leads"][15.0] == n_leads[15.0] - 1

    median_ms = review.table("phases")["tpeak_tend_ms"][0]
    assert median_ms > phases["tpeak_tend_ms"][0] + 10
    report = review.report()
    for words in (f"{median_ms:.0f}", "V3", "V6"):
        assert words in report


def test_phases_notes_the_baseline_and_attempts_are_corrected(review):
    events = review.table("events").groupby("kind")["t_s"].last()
    screen = review.open(14)
    screen.drag("vf-traces-phase-2", PX_PER_S)
    review.applied()
    assert review.table("phases")["start_s"][1] == pytest.approx(events["phase"] + 1, abs=0.03)
    screen["vf-trends-baseline-1"].dblclick()
    review.fill(t_s=9)
    review.applied()
    screen.show("repolarization")
    screen["edit-phase-2"].click()
    review.fill(name="=Dof <b>")
    review.applied()
    expect(screen["phase"]).to_contain_text("Phase: ")
    expect(screen["phases"]).to_contain_text("=Dof <b>")

    screen.show("log")
    screen["edit-note"].click()
    review.fill(text="second bolus", t_s=18)
    review.applied()
    screen.press("n")
    review.fill(text="electrode pressed")
    review.applied()
    screen["attempts"].get_by_test_id("attempt").click()
    review.fill(outcome="sustained_vt")
    review.applied()
    expect(screen["attempts"]).to_contain_text("no VF from S2")

    events = review.table("events").query("kind in ('note', 'baseline')").sort_values("t_s")
    assert list(events["t_s"]) == pytest.approx([9, 14, 18], abs=0.1)
    assert list(review.table("attempts")["outcome"]) == ["sustained_vt"]
    report = review.report()
    for words in ("=Dof <b>", "second bolus", "electrode pressed"):
        assert words in report
    assert "Drug" not in report


def test_the_list_shows_what_no_longer_fits_and_a_faulty_file(review):
    screen = review.open(5, "corrections")
    file = review.folder / "corrections.toml"
    file.write_text("version = 1\n[[episode]]\nat_s = 5.0\nreject = true\n", encoding="utf-8")
    expect(screen["correction"]).to_contain_text("⚠")
    expect(screen["corrections-detail"]).to_contain_text("1 no longer fitting")
    screen["correction-remove"].click()
    review.applied(0)
    wait_until(lambda: not file.exists() or "at_s" not in file.read_text("utf-8"), "its removal")

    file.write_text("version = 1\n[[episode]]\nonset = 3\n", encoding="utf-8")
    expect(screen["corrections"]).to_have_text("✕ Not applied")
    expect(screen["made"]).to_contain_text("onset")
