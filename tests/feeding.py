"""Made-up signals, and shorthand for running them through the engine."""

import numpy as np

from torsoscope import Analysis, Channel, Engine, Event, Settings, StreamDescription, Window


def describe(labels, fs, unit="mV", **fields):
    if isinstance(labels, int):
        labels = [f"E{i + 1}" for i in range(labels)]
    return StreamDescription("test", fs, tuple(Channel(x, unit=unit) for x in labels), **fields)


def feed(description, *items, **settings):
    engine = Engine(description, Analysis(Settings(**settings)) if settings else None)
    return [result for item in items for result in engine.feed(item)] + engine.finish()


def windows_of(results, start_s=0.0, end_s=np.inf):
    return [r for r in results if isinstance(r, Window) and start_s <= r.t_s <= end_s]


def events_of(results, *kinds):
    return [r for r in results if isinstance(r, Event) and r.kind in kinds]


def column(windows, name):
    return np.array([window.measured.values.get(name, np.nan) for window in windows])


def fibrillation(n_leads, fs, seconds, seed=0, noise_mv=0.003):
    """Eight wandering oscillators of falling strength, mixed into (samples, leads) mV."""
    rng = np.random.default_rng(seed)
    t = np.arange(round(seconds * fs))[:, None] / fs
    wobble = 1.5 * np.sin(2 * np.pi * rng.uniform(0.3, 0.9, 8) * t + rng.uniform(0, 6, 8))
    sources = np.sin(2 * np.pi * rng.uniform(4.5, 8, 8) * t + wobble)
    strengths = 0.25 * np.array([1, 0.8, 0.6, 0.2, 0.15, 0.1, 0.05, 0.05])
    mixed = sources * strengths @ rng.standard_normal((8, n_leads))
    return mixed + rng.normal(0, noise_mv, mixed.shape)
