"""Finds leads that are noisy, mains-ridden or unlike the rest.

Leads are judged on what the heart cannot explain, so VF does not make them look bad.
"""

import numpy as np

from torsoscope.core.arrays import Floats, Ints, Mask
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


def unlike_the_rest(signal: Floats, peers: Mask, limb_leads: Mask, rereferenced: bool) -> Floats:
    """Regress each lead of a (samples, leads) signal on other good leads.

    `limb_leads` predict each other exactly, so they are no measure of what is typical.
    """
    candidates = np.flatnonzero(peers)
    if len(candidates) < MIN_UNLIKE_LEADS:
        return np.zeros(len(peers))
    centred = signal - signal.mean(axis=0)
    power = np.einsum("ij,ij->j", centred, centred) / len(signal)
    # Golden-ratio steps do not fall into step with the strips of an electrode array.
    spread = candidates[np.argsort(np.arange(len(candidates)) * 0.6180339887 % 1)[:N_ANCHORS]]
    residual = _unexplained(centred, power, spread, rereferenced)
    rms = np.sqrt(power)
    floor = max(UNLIKE_FLOOR_MV, UNLIKE_RATIO * _typical(residual, peers & ~limb_leads))
    share = UNLIKE_SHARE if len(candidates) > 2 * N_ANCHORS else UNLIKE_SHARE_FEW
    limit = np.maximum(floor, share * rms)
    # A lead right over the heart sees what only its neighbours see: ask them before it goes.
    for lead in np.flatnonzero(peers & (residual > limit)):
        likeness = np.abs(centred[:, lead] @ centred)[candidates] / (rms[candidates] + 1e-9)
        nearest = candidates[np.argsort(likeness)[: -N_NEIGHBOURS - 2 : -1]]
        second_opinion = _unexplained(centred, power, np.union1d(spread, nearest), rereferenced)
        residual[lead] = second_opinion[lead]
    return np.maximum(residual / limit, rms / max(WILD_FLOOR_MV, WILD_RATIO * _typical(rms, peers)))


def _unexplained(centred: Floats, power: Floats, anchors: Ints, rereferenced: bool) -> Floats:
    """Each lead's RMS residual on the anchors; an anchor's is on the other anchors."""
    largest = power[anchors].max()
    # A bad lead leaks into a shared reference, from which the others would predict it. A large
    # made-up common mode forces the regression to use only differences between them.
    common = 1e3 * largest if rereferenced else 0.0
    cross = centred[:, anchors].T @ centred / len(centred) + common
    precision = np.linalg.inv(cross[:, anchors] + (1e-7 * largest + 1e-12) * np.eye(len(anchors)))
    unexplained = power + common - np.einsum("ij,ij->j", cross, precision @ cross)
    unexplained[anchors] = 1 / precision.diagonal()
    return np.sqrt(np.maximum(unexplained, 0))
