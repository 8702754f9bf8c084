"""A stand-in for the monitor: it speaks docs/reference/messages.md over ZeroMQ, as told."""

import math
import threading
import time
import uuid
from collections import Counter

import msgspec
import numpy as np
import zmq

from torsoscope.core.montage import ECG12_LEADS

FS = 500
TICK_S = 0.05
# Each turn sends a status and this many ticks. Frames are most of what an open page costs.
TICKS_PER_TURN = 3
# Every lead shows this sine, so that speed and gain can be measured on the screen.
SINE_HZ, SINE_MV = 2.0, 0.5


def floats(values):
    return np.asarray(values, "<f4").tobytes()


def marker(column, label, unit, table, featured=None, **others):
    plain = {"min_leads": 1, "decimals": 2, "per_lead": False, "invasive": False, "paper": ""}
    named = {"column": column, "label": label, "unit": unit, "meaning": f"What {label} means"}
    return plain | named | {"table": table, "featured": featured} | others


def threshold(value, direction, **others):
    plain = {"origin": "Derived from a table", "caution": ""}
    rates = {"auc": 0.9, "sensitivity": 0.8, "specificity": 0.7}
    return plain | rates | {"threshold": value, "direction": direction} | others


def electrode(label, position_mm=None, **others):
    plain = {"side": "", "group": "", "region": "", "ecg12": ""}
    return plain | {"label": label, "position_mm": position_mm} | others


def torso_electrodes():
    """Three rings of eight, from the top; each starts at the front and turns to the left."""
    turns = np.radians(np.arange(0, 360, 45))
    return [
        electrode(f"{ring}{n + 1}", [150 * float(np.sin(turn)), -100 * float(np.cos(turn)), z_mm])
        for ring, z_mm in zip("ABC", (100, 0, -100), strict=True)
        for n, turn in enumerate(turns)
    ]


MARKERS = [
    marker("ndi_pct", "NDI", "%", "window", 1, per_lead=True, min_leads=4),
    marker("amplitude_mv", "Amplitude", "mV", "window", 2, per_lead=True),
    marker("ecg12_ndi_pct", "NDI, 12-lead", "%", "window", 1),
    marker("tpeak_tend_ms", "Tpeak-Tend", "ms", "beat", 1, per_lead=True, decimals=0),
    marker("qt_ms", "QT", "ms", "beat", decimals=0),
    marker("gradient_ms", "Gradient", "ms", "beat", 1, invasive=True, decimals=0),
    marker("rt_ms", "Repolarization time", "ms", "beat", invasive=True, per_lead=True),
]
THRESHOLDS = {
    "ndi_pct": threshold(1.08, "above"),
    "amplitude_mv": threshold(0.51, "below", caution="fits poorly"),
    "ecg12_ndi_pct": threshold(0.91, "above"),
}


