"""Tells a beat's own waves, such as its T wave, from the next beat.

A small network compares a peak with the beat before it. It remembers nothing, so it is right from
the first beat on, and one mistake cannot teach it the next. `tests/fitting/beats` fits it.
"""

from functools import cache
from importlib.resources import files

import msgspec
import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.engine.beats.envelope import Envelope, Peak

MODEL_FILE = "own_waves.json"
# Sizes under this share of a QRS are all alike: noise.
SMALL = 0.02
# Only a peak with lower log-odds is refused; the others must still stand clear of the noise.
# One after a stimulus need not, and so gets no benefit of the doubt.
DOUBT = -1.3


class Network(msgspec.Struct, frozen=True):
    """One hidden layer of rectifiers; the output is the log-odds of a beat."""

    version: int
    hidden: list[list[float]]  # (features + 1, units), the biases last
    output: list[float]  # (units + 1)


@cache
def _weights() -> tuple[Floats, Floats]:
    network = msgspec.json.decode((files(__package__) / MODEL_FILE).read_bytes(), type=Network)
    return np.array(network.hidden), np.array(network.output)


def describe(peak: Peak, beat: Peak, envelope: Envelope, qt_s: float, stimulated: bool) -> Floats:
    """The network's input. Heights are ratios, as the usual beat may be wrongly learned."""
    course = envelope.course(beat, peak)
    sizes = [
        (peak.t_s - beat.t_s) / qt_s,
        peak.height / beat.height, peak.sharp / beat.sharp, peak.fine / (beat.fine + 1e-9),
        peak.fine / peak.sharp, beat.fine / beat.sharp, peak.floor / beat.height,
        course.size, course.before, course.after, course.hump, course.fallen,
        course.sequel, course.sequel_step, course.sequel / (course.size + 1e-9),
    ]  # fmt: skip
    likeness = envelope.likeness(peak, beat) or 0.0
    cosines = [course.continues, course.sequel_opposes, likeness]
    return np.array([*np.log(np.add(sizes, SMALL)), *cosines, stimulated])


def beat_log_odds(features: Floats) -> float:
    hidden, output = _weights()
    return float(np.maximum(features @ hidden[:-1] + hidden[-1], 0) @ output[:-1] + output[-1])


def is_own_wave(peak: Peak, beat: Peak, envelope: Envelope, qt_s: float, stimulated: bool) -> bool:
    """Whether `peak` belongs to `beat`, the last before it. Ask three QRS widths after it."""
    log_odds = beat_log_odds(describe(peak, beat, envelope, qt_s, stimulated))
    return log_odds < (0 if stimulated else DOUBT)
