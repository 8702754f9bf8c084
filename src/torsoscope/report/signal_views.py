"""The figures that need the recording. Without it the report says why they are absent."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from torsoscope.core.errors import InputError
from torsoscope.report.average_beat import draw_average, read_average
from torsoscope.report.declarations import surface_at
from torsoscope.report.digest import Digest, EpisodeView, TypicalBeats
from torsoscope.report.episode_maps import draw_portions, read_portions
from torsoscope.report.torso_map import FEWEST_PLACED, can_map
from torsoscope.report.wording import clock, counted
from torsoscope.runs.excerpts import Excerpts
from torsoscope.runs.reader import Run


class View(NamedTuple):
    source: str = ""
    # Its caption, or why there is no figure.
    remark: str = ""


class SignalViews:
    def __init__(self, run: Run, digest: Digest, recording: Path | None) -> None:
        self._run, self._digest = run, digest
        self._open = functools.cache(lambda: Excerpts(run, recording))
        if recording is not None:  # a file that was asked for must be the right one
            self._open()

    def episode_maps(self, episode: EpisodeView) -> View:
        if not can_map(surface_at(self._run, episode.until_s)):
            return View(remark=f"they need the positions of {FEWEST_PLACED} electrodes")

        def view(excerpts: Excerpts) -> View:
            portions = read_portions(excerpts, episode)
            if not portions:
                return View(remark="the episode holds no clean window")
            return View(draw_portions(portions, self._digest.window_markers))

        return self._guarded(view)

    def average_beat(self, typical: TypicalBeats) -> View:
        def view(excerpts: Excerpts) -> View:
            beat = read_average(excerpts, typical.rows)
            if beat is None:
                return View()
            n_leads = int(beat.good.sum())
            kind = f"{typical.phase['kind']} beat".strip()
            return View(
                draw_average(beat),
                f"the mean of {counted(beat.n_beats, kind)} around {clock(beat.at_s)}, in "
                f"{counted(n_leads, 'good lead')}{', whose RMS is black' * (n_leads > 1)}. Dashed "
                "lines are these beats' marks across the leads, and dots each lead's T end.",
            )

        return self._guarded(view)

    def _guarded(self, view: Callable[[Excerpts], View]) -> View:
        try:
            return view(self._open())
        except (InputError, OSError) as error:
            return View(remark=str(error).rstrip("."))
