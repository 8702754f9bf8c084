"""The answer to `since`: what a viewer lacks, cut down to what its link can carry just now."""

import math
import time
import zlib
from typing import Any

import msgspec

from torsoscope.core.errors import InputError
from torsoscope.core.link.allowance import AMPLE_BYTES, LEAST_BYTES, PAST_SHARES
from torsoscope.core.link.packing import SIGNALS, packed_to_fit
from torsoscope.live.publishing.history import Numbered
from torsoscope.live.publishing.publisher import Publisher
from torsoscope.review.requests import Message, Request

# Rows repeat their keys, and compress at least this well.
_SQUEEZE = 2
_THINNED_TOPICS = ("window", "beat")
# These many of the newest are never thinned.
_RECENT_ROWS = 20
# A second: for a viewer that has none yet, older traces are not worth packing.
_RECENT_TRACES = 20


def answer_since(publisher: Publisher, request: Request) -> Message:
    """docs/reference/messages.md describes the request and the answer."""
    try:
        asked = msgspec.convert(request.entry or {}, dict[str, int])
    except msgspec.ValidationError as error:
        raise InputError("`since` needs a `seq` for each topic; send `seen` as `entry`") from error
    most = min(max(request.most, LEAST_BYTES), AMPLE_BYTES)
    run, unseen, status, status_at = publisher.unseen(request.text, asked)
    seen = asked if run == request.text else {}
    signals = {topic: unseen.pop(topic) for topic in SIGNALS}
    is_thinned = _thin(unseen, _SQUEEZE * PAST_SHARES * most)
    rows, is_whole = _oldest(unseen, _SQUEEZE * most, seen)
    answer: Message = {"run": run, "seen": seen, "whole": is_whole, "thinned": is_thinned}
    answer["rows"] = zlib.compress(msgspec.msgpack.encode(rows), 1)
    if is_whole:
        answer["signals"], answer["packed"] = _signals(signals, most, request.signal, seen)
        answer["status"], answer["status_age_s"] = status, time.monotonic() - status_at
    return answer


def _size(messages: list[Numbered]) -> int:
    return sum(len(encoded) for _, encoded in messages)


def _thin(unseen: dict[str, list[Numbered]], most: int) -> bool:
    stride = math.ceil(
        sum(_size(unseen[topic][:-_RECENT_ROWS]) for topic in _THINNED_TOPICS) / most
    )
    for topic in _THINNED_TOPICS if stride > 1 else ():
        rows = unseen[topic]
        unseen[topic] = rows[:-_RECENT_ROWS:stride] + rows[-_RECENT_ROWS:]
    return stride > 1


def _oldest(
    unseen: dict[str, list[Numbered]], most: int, seen: dict[str, int]
) -> tuple[list[tuple[str, msgspec.Raw]], bool]:
    """The first that fit, and whether they are all. Each topic gets on, however large another."""
    share = min(1.0, most / max(1, sum(map(_size, unseen.values()))))
    rows = []
    for topic, messages in unseen.items():
        for seen[topic], encoded in messages[: math.ceil(share * len(messages))]:
            rows.append((topic, msgspec.Raw(encoded)))
    return rows, len(rows) == sum(map(len, unseen.values()))


def _signals(
    unseen: dict[str, list[Numbered]], most: int, is_wave_due: bool, seen: dict[str, int]
) -> tuple[list[tuple[str, Any]], bool]:
    """Traces and waves, and whether any had to be packed."""
    signals: list[tuple[str, Any]] = []
    is_packed = False
    for topic, messages in unseen.items():
        if topic == "trace" and topic not in seen and _size(messages) > most:
            messages = messages[-_RECENT_TRACES:]
        if _size(messages) <= most:
            signals += [(topic, msgspec.Raw(encoded)) for _, encoded in messages]
        elif topic == "trace" or is_wave_due:
            decoded = [msgspec.msgpack.decode(encoded) for _, encoded in messages]
            groups = [decoded] if topic == "trace" else [[wave] for wave in decoded]
            for group in groups:
                signals += [(topic, one) for one in packed_to_fit(topic, group, most / len(groups))]
            is_packed = True
        else:
            continue
        if messages:
            seen[topic] = messages[-1][0]
    return signals, is_packed
