"""Makes `trace` and `wave` messages smaller for a slow link, without touching their time axis.

Values go in 8 bits over each lead's own range. If that is not enough, leads are left out evenly.
"""

import math
from typing import Any

import numpy as np

Message = dict[str, Any]

# The keys of each topic that hold floats laid out (samples, leads).
SIGNALS = {"trace": ("surface", "ecg12", "invasive"), "wave": ("mv",)}
# No signal is cut down to fewer leads, so the 12-lead ECG is always whole.
LEAST_LEADS = 16
# A wave that has to be packed is sent this seldom.
WAVE_EVERY_S = 2.0
_MISSING = 255
_STRIDES = (1, 2, 4, 8, 16, 32, 64)


def packed_to_fit(topic: str, messages: list[Message], most_bytes: float) -> list[Message]:
    """As many leads as fit; and if even the fewest do not, only the newest messages."""
    for stride in _STRIDES:
        size = sum(_packed_bytes(topic, message, stride) for message in messages)
        if size <= most_bytes:
            break
    else:
        messages = messages[-max(1, int(len(messages) * most_bytes / size)) :]
    return [
        message | {key: _pack(message[key], message["n"], stride) for key in _held(topic, message)}
        for message in messages
    ]


def unpacked(topic: str, message: Message) -> Message:
    """As it was published, with NaN for the leads that were left out."""
    keys = (key for key in SIGNALS.get(topic, ()) if isinstance(message.get(key), dict))
    return message | {key: _unpack(message[key], message["n"]) for key in keys}


def _held(topic: str, message: Message) -> list[str]:
    return [key for key in SIGNALS[topic] if message.get(key)]


def _stride_for(n_leads: int, stride: int) -> int:
    """Powers of two, so that the leads of a coarser choice are among those of each finer one."""
    return max(s for s in _STRIDES if s == 1 or (s <= stride and n_leads / s >= LEAST_LEADS))


def _packed_bytes(topic: str, message: Message, stride: int) -> int:
    counts = (len(message[key]) // (4 * message["n"]) for key in _held(topic, message))
    return sum(math.ceil(n / _stride_for(n, stride)) * (message["n"] + 8) for n in counts)


def _pack(floats: bytes, n: int, stride: int) -> Message:
    mv = np.frombuffer(floats, "<f4").reshape(n, -1)
    n_leads, stride = mv.shape[1], _stride_for(mv.shape[1], stride)
    mv = np.where(np.isfinite(mv[:, ::stride]), mv[:, ::stride], np.nan)
    low = np.fmin.reduce(mv)
    step = np.fmax.reduce(mv) / (_MISSING - 1) - low / (_MISSING - 1)
    with np.errstate(all="ignore"):
        codes = np.rint((mv - low) / np.where(step > 0, step, 1)).clip(0, _MISSING - 1)
    return {
        "leads": n_leads,
        "stride": stride,
        "low": low.astype("<f4").tobytes(),
        "step": step.astype("<f4").tobytes(),
        "codes": np.nan_to_num(codes, nan=_MISSING).astype(np.uint8).tobytes(),
    }


def _unpack(packed: Message, n: int) -> bytes:
    codes = np.frombuffer(packed["codes"], np.uint8).reshape(n, -1)
    kept = np.frombuffer(packed["low"], "<f4") + codes * np.frombuffer(packed["step"], "<f4")
    mv = np.full((n, packed["leads"]), np.nan, "<f4")
    mv[:, :: packed["stride"]] = np.where(codes == _MISSING, np.nan, kept)
    return mv.tobytes()