class ScriptedMonitor:
    """While `flowing` it sends traces, and `window` and `beat` again and again, in real time.

    Change those, `setup` or `status` at will. While not `heard` it sends nothing at all.
    """

    def __init__(self):
        self._context = zmq.Context()
        self._out, self._requests = self._context.socket(zmq.PUB), self._context.socket(zmq.REP)
        self._out.sndhwm = 0  # or a long `skip` would lose messages
        self.endpoint = f"tcp://127.0.0.1:{self._out.bind_to_random_port('tcp://127.0.0.1')}"
        self._command_port = self._requests.bind_to_random_port("tcp://127.0.0.1")
        self._lock = threading.RLock()
        self._sent = Counter()
        self._stop = threading.Event()
        self.new_run()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def new_run(self, *, flowing=True):
        """It begins with a window and a beat, at 0.1 s."""
        with self._lock:
            self.heard, self.flowing = True, flowing
            self.answers = {}  # by command; any other is simply done
            self.commands, self.history = [], []
            self._ticks = 0
            self.window = {"ndi_pct": 2.5, "amplitude_mv": 0.3, "ecg12_ndi_pct": 1.5}
            self.window |= {"rhythm": "beats", "organization": "", "heart_rate_bpm": 72.0}
            self.beat = {"tpeak_tend_ms": 80.0, "qt_ms": 400.0, "kind": "normal"}
            self.setup = {
                "segment": 1,
                "stream": {"name": "Tank", "source": "LSL", "fs": 2000, "n_channels": 25},
                "surface": torso_electrodes(),
                "invasive": [],
                "ecg12": ECG12_LEADS,
                "reference": "average",
                "notes": [],
                "settings": {"preset": "pig", "raw": False, "highpass_hz": 1.0},
                "markers": MARKERS,
                "thresholds": THRESHOLDS,
            }
            self.status = {"run": uuid.uuid4().hex, "state": "LIVE", "detail": "", "visible": None}
            self.status |= {"latency_ms": 62.0, "bad_leads": {}, "phase": "", "site": ""}
            self.status |= {"recording": {"state": "off"}, "problems": [], "replay": None}
            self.skip(2 * TICK_S)

    @property
    def t_s(self):
        return round(self._ticks * TICK_S, 2)

    @property
    def statuses_sent(self):
        with self._lock:
            return self._sent["status"]

    def publish(self, topic, message, *, lost=False):
        """A `lost` message reaches the history, but no subscriber."""
        with self._lock:
            message = message | {"v": message.get("v", 1), "seq": self._sent[topic]}
            self._sent[topic] += 1
            if topic != "status":
                self.history.append((topic, message))
            if not lost:
                self._out.send_multipart([topic.encode(), msgspec.msgpack.encode(message)])

    def event(self, kind, text="", **options):
        self.publish("event", {"t_s": self.t_s, "kind": kind, "text": text}, **options)

    def episode(self, **fields):
        unknown = ("end_s", "disorganized_s", "s1s2_ms", "vf_start_s", "vf_end_s")
        row = {"episode": 1, "onset_s": self.t_s, "initiation": "spontaneous", "termination": ""}
        self.publish("episode", dict.fromkeys(unknown) | row | {"detected_s": 0.0} | fields)

    def skip(self, seconds):
        """Send that much signal at once, after the status and setup that it belongs to."""
        with self._lock:
            self._report()
            for _ in range(round(seconds / TICK_S)):
                self._tick()

    def close(self):
        self._stop.set()
        self._thread.join()
        self._context.destroy(linger=0)

    def _run(self):
        turn_s, due = TICKS_PER_TURN * TICK_S, time.monotonic()
        while not self._stop.is_set():
            if self._requests.poll(max(0, math.ceil(1000 * (due - time.monotonic())))):
                self._answer(msgspec.msgpack.decode(self._requests.recv()))
            if time.monotonic() >= due:
                due = time.monotonic() + turn_s
                with self._lock:
                    if self.heard:
                        self.skip(turn_s if self.flowing else 0)

    def _answer(self, request):
        with self._lock:
            if request["command"] == "history":
                answer = {"ok": True, "messages": self.history}
            else:
                self.commands.append(request)
                answer = self.answers.get(request["command"], {"ok": True})
            self._requests.send(msgspec.msgpack.encode(answer))

    def _report(self):
        clocks = {"t_s": self.t_s, "clock": time.monotonic(), "wall": time.time()}
        self.publish("status", clocks | self.status | {"commands": self._command_port})
        if self.setup:
            self.publish("setup", self.setup)

    def _tick(self):
        n = round(TICK_S * FS)
        sine = SINE_MV * np.sin(2 * np.pi * SINE_HZ * (self.t_s + np.arange(n) / FS))
        counts = {name: len(self.setup[name] or ()) for name in ("surface", "ecg12", "invasive")}
        signals = {name: floats(np.repeat(sine, count)) or None for name, count in counts.items()}
        when = {"t_s": self.t_s, "fs": FS, "n": n, "lsl_time": time.monotonic()}
        self.publish("trace", when | signals)
        self._ticks += 1
        if self._ticks % 2 == 0:
            self.publish("window", {"t_s": self.t_s} | self.window)
        if self._ticks % 10 == 2 and self.beat:
            self.publish("beat", {"t_s": self.t_s, "beat": self._ticks // 10} | self.beat)
