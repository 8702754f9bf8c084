"""Beats and spikes reach the whole body, so a sample of a large map is enough to find them."""

import numpy as np

from torsoscope.core.arrays import Ints, Mask


def sample_leads(good: Mask, most: int) -> Ints:
    """The indices of up to `most` good leads, evenly spread."""
    leads = np.flatnonzero(good)
    picks = np.linspace(0, len(leads) - 1, min(len(leads), most))
    return leads[picks.round().astype(np.int64)]
