"""VF episodes: from the rhythm of each window to onset, end, and "VF start" against "VF end"."""

import math
from typing import Protocol

from msgspec.structs import replace

from torsoscope.core.results import Episode, Event, Tachycardia, Window
from torsoscope.core.settings import HOP_S, SPECIES, Species
from torsoscope.core.thresholds import Thresholds
from torsoscope.engine.episodes.clean_windows import PORTION_S, CleanWindows
from torsoscope.engine.episodes.course import (
    UNREADABLE_S,
    Course,
    Surroundings,
    has_beats_slower_than,
)
from torsoscope.engine.episodes.organization import OrganizationFollower
from torsoscope.engine.episodes.tachycardias import Runs, TachycardiaTracker
from torsoscope.engine.signals import Block

NDI = "ndi_pct"
CYCLE_LENGTH = "cycle_length_ms"
# Shorter episodes have no comparison, as in the paper: the two portions would overlap.
MIN_COMPARED_S = 2 * PORTION_S
# Stands in for the first cycle where none was measured: the paper's limit for VF.
DEFAULT_CYCLE_MS = 200.0
# Beats that follow VF are clean if their cycle is longer than this share of the resting RR.
CLEAN_RR_SHARE = 0.45
# Chest compressions follow a shock for this long. What repeats itself in that time with a cycle
# above this share of the resting RR is not VF that has survived, whatever it is shown as.
COMPRESSIONS_S, COMPRESSION_RR_SHARE = 120.0, 0.5
# Wander passes for VF in the seconds after a shock that has worked, but not for this long.
RECURRED_S = 2.0

Found = Episode | Tachycardia | Event


class LookBack(Runs, Protocol):
    """When VF last began and ended, as the rhythm classifier sees it in hindsight."""

    @property
    def onset_s(self) -> float | None: ...
    @property
    def offset_s(self) -> float | None: ...


class _Open:
    """What is known of the open episode."""

    def __init__(self, episode: Episode, vf_start_s: float, thresholds: Thresholds) -> None:
        self.episode = episode
        self.vf_start_s = vf_start_s
        self.start: dict[str, float] | None = None
        self.organization = OrganizationFollower(thresholds.get(NDI))
        self.course = Course(episode.onset_s, episode.detected_s)


