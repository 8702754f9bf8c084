"""The soak's faults. Each lasts a while, and is over when its method returns."""

import contextlib
import signal
import time
from pathlib import Path

import psutil

from tests.live.recording.disks import order

# Longer than the recorder's memory lasts at 281 channels.
LONG_OUTAGE_S = 200


class Mishaps:
    """`chance` is a seeded `random.Random`; `restart` gives the amplifier again after a kill."""

    def __init__(self, monitor, amplifier, restart, folder, chance):
        self.amplifier = amplifier
        # From a disk's fault to the status that owns up to it, or names another file.
        self.noticed_s = []
        self.marks = []
        self._monitor, self._restart, self._chance = monitor, restart, chance
        self._orders, self._run, self._spare = folder / "faults", folder / "run", folder / "spare"

    def shuffled(self):
        """Each kind once, by name."""
        faults = ("stuck", "stuck-sync", "slow", "full", "gone")
        kinds = {f"disk {fault}": lambda fault=fault: self._disk(fault) for fault in faults}
        kinds |= {
            "both disks out": lambda: self.both_disks(self._chance.uniform(3, 15)),
            "table locked": self._lock,
            "samples dropped": lambda: self.amplifier.order("drop", self._chance.uniform(0.2, 3)),
            "samples NaN": lambda: self.amplifier.order("fill", "nan", self._chance.uniform(0, 2)),
            "markers": self._mark,
            "sender frozen": lambda: self._freeze(self.amplifier.process),
            "sender killed": self._kill_sender,
            "monitor frozen": lambda: self._freeze(self._monitor.process),
            "page killed": lambda: self._kill("torsoscope_dashboard"),
            "review killed": lambda: self._kill("torsoscope.review"),
        }
        return self._chance.sample(list(kinds.items()), len(kinds))

    def both_disks(self, seconds=LONG_OUTAGE_S):
        faults = (self._chance.choice(("stuck", "full", "gone")) for _ in range(2))
        self._fail(dict(zip((self._run, self._spare), faults)), seconds)

    def _disk(self, fault):
        file = Path(self._monitor.messages["status"][-1]["recording"]["file"])
        in_use = self._run if file.is_relative_to(self._run) else self._spare
        self._fail({in_use: fault}, self._chance.uniform(4, 20), timed=fault != "slow")

    def _lock(self):
        name = self._chance.choice(("phases.csv", "episodes.csv", "run.json"))
        self._fail({self._run / name: "locked"}, self._chance.uniform(3, 20), timed=False)

    def _fail(self, faults, seconds, timed=True):
        statuses = self._monitor.messages["status"]
        seen, file = len(statuses), statuses[-1]["recording"]["file"]
        order(self._orders, faults)
        began = time.time()
        time.sleep(seconds)
        order(self._orders, {})
        if timed:
            states = ((s["wall"], s["recording"]) for s in statuses[seen:])
            told = (at for at, now in states if now["state"] == "failed" or now["file"] != file)
            self.noticed_s.append(next(told, time.time()) - began)

    def _mark(self):
        for _ in range(self._chance.randint(1, 8)):
            self.marks.append(f"S{len(self.marks)}")
            self.amplifier.order("mark", self.marks[-1])

    def _freeze(self, process):
        process.send_signal(signal.SIGSTOP)
        time.sleep(self._chance.uniform(0.5, 8))
        process.send_signal(signal.SIGCONT)

    def _kill_sender(self):
        self.amplifier.kill()
        time.sleep(self._chance.uniform(0, 5))
        self.amplifier = self._restart()

    def _kill(self, module):
        for child in self._monitor.children():
            with contextlib.suppress(psutil.Error):
                if module in child.cmdline():
                    child.kill()
