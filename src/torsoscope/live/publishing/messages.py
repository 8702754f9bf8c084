"""The engine's results as the messages of docs/messages.md."""

import math
import time
from collections.abc import Iterator

from torsoscope.core.montage import ECG12_LEADS
from torsoscope.core.results import (
    Attempt,
    Baseline,
    Beat,
    Episode,
    Event,
    Phase,
    Result,
    Segment,
    Trace,
    Window,
)
from torsoscope.core.settings import Settings
from torsoscope.live.analysis.clock import SignalClock
from torsoscope.live.publishing.publisher import Message
from torsoscope.markers.catalogue import all_markers

# The signals are low-passed far below this, and no screen shows more.
MAX_DISPLAY_HZ = 512
WAVE_EVERY_S = 0.5
_ROW_TOPICS = {Episode: "episode", Event: "event", Attempt: "attempt", Phase: "phase"}
_MARKS = ("qrs_on_s", "t_on_s", "t_peak_s", "t_end_s")


def setup_message(segment: Segment, number: int, settings: Settings) -> Message:
    description, leads = segment.description, segment.leads
    return {
        "segment": number,
        "stream": {
            "name": description.name,
            "source": description.source,
            "fs": description.fs,
            "n_channels": len(description.channels),
        },
        "surface": leads.surface.electrodes,
        "invasive": leads.invasive.electrodes,
        "ecg12": None if leads.ecg12 is None else ECG12_LEADS,
        "reference": leads.reference,
        "notes": list(dict.fromkeys((*description.notes, *leads.notes))),
        "settings": settings,
        "markers": all_markers(),
        "thresholds": segment.thresholds,
    }


class Translator:
    def __init__(self, clock: SignalClock) -> None:
        self._clock = clock
        self._wave_due = 0.0
        # How far into the next trace its first displayed sample lies.
        self._trace_phase = 0

    def messages(self, result: Result) -> Iterator[tuple[str, Message]]:
        if isinstance(result, Window):
            extras = {"lsl_time": self._clock.before(result.t_s), "means": result.means}
            yield "window", {**_measured_row(result), **extras}
        elif isinstance(result, Trace):
            if trace := self._trace(result):
                yield "trace", trace
        elif isinstance(result, Beat):
            yield "beat", _measured_row(result)
            if result.wave is not None and time.monotonic() >= self._wave_due:
                self._wave_due = time.monotonic() + WAVE_EVERY_S
                yield from _waves(result, "latest")
        elif isinstance(result, Baseline):
            yield from _waves(result.beat, "baseline")
        elif not isinstance(result, Segment):
            yield _ROW_TOPICS[type(result)], dict(result.row())

    def _trace(self, trace: Trace) -> Message | None:
        step, count = math.ceil(trace.fs / MAX_DISPLAY_HZ), len(trace.surface)
        first = self._trace_phase % step
        self._trace_phase = (first - count) % step
        shown = range(first, count, step)
        if not shown:
            return None
        signals = {"surface": trace.surface, "ecg12": trace.ecg12, "invasive": trace.invasive}
        return {
            "t_s": trace.t_s + first / trace.fs,
            "fs": trace.fs / step,
            "n": len(shown),
            **{name: None if mv is None else mv[first::step] for name, mv in signals.items()},
            "lsl_time": self._clock.at(trace.t_s + shown[-1] / trace.fs),
        }


def _measured_row(result: Window | Beat) -> Message:
    """Every marker has its key, as it has its column."""
    table = "window" if isinstance(result, Window) else "beat"
    missing = dict.fromkeys(marker.column for marker in all_markers() if marker.table == table)
    measured = result.measured
    return {**missing, **result.row(), "reasons": measured.reasons, "per_lead": measured.per_lead}


def _waves(beat: Beat, role: str) -> Iterator[tuple[str, Message]]:
    if beat.wave is None:
        return
    step = math.ceil(beat.wave.fs / MAX_DISPLAY_HZ)
    mv = beat.wave.mv[::step]
    marks = None if beat.marks is None else {name: getattr(beat.marks, name) for name in _MARKS}
    message = {
        "role": role,
        "beat": beat.beat,
        "t_s": beat.t_s,
        "start_s": beat.wave.start_s,
        "fs": beat.wave.fs / step,
        "n": len(mv),
        "mv": mv,
        **{name: getattr(beat, name) for name in _MARKS},
        "marks": marks,
    }
    yield "wave", message
