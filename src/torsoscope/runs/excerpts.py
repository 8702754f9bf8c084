"""A few seconds of a run's recording, put through the engine again with its corrections."""

from collections.abc import Iterator
from pathlib import Path

from torsoscope.core.results import Result
from torsoscope.runs import corrections
from torsoscope.runs.corrections.reanalysis import results_of
from torsoscope.runs.reader import Run
from torsoscope.runs.recording import open_signal

# Filters and lead quality settle, and beats are found, within this.
LEAD_IN_S = 5.0
# The engine hands out a beat this long after it, at most.
LEAD_OUT_S = 1.5


class Excerpts:
    """Raises InputError if the run's recording is not to be had."""

    def __init__(self, run: Run, file: Path | None = None) -> None:
        self.run = run
        self.recording, self.analysis = open_signal(run, file)
        self._amended = corrections.amendments(run.folder)

    def results(self, start_s: float, end_s: float) -> Iterator[Result]:
        """Those of the span, and of a little before and after."""
        start_s = max(self.run.info["start_s"], start_s - LEAD_IN_S)
        parts = [(start_s, end_s + LEAD_OUT_S)]
        return results_of(self.recording, self.analysis, self._amended, parts)
