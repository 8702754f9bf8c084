"""A run folder's report.html."""

from pathlib import Path
from typing import Any

from torsoscope.core.errors import InputError
from torsoscope.core.marker import Marker
from torsoscope.engine.episodes.tracker import MIN_COMPARED_S
from torsoscope.report.declarations import is_simulated
from torsoscope.report.digest import Digest, EpisodeView
from torsoscope.report.episode_figure import LONGEST_WHOLE_S, draw_episode
from torsoscope.report.events import JOURNAL_KINDS
from torsoscope.report.page import write_page
from torsoscope.report.run_figures import draw_beats, draw_course, draw_scans
from torsoscope.report.signal_views import SignalViews
from torsoscope.report.wording import clock, counted, duration
from torsoscope.runs import corrections
from torsoscope.runs.files import REPORT
from torsoscope.runs.reader import Run
from torsoscope.runs.vulnerability import scans_of

# A live run waits for its report on exit, and an episode's figure takes a few tenths of a second.
MOST_DRAWN_ON_EXIT = 12
MOST_LEADS_LISTED = 40
_PHASES_ACROSS = 4
_SCANS_PER_FIGURE = 30


def write_report(
    folder: Path | str, most_drawn: int = MOST_DRAWN_ON_EXIT, recording: Path | None = None
) -> Path:
    """Every episode is listed; the `most_drawn` longest get figures and a table of their own."""
    run = Run(folder)
    try:
        digest = Digest(run, most_drawn)
    except (KeyError, TypeError) as error:
        raise InputError(
            f"the tables in {run.folder} lack a column or value ({error}); "
            "restore them, or analyse again"
        ) from error
    scans = scans_of(digest.attempts)
    by_site = [scan for scan in scans if scan.site is not None]

    trended = [marker for marker in digest.window_markers if not marker.floor_of]

    def episode_figure(episode: EpisodeView) -> str:
        return draw_episode(episode, digest.ecg(episode), trended)

    corrected = corrections.status(run.folder)
    views = SignalViews(run, digest, recording)
    return write_page(
        run.folder / REPORT,
        "torsoscope.report",
        "run.html",
        name=run.folder.resolve().name,
        info=run.info,
        simulated=is_simulated(run),
        run=digest,
        warnings=[*corrected.warnings(), *_warnings(run.info, digest)],
        corrected=corrected,
        leads=digest.log.leads_left_out(digest.end_s),
        journal_kinds=JOURNAL_KINDS,
        phase_groups=_pieces(digest.phases, _PHASES_ACROSS),
        phase_markers=_floors_below(_measured(digest.beat_markers, digest.phases)),
        scans=scans,
        course_figure=draw_course(digest) if len(digest.course) else None,
        beats_figure=draw_beats(digest) if digest.trended else None,
        scan_figures=map(draw_scans, _pieces(by_site, _SCANS_PER_FIGURE)),
        episode_figure=episode_figure,
        views=views,
        most_leads=MOST_LEADS_LISTED,
        least_compared_s=MIN_COMPARED_S,
        longest_whole_s=LONGEST_WHOLE_S,
    )


def _pieces(items: list[Any], size: int) -> list[list[Any]]:
    return [items[first : first + size] for first in range(0, len(items), size)]


def _floors_below(markers: list[Marker]) -> list[Marker]:
    """Each noise floor straight after its marker."""
    place = {marker.column: index for index, marker in enumerate(markers)}
    return sorted(markers, key=lambda m: (place.get(m.floor_of, place[m.column]), m.floor_of))


def _measured(markers: list[Marker], phases: list[dict[str, Any]]) -> list[Marker]:
    return [m for m in markers if any(phase.get(m.column) is not None for phase in phases)]


def _warnings(info: dict[str, Any], digest: Digest) -> list[str]:
    """All that a reader should know before trusting a number."""
    lines = []
    if not info.get("complete"):
        lines.append(
            "This run did not close: it was killed, or is still going. "
            "Its last seconds, episode and phase may be incomplete."
        )
    if not len(digest.course):
        lines.append("No signal was analysed.")
    lines += [f"Only part of a table could be read. {damage}" for damage in digest.damage]
    lines += info.get("problems", [])
    if info.get("skipped_s"):
        lines.append(
            f"The live analysis skipped {duration(info['skipped_s'])}. "
            "Analyse the recording to fill that in."
        )
    if gaps := digest.log.counts["gap"]:
        lines.append(f"{duration(digest.log.missing_s)} are missing, in {counted(gaps, 'gap')}.")
    if len(digest.segments) > 1:
        lines.append("The stream changed its channels or rate; values across that may not compare.")
    lines += [note for segment in digest.segments for note in segment["notes"]]
    lines += [f"At {clock(event.t_s)}: {event.text}" for event in digest.log.of("warning")]
    if more := digest.log.unlisted("warning"):
        lines.append(f"{counted(more, 'more warning')} in events.csv.")
    return list(dict.fromkeys(lines))
