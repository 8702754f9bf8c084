"""VF episodes: from the rhythm of each window to onset, end, and "VF start" against "VF end"."""

import math
from typing import Literal, Protocol

from msgspec.structs import replace

from torsoscope.core.results import Episode, Window
from torsoscope.core.thresholds import Thresholds
from torsoscope.engine.episodes.clean_windows import PORTION_S, CleanWindows
from torsoscope.engine.episodes.organization import OrganizationFollower
from torsoscope.engine.signals import Block

NDI = "ndi_pct"
CYCLE_LENGTH = "cycle_length_ms"
# Shorter episodes have no comparison, as in the paper: the two portions would overlap.
MIN_COMPARED_S = 2 * PORTION_S
# Another rhythm must hold for this long to end an episode, so that a dropout does not split it.
DROPOUT_S = 2.0
# An episode is given up when the rhythm has been unreadable for this long.
UNREADABLE_S = 15.0
# A shock has failed once VF has been back this long. Less may be the amplifier still settling, or
# the few cycles that often outlive a successful shock.
FAILED_SHOCK_S = 4.0
# VF that begins within this time of a stimulus or a shock was induced by it.
INDUCTION_S = 1.0
# Stands in for the first cycle where none was measured: the paper's limit for VF.
DEFAULT_CYCLE_MS = 200.0

Initiation = Literal["induced", "spontaneous", "unknown"]


class LookBack(Protocol):
    """When VF last began and ended, as the rhythm classifier sees it in hindsight."""

    @property
    def onset_s(self) -> float | None: ...
    @property
    def offset_s(self) -> float | None: ...


class _Course:
    """What is known of the open episode."""

    def __init__(self, episode: Episode, vf_start_s: float, thresholds: Thresholds) -> None:
        self.episode = episode
        self.vf_start_s = vf_start_s
        self.start: dict[str, float] | None = None
        self.organization = OrganizationFollower(thresholds.get(NDI))
        self.last_vf_s = episode.detected_s
        # The signs of an end, which count only while VF has not come back.
        self.shock_s: float | None = None
        self.back_since_s: float | None = None
        self.other_since_s: float | None = None
        self.offset_s: float | None = None


