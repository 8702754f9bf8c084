"""Sends each result everywhere it goes, and remembers what the status needs of it."""

import math

from torsoscope.core.results import Beat, Event, Result, Segment, Window
from torsoscope.core.settings import Settings
from torsoscope.live.analysis.clock import SignalClock
from torsoscope.live.analysis.news import News
from torsoscope.live.analysis.rejoining import Recorded, Rejoin
from torsoscope.live.problems import Problems
from torsoscope.live.publishing.messages import Translator, setup_message
from torsoscope.live.publishing.publisher import Publisher
from torsoscope.live.publishing.results_outlet import ResultsOutlet
from torsoscope.live.recording.tables import LiveTables
from torsoscope.review.messages import display_hz
from torsoscope.review.requests import Message
from torsoscope.runs.vulnerability import ScanSteps
from torsoscope.sources.lsl.library import local_clock

# Longer than the engine takes to repeat a warning that still holds.
WARNING_SHOWN_S = 90.0


def _blank_status() -> Message:
    return {"t_s": None, "latency_ms": None, "bad_leads": {}, "phase": "", "site": ""}


class Outputs:
    def __init__(
        self,
        publisher: Publisher,
        tables: LiveTables,
        outlet: ResultsOutlet | None,
        problems: Problems,
        news: News,
    ) -> None:
        self.clock = SignalClock()
        self.status = _blank_status()
        # The results will be sent again, so the LSL outlet does without them.
        self.provisional = False
        self._rejoin: Rejoin | None = None
        self._publisher = publisher
        self._tables = tables
        self._outlet = outlet
        self._problems = problems
        self._news = news
        self._translator = Translator(self.clock)
        self._labels: tuple[str, ...] = ()
        self._segments = 0
        self._warned_s: dict[str, float] = {}

    def new_run(self, rejoin: Rejoin | None) -> None:
        """Time starts again."""
        self._rejoin = rejoin
        self._news.new_run()
        self._translator.scans = ScanSteps()
        self.status = _blank_status() | ({"t_s": rejoin.t_s, **rejoin.named} if rejoin else {})
        self._withdraw_warnings(math.inf)
        self._publisher.new_run(rejoin.past if rejoin else ())

    def begin(self, segment: Segment, settings: Settings) -> None:
        self._segments += 1
        self._labels = segment.leads.surface.labels
        self.status["bad_leads"] = {}
        n_leads = len(segment.leads.surface) + len(segment.leads.invasive)
        self._translator.display_hz = display_hz(settings, n_leads)
        self._publisher.new_segment(setup_message(segment, self._segments, settings))

    def send(self, result: Result) -> None:
        for agreed in self._rejoin.results(result) if self._rejoin else (result,):
            self._send(agreed)

    def finish(self, t_s: float) -> None:
        for last in self._rejoin.finish(t_s) if self._rejoin else ():
            self._send(last)

    def note_names(self, result: Result) -> None:
        """Of a result that is not sent. The tables know better, if they reach that far."""
        if not (self._rejoin and self._rejoin.is_whole):
            self._note_names(result)

    def _note_names(self, result: Result) -> None:
        if isinstance(result, Event) and result.kind in ("phase", "site"):
            self.status[result.kind] = result.text

    def _send(self, result: Result | Recorded) -> None:
        if isinstance(result, Recorded):
            self._publisher.publish(*result)
            self._news.hear(*result)
            if self._outlet is not None:
                self._outlet.push_span(*result, self.clock)
            return
        self._note_names(result)
        for topic, message in self._translator.messages(result):
            self._publisher.publish(topic, message)
            self._news.hear(topic, message)
        if isinstance(result, Window):
            reasons = zip(self._labels, result.lead_reasons, strict=False)
            self.status.update(
                t_s=result.t_s,
                latency_ms=1000 * (local_clock() - self.clock.before(result.t_s)),
                lsl_time=self.clock.before(result.t_s),
                bad_leads={label: reason for label, reason in reasons if reason},
                stand_ins=dict(result.stand_ins),
            )
            self._withdraw_warnings(result.t_s - WARNING_SHOWN_S)
        elif isinstance(result, Beat):
            self.status["baseline_beats"] = result.baseline_beats
        elif isinstance(result, Event) and result.kind == "warning":
            key = f"warning: {result.text.partition(':')[0]}"
            self._warned_s[key] = result.t_s
            self._problems.report(key, f"At {result.t_s:.1f} s: {result.text}")
        if self._outlet is not None and not self.provisional:
            self._outlet.push(result, self.clock)
        self._tables.write(result)

    def _withdraw_warnings(self, before_s: float) -> None:
        for key in [key for key, t_s in self._warned_s.items() if t_s < before_s]:
            del self._warned_s[key]
            self._problems.report(key, None)
