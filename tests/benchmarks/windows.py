"""Window markers with conditioning, against plain NumPy and SciPy on the same windows."""

import time

import numpy as np

from tests import plain
from torsoscope import Analysis, Settings
from torsoscope.engine.conditioning import Conditioner, LeadQuality
from torsoscope.engine.failures import Failures
from torsoscope.engine.leads.selection import select_leads
from torsoscope.engine.windows.window_markers import WindowMarkers
from torsoscope.simulation import simulate

PLAIN_WINDOWS = 20
REPEATS = 3


def our_seconds_per_hop(description, samples):
    leads, settings = select_leads(description, Analysis()), Settings()
    quality = LeadQuality(leads.surface.labels)
    conditioner = Conditioner(leads, description.fs, 0.0, settings, quality)
    markers = WindowMarkers(conditioner.signals, settings, Failures())
    started, hops = time.process_time(), 0
    while conditioner.received + conditioner.wanted <= len(samples):
        conditioner.append(samples[conditioner.received :][: conditioner.wanted])
        block, _ = conditioner.tick()
        markers.stand_in(block)
        markers.extend(block)
        if block.stop >= markers.length and round(block.t_s * 20) % 2 == 0:
            markers.measure(block)
            hops += 1
    return (time.process_time() - started) / hops


def plain_seconds_per_hop(mv, fs):
    started = time.process_time()
    for t_s in np.linspace(0.5, len(mv) / fs, PLAIN_WINDOWS):
        plain.window_markers(plain.window_at(mv, fs, t_s), fs)
    return (time.process_time() - started) / PLAIN_WINDOWS


def main():
    simulation = simulate("induction", "tank")
    description, episode = simulation.description, simulation.truth.episodes[0]
    span = episode.onset_s + 0.5, episode.end_s - 0.5
    samples, mv = simulation.samples(*span), simulation.clean_mv(*span)
    our_seconds_per_hop(description, samples[:4096])  # loads the kernels
    ours = min(our_seconds_per_hop(description, samples) for _ in range(REPEATS))
    theirs = min(plain_seconds_per_hop(mv, description.fs) for _ in range(REPEATS))
    print(
        f"Window markers, 256 leads at 2048 Hz, simulated VF: {1000 * ours:.2f} ms a hop with "
        f"conditioning and the 12-lead set; plain NumPy/SciPy {1000 * theirs:.0f} ms without: "
        f"{theirs / ours:.0f} times"
    )


if __name__ == "__main__":
    main()