class EpisodeTracker:
    """Opens an episode at the first VF window, and closes it once its end is certain.

    VF that is back within 2 s of another rhythm continues the episode, and so does VF that is the
    first lasting rhythm after a shock: that shock failed.
    """

    def __init__(self, thresholds: Thresholds) -> None:
        self.thresholds = thresholds
        self._count = 0
        self._course: _Course | None = None
        self._forget(-math.inf)

    def note(self, block: Block) -> None:
        """Take one tick's stimuli, shocks and artefact."""
        for t_s in block.stimuli_s:
            self._windows.disturb(t_s)
            self._stimulus_s = t_s
        for t_s in block.shocks_s:
            self._windows.disturb(t_s)
            self._shock_s = t_s
            course = self._course
            # An amplifier may overload again and again after one shock.
            if course is not None and (course.shock_s is None or course.back_since_s is not None):
                course.shock_s = t_s
                course.back_since_s = course.other_since_s = course.offset_s = None
        if block.artifact:
            self._windows.disturb(block.t_s)

    def step(self, window: Window, classifier: LookBack, s1s2_ms: float | None) -> list[Episode]:
        """Fill the window's `organization` and `means`; return the episode if it has changed."""
        if window.rhythm != "artifact":
            self._windows.add(window)
        if window.rhythm == "vf":
            return self._fibrillating(window, classifier, s1s2_ms)
        readable = window.rhythm not in ("unknown", "artifact")
        if readable:
            self._other_s = window.t_s
        course = self._course
        if course is None:
            return []
        if readable and course.other_since_s is None:
            course.other_since_s = window.t_s
            course.offset_s = classifier.offset_s or course.last_vf_s
        ended = course.other_since_s is not None and window.t_s - course.other_since_s >= DROPOUT_S
        if ended or window.t_s - course.last_vf_s >= UNREADABLE_S:
            return [self._close(course, course.last_vf_s)]
        return []

    def interrupt(self, t_s: float) -> list[Episode]:
        """The signal ended or broke off at `t_s`."""
        course = self._course
        closed = [] if course is None else [self._close(course, t_s)]
        self._forget(t_s)
        return closed

    def _forget(self, t_s: float) -> None:
        self._windows = CleanWindows()
        self._stimulus_s = self._shock_s = -math.inf
        # The last window of a rhythm other than VF.
        self._other_s = -math.inf
        self._earliest_onset_s = t_s

    def _fibrillating(
        self, window: Window, classifier: LookBack, s1s2_ms: float | None
    ) -> list[Episode]:
        t_s = window.t_s
        known = self._course.episode if self._course else None
        course = self._course = self._course or self._open(t_s, classifier, s1s2_ms)
        course.last_vf_s = t_s
        course.other_since_s = course.offset_s = None
        if course.shock_s is not None:
            course.back_since_s = course.back_since_s or t_s
            if t_s - course.back_since_s >= FAILED_SHOCK_S:
                course.shock_s = course.back_since_s = None
        onset_s = course.episode.onset_s
        window.means = self._windows.means(max(onset_s, t_s - PORTION_S), t_s)
        window.organization = course.organization.step(t_s, window.means.get(NDI))
        if t_s - onset_s >= MIN_COMPARED_S and course.start is None:
            course.start = self._start_means(course)
            course.episode = replace(
                course.episode, vf_start_s=course.vf_start_s, start=course.start
            )
        disorganized_s = course.organization.lasting_since(t_s)
        if disorganized_s != course.episode.disorganized_s:
            course.episode = replace(course.episode, disorganized_s=disorganized_s)
        return [] if course.episode is known else [course.episode]

    def _open(self, t_s: float, classifier: LookBack, s1s2_ms: float | None) -> _Course:
        onset_s = t_s if classifier.onset_s is None else classifier.onset_s
        onset_s = min(max(onset_s, self._earliest_onset_s), t_s)
        initiation: Initiation = "unknown"
        if self._other_s < self._shock_s > t_s - UNREADABLE_S:
            # The amplifier's recovery hides the onset of VF that a shock induces.
            initiation, onset_s = "induced", max(self._shock_s, self._earliest_onset_s)
        elif max(self._stimulus_s, self._shock_s) >= onset_s - INDUCTION_S:
            initiation = "induced"
        elif self._other_s >= onset_s - INDUCTION_S:
            initiation = "spontaneous"
        self._count += 1
        episode = Episode(
            episode=self._count,
            onset_s=onset_s,
            detected_s=t_s,
            initiation=initiation,
            s1s2_ms=s1s2_ms if initiation == "induced" else None,
        )
        first_cycle_s = max(onset_s, self._stimulus_s)
        cycle_ms = self._windows.means(first_cycle_s, t_s).get(CYCLE_LENGTH, DEFAULT_CYCLE_MS)
        return _Course(episode, first_cycle_s + cycle_ms / 1000, self.thresholds)

    def _start_means(self, course: _Course) -> dict[str, float]:
        return self._windows.means(course.vf_start_s, course.vf_start_s + PORTION_S)

    def _close(self, course: _Course, lost_s: float) -> Episode:
        """End the episode at a shock, at a change of rhythm, or else at `lost_s`."""
        still_vf = course.back_since_s is not None and course.offset_s is None
        if course.shock_s is not None and not still_vf:
            episode = replace(course.episode, termination="shocked")
            end_s = course.shock_s
        elif course.offset_s is not None:
            episode = replace(course.episode, termination="self-terminated")
            end_s = course.offset_s
        else:
            episode = replace(course.episode, termination="interrupted")
            end_s = lost_s
        end_s = max(end_s, episode.onset_s)
        self._course = None
        self._earliest_onset_s = end_s
        episode = replace(
            episode, end_s=end_s, disorganized_s=course.organization.lasting_since(end_s)
        )
        if end_s - episode.onset_s < MIN_COMPARED_S:
            return replace(episode, vf_start_s=None, start={})
        start = self._start_means(course) if course.start is None else course.start
        end = self._windows.means(end_s - PORTION_S, end_s)
        return replace(
            episode,
            vf_start_s=course.vf_start_s,
            vf_end_s=end_s,
            start=start,
            end=end,
            ndi_fold_change=end[NDI] / start[NDI] if start.get(NDI) and NDI in end else None,
        )
