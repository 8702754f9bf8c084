"""Default thresholds, derived from Table 3 of Meo et al. 2020 (VF complexity).

The paper draws its ROC cut-offs but does not print them. Each class is therefore modelled as a
log-normal with the printed mean and SD, and the cut-off is the one whose sensitivity and
specificity lie nearest the printed pair. Amplitude's is then put on the scale of our amplitude.
"""

import functools
import math
from statistics import NormalDist

from msgspec.structs import replace

from torsoscope.core.leads import Leads
from torsoscope.core.settings import Settings
from torsoscope.core.thresholds import Threshold, Thresholds
from torsoscope.markers.catalogue import ECG12_PREFIX

ORIGIN = "derived from Table 3 of Meo et al. 2020 (30 patients)"

# Organized (mean, SD), disorganized (mean, SD), then AUC, sensitivity and specificity in percent.
TABLE_3 = {
    "ndi_pct": ((1.2, 0.7), (2.5, 1.9), 78, 90, 57),
    "amplitude_mv": ((0.6, 0.2), (0.3, 0.2), 70, 77, 60),
    "cycle_length_ms": ((179, 20), (162, 16), 77, 53, 93),
    "entropy_bits": ((6.9, 0.4), (6.3, 0.5), 79, 80, 67),
    "ecg12_ndi_pct": ((0.8, 0.5), (1.8, 1.3), 79, 77, 70),
    "ecg12_amplitude_mv": ((0.8, 0.3), (0.6, 0.3), 71, 67, 77),
    "ecg12_cycle_length_ms": ((178, 16), (160, 18), 79, 73, 80),
    "ecg12_entropy_bits": ((7.1, 0.4), (6.7, 0.5), 76, 70, 77),
}
# Entropy minus log2(amplitude / 0.01 mV) does not depend on gain. It is +1.0 bit for the paper's
# cut-offs, and -0.3 for our markers on real VF: the paper's envelopes must hug the signal, so that
# ours read 2^1.3 times as much.
AMPLITUDE_SCALE = 2.5
# A model whose AUC is further than this from the printed one describes the patients poorly.
AUC_TOLERANCE = 0.05
# Lead counts that pass for the paper's vest, and for a plain 12-lead ECG.
VEST_LIKE, ECG_LIKE = range(100, 400), range(8, 16)
_GRID_POINTS = 2000


def thresholds_for(leads: Leads, settings: Settings) -> Thresholds:
    """The defaults for this lead set, with a caution where they were not made for it."""
    table = default_thresholds()
    thresholds = dict(table)
    plain_ecg = leads.ecg12 is not None and len(leads.surface) in ECG_LIKE
    for column, threshold in table.items():
        of_map = not column.startswith(ECG12_PREFIX)
        if settings.preset != "human":
            doubt = "from human hearts: run calibrate"
        elif of_map and not plain_ecg and len(leads.surface) not in VEST_LIKE:
            doubt = "from another lead set: run calibrate"
        else:
            doubt = ""
        chosen = table[ECG12_PREFIX + column] if of_map and plain_ecg else threshold
        thresholds[column] = replace(
            chosen, caution="; ".join(filter(None, (chosen.caution, doubt)))
        )
    return thresholds


@functools.cache
def default_thresholds() -> Thresholds:
    thresholds = {column: _derive(*row) for column, row in TABLE_3.items()}
    for column in ("amplitude_mv", "ecg12_amplitude_mv"):
        papers = thresholds[column]
        thresholds[column] = replace(
            papers,
            threshold=round(AMPLITUDE_SCALE * papers.threshold, 4),
            origin=f"{ORIGIN}, × {AMPLITUDE_SCALE} for our amplitude's scale",
        )
    return thresholds


def _log_normal(mean: float, sd: float) -> NormalDist:
    variance = math.log(1 + (sd / mean) ** 2)
    return NormalDist(math.log(mean) - variance / 2, math.sqrt(variance))


def _derive(
    organized: tuple[float, float],
    disorganized: tuple[float, float],
    *printed_pct: int,
) -> Threshold:
    auc, sensitivity, specificity = (value / 100 for value in printed_pct)
    negative, positive = _log_normal(*organized), _log_normal(*disorganized)
    rises = positive.mean > negative.mean

    def miss(log_cut: float) -> float:
        below = positive.cdf(log_cut), negative.cdf(log_cut)
        model = (1 - below[0], below[1]) if rises else (below[0], 1 - below[1])
        return math.dist(model, (sensitivity, specificity))

    grid = (negative.inv_cdf(i / _GRID_POINTS) for i in range(1, _GRID_POINTS))
    model_auc = (positive - negative).cdf(0)
    model_auc = max(model_auc, 1 - model_auc)
    weak = abs(model_auc - auc) > AUC_TOLERANCE
    return Threshold(
        threshold=float(f"{math.exp(min(grid, key=miss)):.5g}"),
        direction="above" if rises else "below",
        origin=ORIGIN,
        auc=auc,
        sensitivity=sensitivity,
        specificity=specificity,
        caution="only a rough guide; calibrate your own" if weak else "",
    )
