"""The engine's memory that outlasts a gap."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from torsoscope.core.delineated import DelineatedBeat
from torsoscope.core.leads import Leads
from torsoscope.core.results import Rhythm
from torsoscope.core.settings import Settings
from torsoscope.engine.beats.preset_check import PresetCheck
from torsoscope.engine.conditioning import LeadQuality
from torsoscope.engine.episodes.tracker import EpisodeTracker
from torsoscope.engine.failures import Failures
from torsoscope.engine.leads.watch import ChannelWatch
from torsoscope.engine.repolarization.beat_markers import Repolarization
from torsoscope.engine.repolarization.phases import Phases
from torsoscope.engine.stimulation.triggers import Triggers

NAMES_KEPT = 16
# Corrects a beat before its markers are measured.
Amend = Callable[[DelineatedBeat], DelineatedBeat]
# Given a time and the rhythm found, says which to go by.
Overrule = Callable[[float, Rhythm], Rhythm]


@dataclass
class RunContext:
    """Lasts the whole run."""

    settings: Settings
    episodes: EpisodeTracker
    phases: Phases
    failures: Failures
    amend: Amend | None
    overrule: Overrule | None
    # False: the signal is only conditioned, for display.
    measuring: bool
    # False: windows are measured, but no beat is sought and no rhythm named.
    beats: bool
    # (time, text) of the latest phases and pacing sites: an attempt ends seconds after its S2.
    named: dict[str, deque[tuple[float, str]]] = field(
        default_factory=lambda: {kind: deque(maxlen=NAMES_KEPT) for kind in ("phase", "site")}
    )
    n_beats: int = 0

    def name_at(self, kind: str, t_s: float) -> str:
        return next((text for since_s, text in reversed(self.named[kind]) if since_s <= t_s), "")


@dataclass
class SegmentContext:
    """Lasts until the stream changes its shape."""

    leads: Leads
    fs: float
    quality: LeadQuality
    triggers: Triggers
    repolarization: Repolarization
    preset_check: PresetCheck
    watch: ChannelWatch | None
    amplitude_checked: bool = False
