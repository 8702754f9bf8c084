"""Turns one lead into frames for the network: its latest wave, and at which lags it repeats.

Nothing here depends on gain. Lags are in samples of the history. Each frame costs a few thousand
products, since sums are carried from one frame to the next in the lead's `memory`.
"""

import math

import numpy as np

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import inlined, lean_kernel

# Samples that are new in each frame: 100 ms.
FRAME = 10
# Samples of the wave that a frame holds.
PATCH = 32
# The wave is scaled by its RMS over this many samples; a short memory soon forgets an artefact.
SPAN = 200
# The best match is reported for each band of lags, from half a VF cycle to a slow beat. For the
# first few bands the worst is too: VF is in antiphase after half a cycle.
LAG_EDGES = (4, 7, 10, 13, 16, 20, 25, 31, 38, 47, 59, 76, 98, 128)
N_BANDS, N_ANTIPHASE = len(LAG_EDGES) - 1, 4
# The wave, the matches of the wave and of its steepness, and two changes of size.
N_FEATURES = PATCH + 2 * N_BANDS + N_ANTIPHASE + 2
# What is kept of a sum from one sample to the next: the matches look back about 0.8 s.
KEPT = 1 - 1 / 80
# Shares of the newest sample in the mean steepness, and of the newest frame in the usual size.
STEEPNESS_RATE, SIZE_RATE = 1 / 60, 1 / 40

# Rows of a lead's memory. The first five are traces, with the newest sample last.
_MV, _WAVE, _STEEPNESS, _ENERGY, _PRODUCTS, _TOTALS = 0, 1, 2, 3, 5, 7
_SAMPLES, _MEAN_STEEPNESS, _USUAL_SIZE, _LAST_SIZE = range(4)
MEMORY_SHAPE = (_TOTALS + 1, SPAN)
_LAGS = LAG_EDGES[-1]
_EDGES = np.array(LAG_EDGES)
# Keep a flat lead finite.
_LEAST_MV, _LEAST_ENERGY = 1e-6, 1e-3


@inlined
def _take(mv: Floats, memory: Singles) -> float:
    """Move the traces on by the frame's samples; return the RMS that they were scaled by."""
    totals, first = memory[_TOTALS], SPAN - FRAME
    for row in range(_PRODUCTS):
        trace, later = memory[row], memory[row, FRAME:]
        for i in range(first):
            trace[i] = later[i]
    for i in range(FRAME):
        memory[_MV, first + i] = mv[i]
    totals[_SAMPLES] = min(totals[_SAMPLES] + FRAME, SPAN)
    power = np.float32(0)
    for i in range(SPAN):
        power += memory[_MV, i] * memory[_MV, i]
    rms_mv = math.sqrt(power / totals[_SAMPLES]) + _LEAST_MV
    for i in range(first, SPAN):
        # Tall deflections are compressed, so that a QRS or a jolt does not drown the rest.
        memory[_WAVE, i] = math.asinh(memory[_MV, i] / rms_mv)
        steepness = abs(memory[_WAVE, i] - memory[_WAVE, i - 2])
        totals[_MEAN_STEEPNESS] += STEEPNESS_RATE * (steepness - totals[_MEAN_STEEPNESS])
        memory[_STEEPNESS, i] = steepness - totals[_MEAN_STEEPNESS]
    return rms_mv


@inlined
def _match(trace: Singles, energy: Singles, products: Singles, out: Singles) -> None:
    """The best match in each band of lags and, as far as `out` has room, the worst."""
    for i in range(SPAN - FRAME, SPAN):
        energy[i] = KEPT * energy[i - 1] + trace[i] * trace[i]
        earlier, now, kept = trace[i - _LAGS :], trace[i], np.float32(KEPT)
        for back in range(_LAGS):  # the longest lag comes first, so that the loop vectorises
            products[back] = kept * products[back] + now * earlier[back]
    for band in range(N_BANDS):
        best, worst = -1.0, 1.0
        for lag in range(_EDGES[band], _EDGES[band + 1]):
            both = energy[SPAN - 1] + energy[SPAN - 1 - lag] + _LEAST_ENERGY
            match = 2 * products[_LAGS - lag] / both
            best, worst = max(best, match), min(worst, match)
        out[band] = best
        if N_BANDS + band < len(out):
            out[N_BANDS + band] = worst


@lean_kernel
def describe(mv: Floats, memory: Singles, out: Singles) -> float:
    """Fill each row of `out` from the next `FRAME` samples of `mv`; return the last RMS in mV.

    A `memory` of zeros starts afresh.
    """
    rms_mv, totals = 0.0, memory[_TOTALS]
    for frame in range(len(out)):
        row, fresh = out[frame], totals[_SAMPLES] == 0
        rms_mv = _take(mv[frame * FRAME :], memory)
        for i in range(PATCH):
            row[i] = memory[_WAVE, SPAN - PATCH + i]
        start = PATCH
        for trace in range(2):
            stop = start + N_BANDS + (N_ANTIPHASE if trace == 0 else 0)
            energy, products = memory[_ENERGY + trace], memory[_PRODUCTS + trace]
            _match(memory[_WAVE + trace], energy, products, row[start:stop])
            start = stop
        size = math.log(rms_mv)
        if fresh:
            totals[_USUAL_SIZE] = totals[_LAST_SIZE] = size
        row[start] = math.tanh((size - totals[_USUAL_SIZE]) / 2)
        row[start + 1] = math.tanh(2 * (size - totals[_LAST_SIZE]))
        rate = SIZE_RATE if totals[_SAMPLES] == SPAN else FRAME / totals[_SAMPLES]
        totals[_USUAL_SIZE] += rate * (size - totals[_USUAL_SIZE])
        totals[_LAST_SIZE] = size
    return rms_mv
