"""Analyses several files, on several cores; one bad file does not stop the rest."""

import multiprocessing
import queue
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from torsoscope.core.analysis import Analysis
from torsoscope.core.errors import InputError
from torsoscope.runs import corrections
from torsoscope.runs.analyze import analyze_into
from torsoscope.runs.choices import Choices
from torsoscope.runs.reader import Run
from torsoscope.runs.recording import stem_of
from torsoscope.sources.xdf.parts import one_of_each

POLL_S = 0.2
# Windows can wait on no more.
MOST_PROCESSES = 61
# Hears a file and the share of it that is done.
Progress = Callable[[Path, float], None]


class Job(Struct, frozen=True):
    """What is the same for every file."""

    choices: Choices
    fs: float | None = None
    stream: str | None = None
    per_lead: bool = False
    start_s: float = 0.0
    end_s: float | None = None

    @classmethod
    def of(cls, run: Run) -> "Job":
        """The one that made the run."""
        info = run.info
        given = msgspec.convert(info.get("analysis", {}), Analysis)
        choices = Choices(info["settings"], given.montage, given.thresholds)
        opened = info.get("recording_options", {})
        per_lead = (run.folder / "beat_leads.csv").exists()
        # `end_s` is only where the analysis stopped: it may have been killed, or the file grown.
        start_s, end_s = info.get("asked_s", (info.get("start_s", 0.0), None))
        return cls(choices, opened.get("fs"), opened.get("stream"), per_lead, start_s, end_s)


class Outcome(Struct, frozen=True):
    file: Path
    folder: Path
    error: str = ""
    summary: str = ""
    warnings: tuple[str, ...] = ()


def folders_for(files: list[Path], out: Path) -> dict[Path, Path]:
    """`out/<stem>`; files that share a stem get a number, so that none replaces another.

    The parts of one recording count as one file.
    """
    taken: set[str] = set()
    folders = {}
    for file in one_of_each(dict.fromkeys(files)):
        stem = stem_of(file)
        name, count = stem, 1
        while name.lower() in taken:
            count += 1
            name = f"{stem} ({count})"
        taken.add(name.lower())
        folders[file] = out / name
    return folders


def analyze_files(
    folders: dict[Path, Path], job: Job, n_processes: int, progress: Progress
) -> Iterator[Outcome]:
    if (n_processes := min(n_processes, len(folders), MOST_PROCESSES)) == 1:
        for file, folder in folders.items():
            yield _analyze_file(file, folder, job, progress)
        return
    context = multiprocessing.get_context("spawn")
    updates = context.Queue()
    with ProcessPoolExecutor(n_processes, context, _remember, (updates,)) as pool:
        running = {pool.submit(_work, *pair, job): pair for pair in folders.items()}
        try:
            while running:
                done, _ = wait(running, POLL_S)
                _drain(updates, progress)
                for future in done:
                    pair = running.pop(future)
                    try:
                        yield future.result()
                    except BrokenProcessPool:
                        yield Outcome(*pair, error="a worker died; try again with --jobs 1")
        finally:
            pool.shutdown(cancel_futures=True)


def _drain(updates: Any, progress: Progress) -> None:
    try:
        while True:
            progress(*updates.get_nowait())
    except queue.Empty:
        return


_updates: Any = None


def _remember(updates: Any) -> None:
    global _updates
    _updates = updates
    updates.cancel_join_thread()  # progress that nobody reads must not hold up the exit


def _work(file: Path, folder: Path, job: Job) -> Outcome:
    return _analyze_file(file, folder, job, lambda *update: _updates.put(update))


def _analyze_file(file: Path, folder: Path, job: Job, progress: Progress) -> Outcome:
    try:
        progress(file, 0.0)
        recording = job.choices.open(file, job.fs, job.stream)
        analyze_into(
            folder,
            recording,
            job.choices.resolve(recording.description),
            per_lead=job.per_lead,
            start_s=job.start_s,
            end_s=job.end_s,
            progress=lambda share: progress(file, share),
        )
        return _summarise(file, Run(folder))
    except (InputError, OSError) as error:
        return Outcome(file, folder, error=str(error))
    except Exception as error:
        return Outcome(file, folder, error=f"unexpected {error!r}; please report it")


def _summarise(file: Path, run: Run) -> Outcome:
    n_beats = sum(phase["n_beats"] for phase in run.rows("phases"))  # type: ignore[misc]
    seconds = run.info["end_s"] - run.info["start_s"]
    n_leads = len(run.info["leads"]) + len(run.info["invasive_leads"])
    warnings = [str(event["text"]) for event in run.rows("events") if event["kind"] == "warning"]
    corrected = corrections.status(run.folder)
    warnings += corrected.warnings()
    return Outcome(
        file,
        run.folder,
        summary=f"{seconds:.1f} s, leads {n_leads}, beats {n_beats}, "
        f"VF episodes {len(run.table('episodes'))}"
        + (f", {corrected.summary()}" if corrected.count else ""),
        warnings=tuple(dict.fromkeys([*run.info["notes"], *warnings])),
    )
