"""A second opinion on the T end, for one or two leads in which the networks are unsure.

The networks serve every kind of heart, and most of what they were fitted to is rebuilt or
invented. This scorer has seen only real beats as they were recorded, and tells their tails from
U waves better. It is not told how long after the QRS a moment lies, so it favours no QT.
"""

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats, Singles
from torsoscope.core.kernels import inlined, kernel
from torsoscope.engine.delineation.contour import contour
from torsoscope.engine.delineation.outline import Outline

# Its say falls from full to none between these numbers of leads, ...
LEADS = (2, 5)
# ... grows with the spread of the networks' candidates (RMS steps), ...
SPREADS = (1.5, 3.0)
# ... and needs this much rest (steps) after most of them, as it has seen no crowded beat.
RESTS = (8.0, 16.0)
# At its full say, the networks' log odds keep this share: still enough to rule a place out.
KEPT = 0.25


class SecondOpinion(Struct, frozen=True):
    """One hidden layer."""

    hidden: Singles  # (features and a last row of biases, units)
    output: Singles  # (units,)

    def revise(self, ends: Floats, outline: Outline, n_leads: int) -> None:
        """Move the probability in `ends` between its steps; that of there being no end stays."""
        leads, first, features = outline.leads, outline.first, outline.features
        _pool(ends, n_leads, leads, first, features, self.hidden, self.output)


@inlined
def _say(ends: Floats, n_leads: int) -> float:
    total, centre, square, likeliest = 1e-300, 0.0, 0.0, 0
    for i in range(len(ends)):
        total, centre, square = total + ends[i], centre + i * ends[i], square + i * i * ends[i]
        likeliest = i if ends[i] > ends[likeliest] else likeliest
    spread = np.sqrt(max(square / total - (centre / total) ** 2, 0.0))
    few = (LEADS[1] - n_leads) / (LEADS[1] - LEADS[0])
    unsure = (spread - SPREADS[0]) / (SPREADS[1] - SPREADS[0])
    rested = (len(ends) - min(centre / total, likeliest) - RESTS[0]) / (RESTS[1] - RESTS[0])
    return max(0.0, min(1.0, few, unsure, rested))


@kernel
def _pool(
    ends: Floats, n_leads: int, leads: Singles, first: int, outlined: Singles, hidden: Singles,
    output: Singles,
) -> None:  # fmt: skip
    say = _say(ends, n_leads)
    if not say:
        return
    features = contour(leads, first, outlined)
    before, after, units = 0.0, 1e-300, np.zeros(len(output), np.float32)
    for i in range(len(ends)):
        for unit in range(len(units)):
            units[unit] = hidden[-1, unit]
        for k in range(features.shape[1]):
            value, weights = features[i, k], hidden[k]
            for unit in range(len(units)):
                units[unit] += value * weights[unit]
        log_odds = 0.0
        for unit in range(len(units)):
            log_odds += output[unit] * max(units[unit], np.float32(0))
        before += ends[i]
        ends[i] = np.exp((1 - say * (1 - KEPT)) * np.log(ends[i] + 1e-30) + say * log_odds)
        after += ends[i]
    for i in range(len(ends)):
        ends[i] *= before / after
