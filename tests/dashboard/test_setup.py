"""From a bare outlet to a saved rig and two recorded hearts, without leaving the page."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.process import fetch
from tests.live.amplifier import Amplifier
from tests.live.harness import Running, recorded, table
from tests.support import wait_until

pytestmark = pytest.mark.thorough

# As beyond loopback.
TOKEN = {"TORSOSCOPE_TOKEN": "secret"}


def answer(screen, question, yes):
    expect(screen["sure-title"]).to_contain_text(question)
    screen["sure-yes" if yes else "sure-no"].click()


def from_elsewhere(monitor, command, kind, **entry):
    """As a second screen would."""
    assert monitor.command(command, kind=kind, entry=entry, token="secret")["ok"]


def channel(screen, label):
    return screen.page.locator(f'[data-testid="channel"][data-label="{label}"]')


def choose_the_stream(screen, name):
    expect(screen["waiting-detail"]).to_contain_text("2 signal streams")
    screen["waiting-setup"].click()
    row = screen["setup-streams"].get_by_role("row").filter(has_text=name)
    row.get_by_test_id("stream-choose").click()
    expect(row).to_contain_text("In use")
    expect(screen["step-channels"]).to_contain_text("256 of 281 are leads")


def set_up_the_rig(screen, monitor):
    expect(screen["unlock-ecg12"]).to_contain_text("Assign RA, LA, LL, V1")
    screen["step-channels"].click()
    lead = channel(screen, "A1")
    # The sender's first lead has a QRS of 1.5 mV.
    expect(lead.get_by_test_id("channel-span")).to_have_text(re.compile(r"^1\.5\d? mV"))
    assert screen.painted('[data-label="A1"] canvas', "trace", 80).any(axis=1).mean() > 0.7
    lead.get_by_test_id("channel-unit").fill("mV")
    screen.press("Enter")
    expect(lead.get_by_test_id("channel-span")).to_have_text(re.compile(r"^1\.5\d? V"))
    lead.get_by_test_id("channel-unit").fill("furlongs")
    screen.press("Enter")
    expect(screen["setup-error"]).to_contain_text("'furlongs' is no unit of voltage")
    lead.get_by_test_id("channel-unit").fill("")
    screen.press("Enter")
    channel(screen, "Trig1").get_by_test_id("channel-role").select_option("ignore")
    expect(channel(screen, "Trig1")).to_contain_text("your choice")

    screen["step-electrodes"].click()
    expect(screen["grid-columns"]).to_have_value("32")
    screen["grid-place"].click()
    expect(screen["unlock-sides"]).to_contain_text("128 leads on the left, 128 on the right")
    screen.page.locator('[data-testid="electrode"][data-label="A25"]').click()
    expect(screen["ecg12-RA"]).to_have_value("A25")
    screen["ecg12-propose"].click()
    expect(screen["unlock-ecg12"]).to_have_attribute("data-has", "true")

    screen["step-heart"].click()
    screen["preset-pig"].click()
    expect(screen["step-heart"]).to_contain_text("Pig")
    screen["threshold-ndi_pct"].fill("1.25")
    screen.press("Enter")
    expect(screen["setup-thresholds"]).to_contain_text("typed on the page")
    screen["thresholds-file"].set_input_files(__file__)
    expect(screen["setup-error"]).to_contain_text("test_setup.py")
    # A refusal that has been read does not stand in the way.
    read_at = screen.page.evaluate("performance.now() + 1100")
    screen.page.wait_for_function("at => performance.now() > at", arg=read_at)
    screen["setup-apply"].click()
    answer(screen, "Use this rig now?", yes=False)
    from_elsewhere(monitor, "rig", "preset", preset="dog")
    expect(screen["step-heart"]).to_contain_text("Dog")
    screen["rig-name"].fill("Our tank")
    screen["setup-save"].click()
    answer(screen, "Use this rig now?", yes=True)
    expect(screen["setup"]).to_be_hidden()


def test_from_a_bare_outlet_to_two_recorded_hearts(open_screen, tmp_path):
    with (
        Amplifier(n_leads=256, n_aux=23, fs=512) as amplifier,
        Amplifier() as neighbours,
        Running("monitor", cwd=tmp_path, env=TOKEN, topics=("status", "window")) as monitor,
    ):
        address = monitor.url.partition("/?")[0]
        wait_until(lambda: fetch(f"{address}/alive"), "the page's server")
        assert fetch(f"{address}/saved/0/report")[0] == 401
        assert "token" in monitor.command("run", kind="stop")["error"]
        screen = open_screen(monitor.url)
        choose_the_stream(screen, amplifier.name)
        neighbours.kill()
        expect(screen["rig-strip"]).to_contain_text("no torso map and no 12-lead ECG")
        set_up_the_rig(screen, monitor)

        expect(screen["rig-strip"]).to_be_hidden()
        expect(screen["value-ecg12_entropy_bits"]).to_have_text(re.compile(r"\d"))
        screen.wait_for("store.traces.ecg12?.nLeads === 12")
        assert screen.store("store.setup.surface.filter((e) => e.position_mm).length") == 256

        screen["runs-open"].click()
        screen["this-subject"].fill("Pig 1")
        screen["this-submit"].click()
        expect(screen["runs-open"]).to_have_text("Pig 1")
        screen["run-toggle"].click()
        answer(screen, "Stop recording “Pig 1”?", yes=False)
        screen["run-toggle"].click()
        answer(screen, "Stop recording", yes=True)
        expect(screen["run-strip"]).to_contain_text("NOT RECORDING.✓ “Pig 1” was saved.")

        screen["run-strip-start"].click()
        screen["next-subject"].fill("../Pig <b>2</b>")
        screen["run-with-held"].check()
        screen["next-submit"].click()
        expect(screen["recording"]).to_contain_text(re.compile("Recording|Disk low"))
        monitor.run_for(1)
        # The rest needs no signal, whose analysis and drawing are most of this test's cost.
        amplifier.kill()

        links = screen["run-strip"].get_by_role("link")
        # Reports give way to everything else on the machine.
        expect(links).to_have_text(["Report", "Review"], timeout=600_000)
        report = address + links.first.get_attribute("href")
        assert "<b>Pig 1</b>" in screen.page.request.get(report).text()
        with screen.page.expect_popup(timeout=300_000) as opened:
            links.last.click()
        expect(opened.value.get_by_test_id("status")).to_have_text("REVIEW")
        expect(opened.value.get_by_test_id("status-detail")).to_contain_text("Pig-1")
        opened.value.close()

        screen["runs-open"].click()
        screen["next-subject"].fill("Pig 3")
        from_elsewhere(monitor, "run", "stop")
        expect(screen["next-submit"]).to_have_text("Start recording")
        expect(screen["next-subject"]).to_have_value("Pig 3")

        assert monitor.end() == 0
        expect(screen["ended-runs"]).to_contain_text("“../Pig <b>2</b>” was saved.")
        expect(screen["stale-banner"]).to_be_hidden()
        with screen.page.expect_popup() as opened:
            screen["ended-report"].click()
        expect(opened.value.locator("h1")).to_be_visible()

    runs = tmp_path / "runs"
    rig = tomllib.loads((runs / "rigs" / "Our-tank.toml").read_text("utf-8"))
    assert (rig["stream"], rig["preset"]) == (amplifier.name, "dog")
    assert rig["channels"] == {"ignore": ["Trig1"]}

    folders = sorted(path.parent for path in runs.glob("*/run.json"))
    assert [folder.name[17:] for folder in folders] == ["", "_Pig-1", "_Pig-b-2-b"]
    for folder, subject in zip(folders[1:], ("Pig 1", "../Pig <b>2</b>")):
        info = json.loads((folder / "run.json").read_text("utf-8"))
        assert (info["subject"], info["complete"], info["ecg12"]) == (subject, True, True)
        assert info["thresholds"]["ndi_pct"]["threshold"] == 1.25
        assert Path(folder / info["recording"]).exists()
        assert any(row["ecg12_ndi_pct"] for row in table(folder, "windows"))
    counter = [s["time_series"][:, -1] for f in folders for s in recorded(f, amplifier.name)]
    assert set(np.diff(np.concatenate(counter))) == {1}
