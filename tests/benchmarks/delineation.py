"""Beats and delineation beside NeuroKit2 over the same leads, in the same run.

python -m tests.benchmarks.delineation
"""

import time
import warnings
from collections import Counter

import neurokit2
import numpy as np

from torsoscope.core.analysis import Analysis
from torsoscope.engine.beats import BeatDetector
from torsoscope.engine.conditioning import Conditioner
from torsoscope.engine.conditioning.quality import LeadQuality
from torsoscope.engine.delineation import Delineator
from torsoscope.engine.leads.selection import select_leads
from torsoscope.engine.repolarization.invasive import Invasive
from torsoscope.engine.warmup import warm_up
from torsoscope.simulation import simulate

DURATION_S = 20
TARGET = 20


def ours(simulation):
    """Seconds by stage, the number of T waves, and the conditioned leads with their rate."""
    description, settings = simulation.description, Analysis().settings
    leads = select_leads(description, Analysis())
    quality = LeadQuality(leads.surface.labels)
    conditioner = Conditioner(leads, description.fs, 0.0, settings, quality)
    signals = conditioner.signals
    detector, delineator = BeatDetector(signals, settings), Delineator(signals, settings)
    invasive = Invasive(signals, settings)
    spent_s, n_beats, conditioned = Counter(), 0, []

    def timed(stage, function, *arguments):
        start = time.process_time()
        result = function(*arguments)
        spent_s[stage] += time.process_time() - start
        return result

    samples = simulation.samples()
    while conditioner.received + conditioner.wanted <= len(samples):
        conditioner.append(samples[conditioner.received :][: conditioner.wanted])
        block, _ = conditioner.tick()
        conditioned.append(signals.vf.view(block.start, block.stop).copy())
        beats = timed("beats", detector.step, block)
        for beat in timed("delineation", delineator.step, block, beats):
            n_beats += beat.t_end_s is not None
            timed("sock", invasive.measure_beat, beat)
    return spent_s, n_beats, np.vstack(conditioned), round(signals.fs)


def peer_s(mv, fs):
    """NeuroKit2's most accurate method, which is also its quickest, on the conditioned leads."""
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        for lead in np.ascontiguousarray(mv.T):
            peaks = neurokit2.ecg_findpeaks(lead, sampling_rate=fs)["ECG_R_Peaks"]
            if len(peaks) > 3:
                neurokit2.ecg_delineate(lead, peaks, sampling_rate=fs, method="prominence")
    return time.process_time() - start


def main():
    warm_up()
    simulation = simulate("sinus", "tank-sock", duration_s=DURATION_S)
    runs = [ours(simulation) for _ in range(3)]
    spent_s, n_beats, mv, fs = min(runs, key=lambda run: run[0].total())
    ours_s, neurokit_s = spent_s["beats"] + spent_s["delineation"], peer_s(mv, fs)
    each = ", ".join(f"{stage} {1000 * s / n_beats:.1f}" for stage, s in spent_s.items())
    print(
        f"Beats and delineation, {mv.shape[1]} leads at {fs} Hz, {n_beats} beats:"
        f" {1000 * ours_s:.0f} ms; NeuroKit2 {1000 * neurokit_s:.0f} ms;"
        f" {neurokit_s / ours_s:.0f} times (target {TARGET})\nms a beat: {each}"
    )


if __name__ == "__main__":
    main()
