"""How signal is put into messages, the same whether it is played or asked for."""

import math

import msgspec
import numpy as np

from torsoscope.core.results import Beat, Trace
from torsoscope.core.settings import Settings
from torsoscope.core.species import SPECIES
from torsoscope.review.requests import Message
from torsoscope.runs.layout import MARK_COLUMNS

# A pig's signals are low-passed far below this, and no screen shows more.
MAX_DISPLAY_HZ = 512
# What 256 leads come to at that rate. Fewer leads of a smaller heart may use it up.
_MAX_VALUES_PER_S = 256 * MAX_DISPLAY_HZ


def display_hz(settings: Settings, n_leads: int) -> float:
    """The most samples a second that are sent of each lead."""
    needed_hz = MAX_DISPLAY_HZ * SPECIES["pig"].qrs_ms / settings.species.qrs_ms
    return max(MAX_DISPLAY_HZ, min(needed_hz, _MAX_VALUES_PER_S / max(n_leads, 1)))


def trace_message(trace: Trace, first: int, step: int) -> Message:
    """Every `step`-th sample from `first` on."""
    signals = {"surface": trace.surface, "ecg12": trace.ecg12, "invasive": trace.invasive}
    return {
        "t_s": trace.t_s + first / trace.fs,
        "fs": trace.fs / step,
        "n": len(range(first, len(trace.surface), step)),
        **{name: None if mv is None else mv[first::step] for name, mv in signals.items()},
    }


def wave_message(beat: Beat, role: str, most_hz: float) -> Message | None:
    if beat.wave is None:
        return None
    step = math.ceil(beat.wave.fs / most_hz)
    mv = beat.wave.mv[::step]
    return {
        "role": role,
        "beat": beat.beat,
        "t_s": beat.t_s,
        "start_s": beat.wave.start_s,
        "fs": beat.wave.fs / step,
        "n": len(mv),
        "mv": mv,
        **{name: getattr(beat, name) for name in MARK_COLUMNS},
        "marks": beat.marks and {name: getattr(beat.marks, name) for name in MARK_COLUMNS},
        "lead_reasons": beat.marks
        and {str(n): why for n, why in enumerate(beat.marks.reasons) if why},
    }


def encode(message: object) -> bytes:
    return msgspec.msgpack.encode(message, enc_hook=_plain)


def _plain(value: object) -> object:
    """Arrays travel as little-endian float32."""
    if isinstance(value, np.ndarray):
        return np.ascontiguousarray(value, dtype="<f4").tobytes()
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"a message cannot hold a {type(value).__name__}")
