"""Finds leads that are noisy, mains-ridden or unlike the rest.

Leads are judged on what the heart cannot explain, so VF does not make them look bad.
"""

import numpy as np
from scipy.linalg import lapack

from torsoscope.core.arrays import Floats, Ints, Mask
from torsoscope.core.kernels import lean_kernel
from torsoscope.core.median import finite_median

# Comparing with the typical lead takes a majority to compare with.
MIN_PEERS = 4
# RMS above 40 Hz: bad beyond the first figure, or beyond the second and many times the typical.
NOISE_MV, NOISE_FLOOR_MV, NOISE_RATIO = 0.3, 0.04, 5.0
# Mains is removed, so only an amount that betrays a poor contact counts.
MAINS_FLOOR_MV, MAINS_RATIO = 0.5, 10.0

# A dozen leads span what a heart projects onto a torso.
N_ANCHORS = 12
N_NEIGHBOURS = 3
MIN_UNLIKE_LEADS = 8
# RMS that the other leads cannot predict: bad beyond all of these.
UNLIKE_FLOOR_MV = 0.04
UNLIKE_RATIO = 5.0  # times the typical lead's
UNLIKE_SHARE = 0.45  # of the lead's own RMS
UNLIKE_SHARE_FEW = 0.65  # where leads lie far apart
# A lead this many times the typical one, and above the floor, is no heart signal.
WILD_RATIO, WILD_FLOOR_MV = 10.0, 1.5


def _typical(values: Floats, peers: Mask) -> float:
    return finite_median(values[peers]) if np.count_nonzero(peers) >= MIN_PEERS else np.inf


def noisy(noise_mv: Floats, peers: Mask) -> Floats:
    """Each lead's noise over its limit: above 1 is bad."""
    return noise_mv / min(NOISE_MV, max(NOISE_FLOOR_MV, NOISE_RATIO * _typical(noise_mv, peers)))


def mains_ridden(mains_mv: Floats, peers: Mask) -> Floats:
    return mains_mv / max(MAINS_FLOOR_MV, MAINS_RATIO * _typical(mains_mv, peers))


class Likeness:
    """Regresses each lead on other good leads.

    `limb_leads` predict each other exactly, so they are no measure of what is typical.
    """

    def __init__(self, limb_leads: Mask, rereferenced: bool) -> None:
        self._limb_leads, self._rereferenced = limb_leads, rereferenced
        self._peers = b""

    def scores(self, signal: Floats, stride: int, peers: Mask) -> Floats:
        """From every `stride`-th row of (samples, leads); above 1 is unlike the rest."""
        if peers.tobytes() != self._peers:
            self._choose(peers)
        candidates = self._candidates
        if len(candidates) < MIN_UNLIKE_LEADS:
            return np.zeros(len(peers))
        centred, power = np.empty((-(-len(signal) // stride), len(peers))), np.empty(len(peers))
        _centre(signal, stride, centred, np.empty(len(peers)), power)
        residual = _unexplained(centred, power, self._anchors, self._rereferenced)
        rms = np.sqrt(power)
        floor = max(UNLIKE_FLOOR_MV, UNLIKE_RATIO * _typical(residual, self._usual))
        share = UNLIKE_SHARE if len(candidates) > 2 * N_ANCHORS else UNLIKE_SHARE_FEW
        limit = np.maximum(floor, share * rms)
        # A lead right over the heart sees what only its neighbours see: ask them before it goes.
        for lead in (peers & (residual > limit)).nonzero()[0].tolist():
            likeness = np.abs(centred[:, lead].dot(centred))[candidates] / (rms[candidates] + 1e-9)
            nearest = candidates[likeness.argsort()[: -N_NEIGHBOURS - 2 : -1]]
            asked = sorted({*self._anchors.tolist(), *nearest.tolist()})
            leads = np.array(asked if lead in asked else [*asked, lead])
            residual[lead] = _unexplained(
                centred.take(leads, axis=1), power[leads], np.arange(len(asked)), self._rereferenced
            )[leads.tolist().index(lead)]
        wild = max(WILD_FLOOR_MV, WILD_RATIO * _typical(rms, peers))
        return np.maximum(residual / limit, rms / wild)

    def _choose(self, peers: Mask) -> None:
        self._peers, self._candidates = peers.tobytes(), np.flatnonzero(peers)
        self._usual = peers & ~self._limb_leads
        # Golden-ratio steps do not fall into step with the strips of an electrode array.
        order = np.argsort(np.arange(len(self._candidates)) * 0.6180339887 % 1)
        self._anchors = self._candidates[order[:N_ANCHORS]]


@lean_kernel
def _centre(signal: Floats, stride: int, centred: Floats, mean: Floats, power: Floats) -> None:
    """Fill `centred` with every `stride`-th row less the mean, and `power` with its mean square."""
    count, n_leads = centred.shape
    for lead in range(n_leads):
        mean[lead] = power[lead] = 0.0
    for i in range(count):
        for lead in range(n_leads):
            centred[i, lead] = value = signal[i * stride, lead]
            mean[lead] += value / count
    for i in range(count):
        for lead in range(n_leads):
            centred[i, lead] = value = centred[i, lead] - mean[lead]
            power[lead] += value * value / count


def _unexplained(centred: Floats, power: Floats, anchors: Ints, rereferenced: bool) -> Floats:
    """Each lead's RMS residual on the anchors; an anchor's is on the other anchors."""
    largest = max(power[anchors].tolist())
    # A bad lead leaks into a shared reference, from which the others would predict it. A large
    # made-up common mode forces the regression to use only differences between them.
    common = 1e3 * largest if rereferenced else 0.0
    cross = centred.take(anchors, axis=1).T.dot(centred) / len(centred) + common
    among = cross.take(anchors, axis=1)
    among.flat[:: len(anchors) + 1] += 1e-7 * largest + 1e-12
    whitening = lapack.dtrtri(lapack.dpotrf(among, lower=True)[0], lower=True)[0]
    whitened = whitening.dot(cross)
    unexplained = power + common - np.add.reduce(whitened * whitened)
    unexplained[anchors] = 1 / np.add.reduce(whitening * whitening)
    return np.sqrt(np.maximum(unexplained, 0))
