"""Takes the manual's pictures, by following its walks in Chromium.

python -m tests.manual.pictures [first_rig] [induction] [drug_study] [review_and_export]
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.dashboard.reviewing import serving
from tests.dashboard.screen import Screen
from tests.manual.pages import ROOT, WALKS, commands
from tests.study.commands import command
from tests.support import CHROMIUM_FLAGS, TORSOSCOPE, find_chromium
from torsoscope.core.loopback import loopback_config

NUMBER = re.compile(r"\d")


def take(screen, name, settle_ms=1500, part=None):
    screen.page.mouse.move(0, 0)
    screen.page.wait_for_timeout(settle_ms)
    picture = Image.open(io.BytesIO((screen[part] if part else screen.page).screenshot())).convert(
        "RGB"
    )
    # A palette makes the file a third of the size.
    small = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


@contextlib.contextmanager
def page_of(browser, arguments, query=""):
    with serving(*arguments) as running:
        screen = Screen(browser, running.url + query)
        yield screen
        screen.close()


def first_rig(browser):
    simulate, _, monitor, _ = commands(WALKS / "first-rig.md")
    with contextlib.ExitStack() as stack:
        sender = stack.enter_context(subprocess.Popen([*TORSOSCOPE, *simulate]))
        stack.callback(sender.kill)
        screen = stack.enter_context(page_of(browser, monitor))
        expect(screen["status"]).to_have_text("LIVE")
        screen["setup-open"].click()
        screen["step-channels"].click()
        expect(screen["channel-span"].nth(1)).to_contain_text("V")
        take(screen, "channels", settle_ms=3000, part="setup")
        screen["step-electrodes"].click()
        screen["grid-start"].select_option("At the spine")
        screen["grid-place"].click()
        expect(screen["unlock-ecg12"]).to_have_attribute("data-has", "false")
        screen["ecg12-propose"].click()
        expect(screen["unlock-ecg12"]).to_have_attribute("data-has", "true")
        screen["rig-name"].fill("tank")
        take(screen, "electrodes", part="setup")


def induction(browser):
    (demo,) = commands(WALKS / "induction.md")
    with page_of(browser, demo) as screen:
        expect(screen["organization"]).to_have_text("disorganized")
        take(screen, "vf", settle_ms=500)
        expect(screen["episode-1"]).to_contain_text("shocked")
        screen["compare-1"].click()
        take(screen, "compare", part="comparison")


def drug_study(browser):
    simulate, review, _ = commands(WALKS / "drug-study.md")
    command(*simulate)
    with page_of(browser, review, "?t=145#repolarization") as screen:
        expect(screen["mark-t_end_s"]).to_be_visible()
        expect(screen["value-v_index_ms"]).to_have_text(NUMBER)
        take(screen, "drugs")


def review_and_export(browser):
    analyze, review, *_ = commands(WALKS / "review-and-export.md")
    command(*analyze)
    with page_of(browser, review, "?t=6#repolarization") as screen:
        expect(screen["mark-t_end_s"]).to_be_visible()
        screen["beat-reach"].select_option("phase")
        screen.press("k", *["Shift+ArrowRight"] * 4)
        take(screen, "marks")
        screen.press("Escape", "1", "e")
        expect(screen["vf-traces-episode-1-onset"]).to_be_visible()
        take(screen, "review", settle_ms=3000)
        screen["vf-trends-save"].click()
        take(screen, "figure")


def main(names):
    expect.set_options(timeout=120_000)
    walks = [first_rig, induction, drug_study, review_and_export]
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        sync_playwright() as playwright,
    ):
        shutil.copytree(ROOT / "streams", "streams")
        config = Path(folder, "lsl_api.cfg")
        config.write_text(loopback_config(f"pictures-{uuid.uuid4().hex}"))
        os.environ.update(LSLAPICFG=str(config), PYTHONPATH=os.pathsep.join(sys.path))
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        for walk in walks:
            if not names or walk.__name__ in names:
                walk(browser)


if __name__ == "__main__":
    main(sys.argv[1:])
