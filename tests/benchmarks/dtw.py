"""DTW over 128 x 128 pairs of T waves, beside dtaidistance's C code in the same run.

python -m tests.benchmarks.dtw
"""

import time

import numpy as np
from dtaidistance import dtw

from torsoscope.markers.twave.warping import RATE_HZ, distances

N_SIDE = 128
TARGET = 20
# A pig's T wave, and a human's under dofetilide.
WAVES_MS = (200, 400)


def best_s(function, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def compare(wave_ms):
    """Our time and the peer's, in seconds."""
    rng = np.random.default_rng(0)
    t = np.linspace(-3, 3, round(wave_ms * RATE_HZ / 1000))
    waves = np.exp(-(((t - rng.normal(0, 0.4, (2 * N_SIDE, 1))) / 1.3) ** 2))
    waves += rng.normal(0, 0.01, waves.shape)
    left, right = waves[:N_SIDE].T.copy(), waves[N_SIDE:].T.copy()

    def peer(inner_dist):
        block = ((0, N_SIDE), (N_SIDE, 2 * N_SIDE))
        return dtw.distance_matrix_fast(
            waves, block=block, compact=True, parallel=False, inner_dist=inner_dist
        )

    np.testing.assert_allclose(distances(left, right).ravel(), peer("euclidean"), rtol=1e-4)
    # The peer is timed with whichever of its two costs is quicker.
    peer_s = min(best_s(lambda c=c: peer(c), 3) for c in ("euclidean", "squared euclidean"))
    return best_s(lambda: [distances(left, right) for _ in range(10)], 5) / 10, peer_s


def main():
    for wave_ms in WAVES_MS:
        ours_s, peer_s = compare(wave_ms)
        print(
            f"DTW, {N_SIDE} x {N_SIDE} pairs of {wave_ms} ms at {RATE_HZ} Hz:"
            f" {1000 * ours_s:.1f} ms; dtaidistance {1000 * peer_s:.0f} ms;"
            f" {peer_s / ours_s:.0f} times (target {TARGET})"
        )


if __name__ == "__main__":
    main()
