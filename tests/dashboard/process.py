"""The page's process, started as the monitor starts it."""

import os
import subprocess
import sys
import urllib.error
import urllib.request

from tests.support import free_port, wait_until

AS_THE_MONITOR_DOES = ("-m", "torsoscope_dashboard")
# A loaded machine looks like a slow link, and would be sent packed samples and thinned rows.
NEVER_SAVING = (
    "-c",
    "from torsoscope.core.link import allowance; allowance.TARGET_S = 3600\n"
    "from torsoscope_dashboard.__main__ import main; main()",
)


def fetch(url, data=None, **headers):
    """The status and body of an answer, whatever the status; None if nothing listens."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(urllib.request.Request(url, data, headers), timeout=60) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as refusal:
        with refusal:
            return refusal.code, refusal.read().decode()
    except OSError:
        return None


class PageProcess:
    def __init__(self, endpoint, token="", launcher=AS_THE_MONITOR_DOES):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self._endpoint, self._token, self._launcher = endpoint, token, launcher
        self.start()

    def start(self):
        options = ["--connect", self._endpoint, "--port", str(self.port), "--parent"]
        self.process = subprocess.Popen(
            [sys.executable, *self._launcher, *options],
            stdin=subprocess.PIPE,
            env=os.environ | {"TORSOSCOPE_TOKEN": self._token},
        )
        wait_until(lambda: fetch(f"{self.url}alive"), "the page's server")

    def close(self):
        self.process.kill()
        self.process.communicate()
