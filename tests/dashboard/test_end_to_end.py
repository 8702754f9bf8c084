"""From a real LSL outlet, through the monitor, to the page and back."""

from playwright.sync_api import expect

from tests.dashboard.process import fetch
from tests.live.amplifier import Amplifier
from tests.live.harness import Running, table
from tests.support import wait_until

MARKUP = '<img src=x onerror="document.body.remove()"> <b>bold</b>'
FORMULA = "=SUM(1,2)"


def test_values_change_notes_stay_text_and_then_the_page_is_stale(open_screen, tmp_path):
    with (
        Amplifier() as amplifier,
        Running("monitor", "--stream", amplifier.name, "--out", tmp_path / "run") as monitor,
    ):
        monitor.state("LIVE")
        wait_until(lambda: fetch(f"{monitor.url}alive"), "the page's server")
        screen = open_screen(monitor.url)
        expect(screen["status"]).to_have_text("LIVE")
        expect(screen["pace"]).to_have_text("120 bpm")
        seen = set()

        def numbers_seen():
            seen.add(screen["value-entropy_bits"].inner_text())
            return {text for text in seen if text[:1].isdigit()}

        wait_until(lambda: len(numbers_seen()) > 1, "the entropy to change")

        screen.show("leads")
        screen.press("x")
        expect(screen["good-leads"]).to_have_text("7 / 8")
        expect(screen["leads-toggle"]).to_contain_text("Restore")
        screen.press("x")
        expect(screen["good-leads"]).to_have_text("8 / 8")

        screen.show("log")
        for note in (MARKUP, FORMULA):
            screen.answer_prompt("n", note)
            expect(screen["events"].get_by_role("cell", name=note, exact=True)).to_be_visible()
            expect(screen["prompt"]).to_be_hidden()
        expect(screen["events"].locator("img, b")).to_have_count(0)

        # A browser that was not there then reads the past from the recording.
        late = open_screen(f"{monitor.url}?t=2#torso")
        late.expect_cursor(2)
        expect(late["status"]).to_have_text("REVIEW")
        expect(late["electrode-values"]).to_contain_text("bits")
        late.press("Escape")
        expect(late["status"]).to_have_text("LIVE")

        screen.show("vf")
        amplifier.kill()
        expect(screen["status"]).to_have_text("STALE")
        expect(screen["value-entropy_bits"]).to_have_text("—")
        assert monitor.end() == 0

    notes = [row["text"] for row in table(tmp_path / "run", "events") if row["kind"] == "note"]
    assert notes == [MARKUP, f"'{FORMULA}"]