class EpisodeTracker:
    """Opens an episode at the first VF window, and closes it once its end is certain.

    Between episodes it follows VT.
    """

    def __init__(self, thresholds: Thresholds, species: Species = SPECIES["human"]) -> None:
        self.thresholds = thresholds
        self._clean_rr_ms = CLEAN_RR_SHARE * species.rr_ms
        self._compression_ms = COMPRESSION_RR_SHARE * species.rr_ms
        self._tachycardias = TachycardiaTracker(species)
        self._count = 0
        self._shocked_s, self._back_for_s = -math.inf, 0.0
        self._open: _Open | None = None
        self._windows, self._before = CleanWindows(), Surroundings(-math.inf)

    @property
    def under_way(self) -> bool:
        """Whether VT or VF has begun, and is not known to have ended."""
        return self._open is not None or self._tachycardias.under_way

    def note(self, block: Block) -> None:
        """Take one tick's stimuli, shocks and artefact."""
        if not (block.stimuli_s or block.shocks_s or block.disturbance or block.artifact):
            return
        for t_s in (*block.stimuli_s, *block.shocks_s):
            self._windows.disturb(t_s)
        if block.disturbance:
            self._windows.disturb(block.disturbance.start_s)
        if block.artifact or block.disturbance:
            self._windows.disturb(block.t_s)
        self._before.note(block)
        self._tachycardias.note(block)
        if self._open:
            self._open.course.note(block)

    def step(self, window: Window, classifier: LookBack, s1s2_ms: float | None) -> list[Found]:
        """Fill the window's `organization` and `means`; return whatever has changed."""
        if jolt := classifier.jolt:
            self._windows.disturb(jolt.start_s)
            self._windows.disturb(jolt.end_s)
            if self._open:
                self._open.course.disturb(jolt)
        if window.rhythm != "artifact":
            self._windows.add(window)
        slow = (classifier.cycle_ms or 0) > self._compression_ms
        if window.rhythm == "vf" and slow and window.t_s - self._before.shock_s < COMPRESSIONS_S:
            window = replace(window, rhythm="vt")
        if window.rhythm != "vf":
            self._back_for_s = 0.0
        elif not self._open and window.t_s - self._shocked_s < UNREADABLE_S:
            self._back_for_s += classifier.conviction * HOP_S
            if self._back_for_s < RECURRED_S:
                return []
        if window.rhythm == "vf":
            if self._open:
                self._open.course.goes_on(window, classifier.conviction)
                return [*self._follow(self._open, window, self._open.episode)]
            self._open = begun = self._begin(window.t_s, classifier, s1s2_ms)
            begun.course.goes_on(window, classifier.conviction)
            ended = self._tachycardias.give_way(begun.episode.onset_s)
            return [*ended, *self._follow(begun, window, None)]
        if window.rhythm not in ("unknown", "artifact"):
            self._before.other_s = window.t_s
        if (opened := self._open) is None:
            return [*self._tachycardias.step(window, classifier, s1s2_ms)]
        clean = has_beats_slower_than(window, self._clean_rr_ms)
        if opened.course.is_over(window, classifier.offset_s, clean=clean):
            return self._close(opened, opened.course.last_s)
        return []

    def interrupt(self, t_s: float) -> list[Found]:
        """The signal ended or broke off at `t_s`."""
        closed = self._close(self._open, t_s) if self._open else []
        self._windows, self._before = CleanWindows(), Surroundings(t_s)
        return [*closed, *self._tachycardias.interrupt(t_s)]

    def _follow(self, opened: _Open, window: Window, known: Episode | None) -> list[Episode]:
        t_s, course, episode = window.t_s, opened.course, opened.episode
        window.means = self._windows.means(max(episode.onset_s, t_s - PORTION_S), t_s)
        window.organization = opened.organization.step(t_s, window.means.get(NDI))
        if t_s - episode.onset_s >= MIN_COMPARED_S and opened.start is None:
            opened.start = self._start_means(opened)
            episode = replace(episode, vf_start_s=opened.vf_start_s, start=opened.start)
        opened.episode = replace(
            episode,
            disorganized_s=opened.organization.lasting_since(t_s),
            morphology=course.morphology,
            n_shocks=course.n_shocks,
        )
        return [] if opened.episode == known else [opened.episode]

    def _begin(self, t_s: float, classifier: LookBack, s1s2_ms: float | None) -> _Open:
        onset_s, initiation = self._before.beginning(classifier.onset_s, t_s)
        if run := self._tachycardias.leading_to(onset_s):
            # VF that grows out of VT was brought on by whatever began that.
            initiation, s1s2_ms = run.initiation, run.s1s2_ms
        self._count += 1
        episode = Episode(
            episode=self._count,
            onset_s=onset_s,
            detected_s=t_s,
            initiation=initiation,
            s1s2_ms=s1s2_ms if initiation == "induced" else None,
        )
        first_cycle_s = max(onset_s, self._before.stimulus_s)
        cycle_ms = self._windows.means(first_cycle_s, t_s).get(CYCLE_LENGTH, DEFAULT_CYCLE_MS)
        return _Open(episode, first_cycle_s + cycle_ms / 1000, self.thresholds)

    def _start_means(self, opened: _Open) -> dict[str, float]:
        return self._windows.means(opened.vf_start_s, opened.vf_start_s + PORTION_S)

    def _close(self, opened: _Open, lost_s: float) -> list[Found]:
        end_s, termination, n_shocks, events = opened.course.ending(lost_s)
        self._open = None
        if termination == "shocked":
            self._shocked_s = end_s
        self._before.earliest_onset_s = end_s
        self._tachycardias.begin_after(end_s)
        episode = replace(
            opened.episode,
            end_s=end_s,
            termination=termination,
            n_shocks=n_shocks,
            disorganized_s=opened.organization.lasting_since(end_s),
        )
        if end_s - episode.onset_s < MIN_COMPARED_S:
            return [*events, replace(episode, vf_start_s=None, start={})]
        start = self._start_means(opened) if opened.start is None else opened.start
        end = self._windows.means(end_s - PORTION_S, end_s)
        episode = replace(
            episode,
            vf_start_s=opened.vf_start_s,
            vf_end_s=end_s,
            start=start,
            end=end,
            ndi_fold_change=end[NDI] / start[NDI] if start.get(NDI) and NDI in end else None,
        )
        return [*events, episode]
