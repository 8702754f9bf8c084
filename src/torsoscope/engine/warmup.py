"""Compiles every kernel, or loads it from the cache, before any data flows."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np
from numba.core import event

from torsoscope.core.analysis import Analysis
from torsoscope.core.arrays import Floats
from torsoscope.core.montage import Electrode, Montage
from torsoscope.core.settings import Settings
from torsoscope.core.stream import Action, Channel, StreamDescription
from torsoscope.engine.engine import Engine
from torsoscope.engine.rhythm.repetition import repetition

FS = 500
N_SURFACE, N_SOCK = 12, 4
RR_S = 0.5
# Enough like beats for every kernel that needs a run of them.
N_BEATS = 24


def warm_up(progress: Callable[[str], None] | None = None) -> None:
    """Run a made-up recording through an engine. `progress` hears of each compilation."""
    with report_compiling(progress or (lambda _: None)):
        engine = Engine(_description(), Analysis(Settings(t_end="tangent")))
        beat = _beat()
        rng = np.random.default_rng(0)
        for number in range(N_BEATS):
            chunk = beat * rng.normal(1, 0.02) + rng.normal(0, 0.002, beat.shape)
            if number == N_BEATS - 2:
                chunk[40] += 5  # a pacing spike
            engine.feed(chunk.astype(np.float32) if number % 2 else chunk)
            if number == N_BEATS // 2:
                engine.feed(Action("baseline"))
        engine.finish()
        repetition(beat)  # only VT and VF reach it


def report_compiling(progress: Callable[[str], None]) -> AbstractContextManager[None]:
    """While this is entered, `progress` is told in words of each kernel that is compiled."""
    return event.install_listener("numba:compile", _Reporter(progress))


class _Reporter(event.Listener):
    def __init__(self, progress: Callable[[str], None]) -> None:
        self._progress = progress
        self._count = 0

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if module.startswith("torsoscope"):
            self._count += 1
            self._progress(f"compiling kernel {self._count} ({module.rpartition('.')[2]})")

    def on_end(self, ended: event.Event) -> None:
        pass


def _description() -> StreamDescription:
    electrodes = tuple(
        Electrode(
            f"E{i}",
            position_mm=(5.0 * i, 0.0, 0.0),
            side="left" if i % 2 else "right",
            group="" if i < N_SURFACE else "sock",
        )
        for i in range(N_SURFACE + N_SOCK)
    )
    channels = tuple(Channel(electrode.label, unit="mV") for electrode in electrodes)
    return StreamDescription("warm-up", FS, channels, montage=Montage(electrodes))


def _beat() -> Floats:
    """(samples, leads): a QRS and a T wave that differ a little from lead to lead."""
    t_s = np.arange(round(RR_S * FS))[:, None] / FS
    angle = np.linspace(0, 5, N_SURFACE + N_SOCK)
    qrs = np.exp(-(((t_s - 0.1 - 0.004 * np.sin(angle)) / 0.012) ** 2))
    t_wave = 0.3 * np.exp(-(((t_s - 0.32 - 0.01 * np.sin(angle)) / 0.04) ** 2))
    return (qrs + t_wave) * (np.cos(angle) + 0.2)
