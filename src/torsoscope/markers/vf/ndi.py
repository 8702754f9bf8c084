"""The non-dipolar component index: 100 × (1 − three largest σ² / all σ²).

The σ² are the eigenvalues of the window's Gram matrix. A hop adds its new samples to that matrix
and takes the oldest out; the three largest are then refined from the last window's.
"""

import numpy as np
from scipy.linalg import blas, lapack

from torsoscope.core.arrays import Floats
from torsoscope.core.marker import Marker, Measured
from torsoscope.core.settings import Settings
from torsoscope.markers.vf.window import PAPER, WindowView

DIPOLE_RANK = 3
MARKERS = (
    Marker(
        column="ndi_pct",
        label="NDI",
        unit="%",
        meaning="Share of the signal's energy that one dipole cannot explain",
        paper=PAPER,
        table="window",
        min_leads=DIPOLE_RANK + 1,
        decimals=2,
        per_lead=True,
        featured=1,
    ),
)

# Up to this many leads, a full decomposition is the quicker way.
DIRECT_LEADS = 40
# Vectors that are iterated, and how many of them carry over to the next window.
BLOCK, KEPT = 8, 5
# Stop once a round adds less than this share of the non-dipolar energy.
TOLERANCE = 2e-5
MAX_ROUNDS = 20
# Subtraction leaves rounding errors in proportion to the most energy the matrix ever held.
REBUILD_RATIO = 1e5
# Mean square, in mV², below which a window holds nothing but rounding.
SILENT_MV2 = 1e-18


class Meter:
    def __init__(self, fs: float, n_leads: int, settings: Settings) -> None:
        self._enough = n_leads > DIPOLE_RANK
        self._gram = np.zeros((n_leads, n_leads), order="F")
        # The matrix is of the signal minus `_shift`, over samples `_start` to `_stop`.
        self._shift = np.zeros(n_leads)
        self._start = self._stop = 0
        self._peak = np.zeros(n_leads)
        # Fresh directions every window, so that a new source cannot hide from the iteration.
        self._seeds = np.random.default_rng(0).standard_normal((n_leads, BLOCK))
        self._vectors = self._seeds.copy()

    def measure(self, window: WindowView, out: Measured) -> None:
        if not self._enough or window.n_independent <= DIPOLE_RANK:
            out.reasons["ndi_pct"] = f"needs {DIPOLE_RANK + 1} leads"
            return
        energy = len(window.mv) * window.sd**2 * window.usable
        total = energy.sum()
        if total < SILENT_MV2 * window.mv.size:
            out.reasons["ndi_pct"] = "no signal"
            return
        self._slide(window, total)
        offset = np.sqrt(len(window.mv)) * (window.mean - self._shift)
        leading = self._iterate(offset, window, total) if len(offset) > DIRECT_LEADS else None
        values, vectors = leading or self._decompose(offset, window)
        out.put("ndi_pct", 100 * max(0.0, 1 - values.sum() / total))
        measurable = window.usable & (energy > 0)
        explained = np.full(len(energy), np.nan)
        np.divide(vectors**2 @ values, energy, out=explained, where=measurable)
        out.per_lead["ndi_pct"] = 100 * np.maximum(1 - explained, 0)

    def _slide(self, window: WindowView, total: float) -> None:
        if window.start < self._stop:
            entering = window.ring.view(self._stop, window.stop) - self._shift
            leaving = window.ring.view(self._start, window.start) - self._shift
            for sign, rows in ((1.0, entering), (-1.0, leaving)):
                blas.dgemm(sign, rows.T, rows.T, 1.0, self._gram, trans_b=True, overwrite_c=True)
                np.maximum(self._peak, self._gram.diagonal(), out=self._peak)
        if window.start >= self._stop or self._peak[window.usable].sum() > REBUILD_RATIO * total:
            self._shift = window.mean
            centred = window.mv - window.mean
            self._gram[:] = centred.T @ centred
            self._peak = self._gram.diagonal().copy()
        self._start, self._stop = window.start, window.stop

    def _decompose(self, offset: Floats, window: WindowView) -> tuple[Floats, Floats]:
        centred = (self._gram - np.outer(offset, offset)) * np.outer(window.usable, window.usable)
        values, vectors, _ = lapack.dsyevd(centred)
        return values[-DIPOLE_RANK:], vectors[:, -DIPOLE_RANK:]

    def _iterate(
        self, offset: Floats, window: WindowView, total: float
    ) -> tuple[Floats, Floats] | None:
        """Subspace iteration on the usable leads' centred matrix; None if it does not settle."""
        usable, column = window.usable[:, None], offset[:, None]

        def times_gram(vectors: Floats) -> Floats:
            return (self._gram.T @ vectors - column * (offset @ vectors)) * usable

        self._vectors[:, : BLOCK - KEPT] = self._seeds[:, : BLOCK - KEPT]
        image = times_gram(self._vectors * usable)
        reached = -np.inf
        for _ in range(MAX_ROUNDS):
            factored, scales, _, _ = lapack.dgeqrf(image)
            basis = lapack.dorgqr(factored, scales)[0] * usable
            image = times_gram(basis)
            values, rotation, _ = lapack.dsyevd(basis.T @ image)
            # The fourth is watched too: it may be on its way past the third.
            watched = values[-DIPOLE_RANK - 1 :].sum()
            residual = total - values[-DIPOLE_RANK:].sum()
            if watched - reached <= TOLERANCE * residual + 1e-13 * total:
                self._vectors = basis @ rotation
                return values[-DIPOLE_RANK:], self._vectors[:, -DIPOLE_RANK:]
            reached = watched
        return None
