"""A small simulated run, and a command that serves it."""

import contextlib
import re
from pathlib import Path

import pandas as pd
from playwright.sync_api import expect

import torsoscope
from tests.dashboard.process import fetch
from tests.live.harness import Running
from tests.support import wait_until
from torsoscope.report import write_report
from torsoscope.runs import corrections
from torsoscope.simulation import simulate
from torsoscope.simulation.saving import save


def analysed(root):
    """Control, with its baseline at 11 s; a drug from 13 s; a note at 16 s; VF from about 26 s."""
    save(simulate(str(Path(__file__).with_name("review.toml")), seed=1), root / "heart.xdf")
    torsoscope.analyze_into(root / "run", root / "heart.xdf", per_lead=True)
    return root / "run"


@contextlib.contextmanager
def serving(*arguments, **options):
    with Running(*arguments, topics=("status",), **options) as running:
        wait_until(lambda: fetch(f"{running.url}alive"), "the page's server")
        yield running
        running.end()


class Review:
    def __init__(self, running, folder, screen):
        self.url, self.folder, self.screen = running.url, folder, screen
        self.count = 0

    def open(self, time_s, view="vf"):
        self.screen.start_afresh(f"{self.url}?t={time_s}#{view}")
        self.applied(0)
        self.screen.expect_cursor(time_s)
        return self.screen

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")

    def beat_near(self, time_s):
        beats = self.table("beats")
        return beats.loc[(beats["t_s"] - time_s).abs().idxmin()]

    def applied(self, more=1):
        """Wait until the page says that `more` corrections than before are in the tables."""
        self.count += more
        said = f"{self.count} corrections?" if self.count else "No corrections"
        expect(self.screen["corrections"]).to_have_text(re.compile(f"^{said}$"))
        expect(self.screen.page.locator(".handle[aria-busy=true]")).to_have_count(0)
        self.screen.wait_for_moment()

    def fill(self, **fields):
        """Fill in the open form, and save it."""
        for name, value in fields.items():
            field = self.screen[f"field-{name}"]
            if value is True:
                field.check()
            elif field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(value)
            else:
                field.fill(str(value))
        self.screen["form-save"].click()

    def report(self):
        """The words of the run's report, without its list of corrections."""
        page = self.screen.page.context.browser.new_page()
        page.goto(write_report(self.folder).as_uri())
        assert page.locator("#corrected").inner_text().startswith(f"{self.count} correction")
        page.locator("#corrections").evaluate("section => section.remove()")
        words = page.locator("body").inner_text()
        page.close()
        return words

    def reset(self):
        """Take every correction away, as a person could, and wait for the tables to follow."""
        if (self.folder / "corrections.toml").exists():
            (self.folder / "corrections.toml").unlink()
            corrections.apply(self.folder)
        self.count = 0
