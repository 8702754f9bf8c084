"""A page in a browser, as the tests look at it."""

import base64
import io
import re

import numpy as np
from matplotlib.image import imread
from playwright.sync_api import expect

from tests.support import wait_until

SMALL_SCREEN = {"width": 1366, "height": 768}
STORE = "(await import('/assets/js/store.js')).store"
# In the page, since asking from here again and again would take the CPU that the page needs.
WAIT = """async () => {
    const store = %s;
    const { isSeeking } = await import('/assets/js/time/moment.js');
    const { overview } = await import('/assets/js/time/record.js');
    for (const end = Date.now() + 120_000; !(%s); ) {
        if (Date.now() > end) return false;
        await new Promise((resolve) => setTimeout(resolve, 20));
    }
    return true;
}"""
# False if it takes a reload: the page holds on to its preferences.
PUT_BACK = """() => {
    for (const dialog of document.querySelectorAll('dialog')) dialog.close();
    document.activeElement.blur();
    document.getElementById('toast').textContent = location.hash = '';
    return localStorage.length === 0;
}"""


class Screen:
    def __init__(self, browser, url):
        self.errors = []
        self.page = browser.new_page(viewport=SMALL_SCREEN)
        self.page.set_default_timeout(60_000)
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.goto(url)

    def __getitem__(self, name):
        return self.page.get_by_test_id(name)

    def start_afresh(self, url):
        self.errors.clear()
        self.leave()  # an address that differs only after the # would not be loaded anew
        self.page.goto(url)

    def leave(self):
        """An open page goes on drawing, at the cost of every later test."""
        if self.page.url.startswith("http"):
            self.page.evaluate("localStorage.clear()")
        self.page.goto("about:blank")

    def put_back(self):
        """Undo what a test did to the page, or else leave it."""
        if not self.page.evaluate(PUT_BACK):
            self.leave()

    def close(self):
        self.page.close()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def show(self, view):
        self[f"tab-{view}"].click()
        expect(self[f"view-{view}"]).to_be_visible()
        self.redraw()

    def answer_prompt(self, key, text):
        self.press(key)
        self["prompt-text"].fill(text)
        self.press("Enter")

    def cursor_s(self):
        parts = self["cursor"].inner_text().split(":")
        return sum(60**n * float(part) for n, part in enumerate(reversed(parts)))

    def expect_cursor(self, time_s, within_s=0.001):
        expect(self["cursor"]).to_have_text(re.compile(r"\.\d{3}$"))
        wait_until(lambda: abs(self.cursor_s() - time_s) <= within_s, f"the cursor at {time_s}")
        self.wait_for_moment()

    def drag(self, name, by_px):
        self[name].hover()
        box = self[name].bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + by_px, y, steps=3)
        self.page.mouse.up()

    def redraw(self):
        """Returns once the charts show all that the page has received."""
        self.page.evaluate("dispatchEvent(new Event('resize')); new Promise(requestAnimationFrame)")

    def saved(self, chart, *formats):
        """The files that a chart's Save button gives, in each of `formats`."""

        def offered():
            """A chart has nothing to save before it is drawn, or a map while the page lags."""
            self.redraw()
            self[f"{chart}-save"].click()
            return self["figure"].is_visible()

        wait_until(offered, "something to save")
        files = []
        for ending in formats:
            with self.page.expect_download() as download:
                self[f"figure-{ending}"].click()
            assert download.value.suggested_filename.endswith(f".{ending}")
            files.append(download.value.path())
        self["figure-close"].click()
        return files

    def store(self, expression):
        """The value of a script `expression` about the browser's copy of the run, `store`."""
        return self.page.evaluate(f"async () => {{ const store = {STORE}; return {expression}; }}")

    def wait_for(self, condition):
        """Returns once the script `condition` holds, and what it is about has been drawn."""
        assert self.page.evaluate(WAIT % (STORE, condition)), f"gave up waiting for {condition}"
        self.redraw()

    def wait_for_run(self, run):
        self.wait_for(f"store.setup && store.latest.window && store.status.run === '{run}'")

    def catch_up_with(self, monitor):
        """Wait for all that the scripted `monitor` has sent so far, and its present status."""
        self.wait_for(f"store.status.seq >= {monitor.statuses_sent}")

    def wait_for_moment(self):
        """The cursor shows its time at once; the numbers and charts are read afterwards."""
        self.wait_for("(overview() || !store.status.review) && !isSeeking()")

    def pixels(self, selector):
        """What a canvas holds: (rows, columns, RGB), from 0 to 255."""
        url = self.page.locator(selector).evaluate("canvas => canvas.toDataURL()")
        image = imread(io.BytesIO(base64.b64decode(url.partition(",")[2])))
        return np.round(255 * image[..., :3])

    def painted(self, selector, colour, tolerance=40):
        """Where a canvas is near one of the style sheet's colours: (rows, columns)."""
        script = f"getComputedStyle(document.documentElement).getPropertyValue('--{colour}')"
        rgb = list(bytes.fromhex(self.page.evaluate(script).strip()[1:]))
        return np.abs(self.pixels(selector) - rgb).max(axis=2) <= tolerance
