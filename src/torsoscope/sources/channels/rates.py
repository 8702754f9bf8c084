"""Which channels to read from a file whose channels differ in rate."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from torsoscope.sources.channels.labels import AUX, TRIGGER, channel_type, surface_lead
from torsoscope.sources.hints import Hints

_ECG_LABEL = re.compile("e[ck]g", re.IGNORECASE)


def best_rate(
    labels: Sequence[str], units: Sequence[str], rates: Sequence[float], hints: Hints
) -> float:
    """The rate that the user names, or else that of the ECG, or of most leads."""

    def merit(fs: float) -> tuple[bool, int, int, float]:
        leads = [
            label
            for label, unit, rate in zip(labels, units, rates, strict=True)
            if rate == fs and channel_type(label, unit) not in (TRIGGER, AUX)
        ]
        n_ecg = sum(bool(_ECG_LABEL.search(label) or surface_lead(label)) for label in leads)
        return math.isclose(fs, hints.fs or 0, rel_tol=1e-6), n_ecg, len(leads), fs

    return max(set(rates), key=merit)


def at_one_rate(
    labels: Sequence[str],
    units: Sequence[str],
    rates: Sequence[float],
    hints: Hints,
    notes: list[str],
) -> list[int]:
    """The places of the channels at the best rate. The others are named in `notes`."""
    fs = best_rate(labels, units, rates, hints)
    by_rate: defaultdict[float, list[str]] = defaultdict(list)
    for label, rate in zip(labels, rates, strict=True):
        by_rate[rate].append(label)
    if others := [f"{', '.join(x)} at {rate:g} Hz" for rate, x in by_rate.items() if rate != fs]:
        notes.append(f"Left out, for their rate: {'; '.join(others)}. Pick a rate with --fs.")
    return [at for at, rate in enumerate(rates) if rate == fs]


def rate_of(interval_s: float, count: int = 1) -> float:
    """7 samples in 0.007 s are 1000 Hz, which plain division misses."""
    return float(f"{count / interval_s:.12g}")
