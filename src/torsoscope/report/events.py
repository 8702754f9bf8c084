"""What a run's events add up to: notes, gaps, warnings and the leads that were left out."""

import re
from collections import Counter
from dataclasses import dataclass, field

from torsoscope.core.results import Event
from torsoscope.engine.repolarization.baseline_choice import standing_s

# Of each kind; events.csv has the rest.
MOST_LISTED = {"note": 2000, "gap": 50, "warning": 50}
MOST_OF_OTHER_KINDS = 500
JOURNAL_KINDS = ("note", "phase", "baseline", "baseline_undone", "site")
_GAP_LENGTH = re.compile(r"(\d+\.\d+) s missing")


@dataclass
class LeadRecord:
    label: str
    first_s: float
    out_s: float = 0.0
    spells: int = 0
    reasons: dict[str, None] = field(default_factory=dict)


class EventLog:
    """Takes events in the order of events.csv."""

    def __init__(self, segment_starts_s: list[float]) -> None:
        self.counts: Counter[str] = Counter()
        self.missing_s = 0.0
        self._kept: list[Event] = []
        self._leads: dict[str, LeadRecord] = {}
        self._out_since_s: dict[str, float] = {}
        self._segment_starts_s = list(segment_starts_s)

    def add(self, event: Event) -> None:
        self.counts[event.kind] += 1
        if event.kind in ("lead_bad", "lead_good"):
            self._add_lead_event(event)
        elif self.counts[event.kind] <= MOST_LISTED.get(event.kind, MOST_OF_OTHER_KINDS):
            self._kept.append(event)
        if event.kind == "gap":
            self.missing_s += gap_length_s(event)

    def of(self, *kinds: str) -> list[Event]:
        return sorted((e for e in self._kept if e.kind in kinds), key=lambda event: event.t_s)

    def baselines_s(self) -> list[float]:
        return standing_s((event.t_s, event.kind) for event in self._kept)

    def unlisted(self, *kinds: str) -> int:
        return sum(self.counts[kind] for kind in kinds) - len(self.of(*kinds))

    def leads_left_out(self, end_s: float) -> list[LeadRecord]:
        """The longest out first."""
        self._end_spells(min([end_s, *self._segment_starts_s]))
        return sorted(self._leads.values(), key=lambda lead: -lead.out_s)

    def _add_lead_event(self, event: Event) -> None:
        # A new segment starts with every lead good, and no event says so.
        while self._segment_starts_s and self._segment_starts_s[0] < event.t_s:
            self._end_spells(self._segment_starts_s.pop(0))
        if event.kind == "lead_good":
            self._end_spell(event.text, event.t_s)
            return
        label, _, reason = event.text.rpartition(": ")
        lead = self._leads.setdefault(label, LeadRecord(label, event.t_s))
        lead.reasons[reason] = None
        if label not in self._out_since_s:
            self._out_since_s[label] = event.t_s
            lead.spells += 1

    def _end_spell(self, label: str, t_s: float) -> None:
        if label in self._out_since_s:
            self._leads[label].out_s += max(0.0, t_s - self._out_since_s.pop(label))

    def _end_spells(self, t_s: float) -> None:
        for label in list(self._out_since_s):
            self._end_spell(label, t_s)


def gap_length_s(gap: Event) -> float:
    found = _GAP_LENGTH.match(gap.text)
    return float(found[1]) if found else 0.0
