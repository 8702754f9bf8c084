"""How times, values and counts are spelled for a reader."""

import math

MISSING = "–"


def clock(t_s: float, decimals: int = 0) -> str:
    """m:ss, or h:mm:ss from one hour on; rounded down, as on the live page."""
    scale = 10**decimals
    minutes, ticks = divmod(math.floor(max(0.0, t_s) * scale + 1e-6), 60 * scale)
    hours, minutes = divmod(minutes, 60)
    seconds = f"{ticks / scale:0{3 + decimals if decimals else 2}.{decimals}f}"
    return f"{hours}:{minutes:02d}:{seconds}" if hours else f"{minutes}:{seconds}"


def duration(seconds: float) -> str:
    if round(seconds, 1) < 120:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def fixed(value: float | None, decimals: int = 0, signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    if round(value, decimals) == 0:
        return f"{0:.{decimals}f}"
    return f"{value:{'+' if signed else ''}.{decimals}f}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label
