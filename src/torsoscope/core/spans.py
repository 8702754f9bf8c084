"""How far back from its row's time each window marker looks."""

from torsoscope.core.settings import WINDOW_S

# A window would resolve only 2 Hz; VF stays steady for little longer than this.
SPECTRUM_S = 2.0
_SPECTRAL = frozenset(
    prefix + column
    for prefix in ("", "ecg12_")
    for column in ("dominant_frequency_hz", "regularity")
)


def span_s(column: str) -> float:
    return SPECTRUM_S if column in _SPECTRAL else WINDOW_S
