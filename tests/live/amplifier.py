"""An LSL sender that behaves like the BioSemi app, and misbehaves on request.

It is written on plain pylsl, apart from the product. Its channels are a trigger, the leads, any
extras, and last a counter of the samples taken. It runs as a process of its own, so that it can
be killed or frozen, and takes one order a line on its standard input.
"""

import json
import os
import queue
import subprocess
import sys
import threading
import time
import uuid
from pathlib import Path

import numpy as np

PUSH_S = 0.013
JITTER_S = 0.004
# The counter starts again here, while float32 still holds it exactly.
COUNTER_WRAP = 2**24


class Amplifier:
    """`signal` is a .npy file of (samples, leads) in µV to play in a loop; by default, beats."""

    def __init__(self, name=None, n_leads=8, fs=500, n_aux=0, signal=None, source_id=None):
        self.name = name or f"amp-{uuid.uuid4().hex[:8]}"
        self.fs = fs
        self.source_id = source_id or uuid.uuid4().hex
        setup = [self.name, n_leads, fs, n_aux, signal and str(signal), self.source_id]
        self.process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__), json.dumps(setup)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert self.process.stdout.readline() == "ready\n"

    def order(self, *words):
        """drop SECONDS, shift SECONDS (the clock), late SECONDS, fill VALUE SECONDS, mark TEXT,
        lag SECONDS (samples are sent so long after their true stamps), burst SECONDS (they are
        sent that much at a time, each stamped as it is sent).

        Returns the counter's value at which it took effect.
        """
        print(*words, file=self.process.stdin, flush=True)
        return int(self.process.stdout.readline())

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.returncode is None:
            self.kill()


def beats_uv(n_leads, fs, n_beats=20, rr_s=0.5):
    """A QRS and a T wave that differ from lead to lead, with offsets and a little noise."""
    t_s = np.arange(round(n_beats * rr_s * fs))[:, None] / fs % rr_s
    angle = np.linspace(0, 5, n_leads)
    qrs = np.exp(-(((t_s - 0.1 - 0.004 * np.sin(angle)) / 0.012) ** 2))
    t_wave = 0.3 * np.exp(-(((t_s - 0.32 - 0.01 * np.sin(angle)) / 0.04) ** 2))
    gain = np.copysign(0.5 + np.abs(np.cos(angle)), np.cos(angle))
    noise = np.random.default_rng(0).normal(0, 3, qrs.shape)
    return (1000 * (qrs + t_wave) * gain + 5000 * np.sin(7 * angle) + noise).astype(np.float32)


def _outlets(pylsl, name, n_leads, fs, n_aux, source_id):
    channels = [
        ("Trig1", "Trigger"),
        *((f"A{i + 1}", "EEG") for i in range(n_leads)),
        *((f"AUX{i + 1}", "AUX") for i in range(n_aux)),
        ("Counter", "counter"),
    ]
    info = pylsl.StreamInfo(name, "EEG", len(channels), fs, "float32", source_id)
    listed = info.desc().append_child("channels")
    for label, kind in channels:
        entry = listed.append_child("channel").append_child_value("label", label)
        entry.append_child_value("type", kind).append_child_value("unit", "microvolts")
    markers = pylsl.StreamInfo(f"{name}-stimulator", "Markers", 1, 0, "string", f"{source_id}-m")
    return pylsl.StreamOutlet(info), pylsl.StreamOutlet(markers)


def _read_orders(orders):
    for line in sys.stdin:
        orders.put(line.split())
    os._exit(0)


def _send(name, n_leads, fs, n_aux, signal, source_id):
    import pylsl

    leads = np.load(signal) if signal else beats_uv(n_leads, fs)
    outlet, markers = _outlets(pylsl, name, n_leads, fs, n_aux, source_id)
    orders, rng = queue.Queue(), np.random.default_rng(0)
    threading.Thread(target=_read_orders, args=(orders,), daemon=True).start()
    print("ready", flush=True)
    origin, sent = pylsl.local_clock(), 0
    shift_s = late_s = fill = fill_until = lag_s = burst_s = 0
    while True:
        time.sleep(PUSH_S)
        if not orders.empty():
            order, *values = orders.get()
            print(sent, flush=True)
            if order == "drop":
                sent += round(float(values[0]) * fs)
            elif order == "shift":
                shift_s += float(values[0])
            elif order == "late":
                late_s = float(values[0])
            elif order == "lag":
                lag_s = float(values[0])
            elif order == "burst":
                burst_s = float(values[0])
            elif order == "fill":
                fill, fill_until = float(values[0]), sent + float(values[1]) * fs
            elif order == "mark":
                markers.wait_for_consumers(60)
                markers.push_sample([" ".join(values)], origin + sent / fs)
        counter = np.arange(sent, int((pylsl.local_clock() - lag_s - origin) * fs) + 1)
        if len(counter) <= burst_s * fs:
            continue
        chunk = np.zeros((len(counter), n_leads + n_aux + 2), np.float32)
        chunk[:, 1 : 1 + n_leads] = leads[counter % len(leads)]
        chunk[counter < fill_until, 1 : 1 + n_leads] = fill
        chunk[:, -1] = counter % COUNTER_WRAP
        sent += len(counter)
        stamp = origin + (sent - 1) / fs + shift_s + late_s + rng.uniform(-JITTER_S, JITTER_S)
        outlet.push_chunk(chunk, [stamp] * len(chunk) if burst_s else stamp)
        late_s = 0


if __name__ == "__main__":
    _send(*json.loads(sys.argv[1]))
