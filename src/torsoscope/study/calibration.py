"""A lab's own thresholds, with how far each can be trusted."""

from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from torsoscope.core.errors import InputError
from torsoscope.core.marker import Marker
from torsoscope.core.thresholds import Threshold
from torsoscope.engine.episodes.default_thresholds import default_thresholds
from torsoscope.engine.episodes.given_thresholds import CALIBRATED
from torsoscope.engine.episodes.tracker import NDI
from torsoscope.report.wording import counted
from torsoscope.runs.thresholds_file import write_thresholds
from torsoscope.study.cases import Cases
from torsoscope.study.statistics.roc import Rule, Sample

# With fewer of a class, one case moves sensitivity or specificity by more than 20 points.
MIN_CASES = 5
# Drawing from, or leaving out one of, fewer subjects with a class tells nothing.
MIN_SUBJECTS = 3
# Below this, percentile intervals are known to be too narrow.
FEW_SUBJECTS = 10


@dataclass(frozen=True)
class Calibrated:
    marker: Marker
    sample: Sample
    threshold: Threshold
    auc_interval: tuple[float, float] | None
    # Sensitivity and specificity on subjects that were left out.
    left_out: tuple[float, float] | None


@dataclass(frozen=True)
class Calibration:
    rule: Rule
    results: list[Calibrated]
    notes: list[str]

    def write(self, path: Path) -> None:
        thresholds = {result.marker.column: result.threshold for result in self.results}
        details = {result.marker.column: self._details(result) for result in self.results}
        write_thresholds(path, thresholds, details)

    def _details(self, result: Calibrated) -> dict[str, object]:
        sensitivity, specificity = result.left_out or (None, None)
        return {
            "rule": self.rule,
            "auc_interval": result.auc_interval,
            "left_out_sensitivity": sensitivity,
            "left_out_specificity": specificity,
            "n_organized": int((~result.sample.positive).sum()),
            "n_disorganized": int(result.sample.positive.sum()),
            "n_subjects": result.sample.n_subjects,
        }

    def lines(self) -> list[str]:
        """A table for the terminal."""
        rows = [["marker", "disorganized", "AUC", "95 % CI", "sens", "spec", "left out", "caution"]]
        for result in self.results:
            cut = result.threshold
            rows.append(
                [
                    result.marker.column,
                    f"{cut.direction} {cut.threshold:.4g}",
                    f"{cut.auc:.2f}",
                    "{:.2f}-{:.2f}".format(*result.auc_interval) if result.auc_interval else "-",
                    f"{cut.sensitivity:.2f}",
                    f"{cut.specificity:.2f}",
                    "{:.2f} {:.2f}".format(*result.left_out) if result.left_out else "-",
                    cut.caution,
                ]
            )
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def calibrate_cases(cases: Cases, rule: Rule) -> Calibration:
    """A marker that cannot be calibrated becomes a note; if none can, the first is the error."""
    results, refusals = [], []
    for marker in cases.markers:
        sample = Sample(cases.values[marker.column], cases.disorganized, cases.subjects)
        try:
            results.append(_calibrate(marker, sample, rule, cases))
        except InputError as refusal:
            refusals.append(f"{marker.column} has {refusal}")
    if not results:
        reason = refusals[0] if refusals else "no marker has values; check the runs' lead quality"
        raise InputError(f"nothing can be calibrated: {reason}")
    notes = [*cases.notes, *(f"No threshold: {refusal}." for refusal in refusals)]
    if all(result.marker.column != NDI for result in results):
        notes.append(f"With no threshold for {NDI}, the monitor will not call VF organized or not.")
    return Calibration(rule, results, notes)


def _calibrate(marker: Marker, sample: Sample, rule: Rule, cases: Cases) -> Calibrated:
    late, early = int(sample.positive.sum()), int((~sample.positive).sum())
    counts = f"{early} organized and {late} disorganized cases"
    if min(early, late) == 0 < max(early, late):
        raise InputError(f"one class only ({counts}); add cases of the other")
    if min(early, late) < MIN_CASES:
        raise InputError(f"too few cases ({counts}); give at least {MIN_CASES} of each")
    cut = sample.tally().best(rule)
    if cut is None:
        raise InputError("the same value in every case; check its column")

    enough = min(sample.subjects_with(True), sample.subjects_with(False)) >= MIN_SUBJECTS
    # Every draw from classes that do not overlap has an AUC of 1, which is no interval.
    interval = sample.auc_interval(cut.direction) if enough and cut.auc != 1 else None
    cautions = []
    if not enough:
        cautions.append("too few subjects to check it on")
    elif sample.n_subjects < FEW_SUBJECTS:
        cautions.append(f"from only {sample.n_subjects} subjects")
    if interval and interval[0] <= 0.5:
        cautions.append("may be no better than chance")
    if cut.auc == 1:
        cautions.append("the classes never overlapped, so its place between them is a guess")
    paper = default_thresholds().get(marker.column)
    if paper and paper.direction != cut.direction:
        cautions.append("its direction is opposite to the paper's")
    made_on = cases.made_on
    if made_on.caution:
        cautions.append(made_on.caution)
    origin = f"{CALIBRATED} {cases.source} ({counted(sample.n_subjects, 'subject')})"
    threshold = replace(
        cut, origin=origin, caution="; ".join(cautions), preset=made_on.preset, leads=made_on.leads
    )
    left_out = sample.left_out(rule) if enough else None
    return Calibrated(marker, sample, threshold, interval, left_out)
