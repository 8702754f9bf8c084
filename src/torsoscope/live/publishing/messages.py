"""The engine's results as the messages of docs/reference/messages.md."""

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
    Tachycardia,
    Trace,
    Window,
)
from torsoscope.core.settings import Settings
from torsoscope.live.analysis.clock import SignalClock
from torsoscope.markers.catalogue import all_markers
from torsoscope.review.messages import MAX_DISPLAY_HZ, trace_message, wave_message
from torsoscope.review.requests import Message
from torsoscope.runs.vulnerability import ScanSteps

WAVE_EVERY_S = 0.5
_ROW_TOPICS = {
    Episode: "episode",
    Tachycardia: "tachycardia",
    Event: "event",
    Phase: "phase",
}


def setup_message(segment: Segment, number: int, settings: Settings) -> Message:
    from torsoscope.engine.conditioning.filters import lowpass_hz  # loads the engine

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
        "notes": list(dict.fromkeys((*leads.notes, *leads.advice))),
        "channels": leads.channels,
        "settings": settings,
        "lowpass_hz": None if settings.raw else lowpass_hz(settings.species, description.fs),
        "markers": all_markers(),
        "thresholds": segment.thresholds,
    }


class Translator:
    def __init__(self, clock: SignalClock) -> None:
        self._clock = clock
        self.display_hz: float = MAX_DISPLAY_HZ
        self.scans = ScanSteps()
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
                yield from self._waves(result, "latest")
        elif isinstance(result, Baseline):
            yield from self._waves(result.beat, "baseline")
        elif isinstance(result, Attempt):
            yield "attempt", self.scans.with_step(result.row())
        elif not isinstance(result, Segment):
            yield _ROW_TOPICS[type(result)], dict(result.row())

    def _trace(self, trace: Trace) -> Message | None:
        step, count = math.ceil(trace.fs / self.display_hz), len(trace.surface)
        first = self._trace_phase % step
        self._trace_phase = (first - count) % step
        if first >= count:
            return None
        message = trace_message(trace, first, step)
        last_s = message["t_s"] + (message["n"] - 1) / message["fs"]
        return message | {"lsl_time": self._clock.at(last_s)}

    def _waves(self, beat: Beat, role: str) -> Iterator[tuple[str, Message]]:
        if wave := wave_message(beat, role, self.display_hz):
            yield "wave", wave


def _measured_row(result: Window | Beat) -> Message:
    """Every marker has its key, as it has its column."""
    table = "window" if isinstance(result, Window) else "beat"
    missing = dict.fromkeys(marker.column for marker in all_markers() if marker.table == table)
    measured = result.measured
    return {**missing, **result.row(), "reasons": measured.reasons, "per_lead": measured.per_lead}
