"""Compiles every kernel, or loads it from the cache, so that no result has to wait for one."""

import math
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event
from numpy.typing import NDArray

from torsoscope.core.analysis import Analysis
from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel
from torsoscope.core.montage import Electrode, Montage
from torsoscope.core.settings import Settings
from torsoscope.core.spans import SPECTRUM_S
from torsoscope.core.stream import Action, Channel, StreamDescription
from torsoscope.engine.engine import Engine

FS = 500
N_SURFACE, N_SOCK = 12, 4
RR_S = 0.5
# Enough like beats for every kernel that needs a run of them, before and after a baseline.
RUN_BEATS, BASELINE_BEAT, N_BEATS = 3, 9, 14
# Long enough to be recognised.
FLUTTER_S, FLUTTER_HZ = 4.0, 5.0
_PACKAGES_WITH_KERNELS = ("core", "engine", "markers")


class _NotCachedError(BaseException):
    """No `except Exception` on the way stops this."""


def warm_up(progress: Callable[[str], None] | None = None) -> None:
    """Run a made-up recording through an engine. `progress` hears of each compilation."""
    with report_compiling(progress or (lambda _: None)):
        for _ in warm_up_steps():
            pass


def warm_up_steps() -> Iterator[None]:
    """The warm-up a beat at a time, for a caller that has more urgent work in between."""
    settings = Settings(t_end="tangent", run_beats=RUN_BEATS)
    engine = Engine(_description(N_SURFACE + N_SOCK), Analysis(settings))
    for number, chunk in enumerate(_chunks(N_BEATS, N_SURFACE + N_SOCK)):
        engine.feed(chunk)
        if number == BASELINE_BEAT:
            engine.feed(Action("baseline"))
        yield
    engine.feed(_flutter())
    yield
    engine.finish()
    _seal()


def warm_up_windows(progress: Callable[[str], None]) -> None:
    """Only what an engine without `beats` needs, which is a quarter of the compiling."""
    with report_compiling(progress):
        engine = Engine(_description(N_SURFACE), beats=False)
        for chunk in _chunks(math.ceil(SPECTRUM_S / RR_S) + 1, N_SURFACE):
            engine.feed(chunk)


def is_compiled() -> bool:
    """Whether the cache holds a whole warm-up of these sources. It loads no other kernel."""

    def refuse(_: str) -> None:
        raise _NotCachedError

    try:
        with report_compiling(refuse):
            _seal()
    except _NotCachedError:
        return False
    return True


def _seal() -> None:
    """Run a kernel that only the end of a warm-up compiles.

    numba files it under the closure's value, so it is outdated by a change to any kernel's source,
    as well as by whatever outdates them all: another numba, Python, processor or cache folder.
    """
    root = Path(__file__).parents[1]
    files = sorted(file for name in _PACKAGES_WITH_KERNELS for file in (root / name).rglob("*.py"))
    version = zlib.crc32(repr([file.stat().st_mtime_ns for file in files]).encode())

    @kernel
    def seal() -> int:
        return version

    seal()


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


def _description(n_leads: int) -> StreamDescription:
    electrodes = tuple(
        Electrode(
            f"E{i}",
            position_mm=(5.0 * i, 0.0, 0.0),
            side="left" if i % 2 else "right",
            group="" if i < N_SURFACE else "sock",
        )
        for i in range(n_leads)
    )
    channels = tuple(Channel(electrode.label, unit="mV") for electrode in electrodes)
    return StreamDescription("warm-up", FS, channels, montage=Montage(electrodes))


def _chunks(n_beats: int, n_leads: int) -> Iterator[NDArray[Any]]:
    """One beat each, in both of the types that the engine takes in."""
    beat, rng = _beat()[:, :n_leads], np.random.default_rng(0)
    for number in range(n_beats):
        chunk = beat * rng.normal(1, 0.02) + rng.normal(0, 0.002, beat.shape)
        if number == n_beats - 2:
            chunk[40] += 5  # a pacing spike
        yield chunk.astype(np.float32) if number % 2 else chunk


def _flutter() -> Floats:
    t_s = np.arange(round(FLUTTER_S * FS))[:, None] / FS
    return np.sin(2 * np.pi * FLUTTER_HZ * t_s + np.linspace(0, 5, N_SURFACE + N_SOCK))


def _beat() -> Floats:
    """(samples, leads): a QRS and a T wave that differ a little from lead to lead."""
    t_s = np.arange(round(RR_S * FS))[:, None] / FS
    angle = np.linspace(0, 5, N_SURFACE + N_SOCK)
    qrs = np.exp(-(((t_s - 0.1 - 0.004 * np.sin(angle)) / 0.012) ** 2))
    t_wave = 0.3 * np.exp(-(((t_s - 0.32 - 0.01 * np.sin(angle)) / 0.04) ** 2))
    return (qrs + t_wave) * (np.cos(angle) + 0.2)
