"""A median that costs a microsecond, where NumPy's costs tens."""

import numpy as np

from torsoscope.core.arrays import Floats
from torsoscope.core.kernels import kernel


@kernel
def finite_median(values: Floats) -> float:
    """The median of the finite entries of a 1-D array; NaN if there is none."""
    work = np.empty(len(values))
    count = 0
    for value in values:
        if np.isfinite(value):
            work[count] = value
            count += 1
    if count == 0:
        return np.nan
    middle = count // 2
    low, high = 0, count - 1
    while low < high:  # Hoare's selection
        pivot = work[middle]
        left, right = low, high
        while left <= right:
            while work[left] < pivot:
                left += 1
            while work[right] > pivot:
                right -= 1
            if left <= right:
                work[left], work[right] = work[right], work[left]
                left += 1
                right -= 1
        if right < middle:
            low = left
        if middle < left:
            high = right
    if count % 2:
        return work[middle]
    below = work[0]
    for i in range(1, middle):
        below = max(below, work[i])
    return 0.5 * (below + work[middle])
