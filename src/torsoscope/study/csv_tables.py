"""A study's findings as CSV tables."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from msgspec.structs import asdict

from torsoscope.core.cells import to_cell
from torsoscope.core.results import CHANGE_COLUMNS
from torsoscope.study.contrasts import TERMINATIONS
from torsoscope.study.episodes import PORTIONS
from torsoscope.study.findings import Findings
from torsoscope.study.self_termination import Correlation
from torsoscope.study.statistics.agreement import Agreement
from torsoscope.study.statistics.comparisons import Summary, Verdict
from torsoscope.study.vulnerability_models import Ratio, Slope

Cells = Mapping[str, object]
# Columns, and rows.
Table = tuple[list[str], Iterable[Cells]]

_WHO = ["subject", "group"]
_OF_A_SCAN = ["shortest_ms", "longest_ms", "window_ms", "remark", "step_ms"]
_SIDES = [f"{side}_{name}" for side in ("first", "second") for name in Summary.__struct_fields__]


def tables_of(findings: Findings) -> dict[str, Table]:
    """By file name. A table with no rows is written too, so that none is left from before."""
    portions = [f"{p}_{marker.column}" for p in PORTIONS for marker in findings.vf_markers]
    course = ["episode", "onset_s", "end_s", "initiation", "termination", "disorganized_s"]
    # After the markers, so that no column of an earlier version moves.
    further = ["morphology", "n_shocks", "corrected", *CHANGE_COLUMNS]
    floors = findings.cohort.markers("window", floors=True)
    further += [f"{portion}_{floor.column}" for portion in PORTIONS for floor in floors]
    beat_columns = [marker.column for marker in findings.beat_markers]
    beat_columns += [floor.column for floor in findings.cohort.markers("beat", floors=True)]
    verdict = list(Verdict.__struct_fields__)
    agreements = (
        {"surface": pairing.surface.column, "invasive": pairing.invasive.column, **asdict(result)}
        for pairing, result in findings.agreements
    )
    return {
        "episode_values.csv": (
            [*_WHO, "folder", *course, *portions, *further],
            _episodes(findings),
        ),
        "phase_values.csv": (
            [*_WHO, "phase", "is_baseline", "n_beats", "window_ms", *beat_columns],
            ({**vars(s), "window_ms": s.window_ms, **s.medians} for s in findings.states),
        ),
        "comparisons.csv": (
            ["question", "scope", "marker", "first", "second", *_SIDES, *verdict, "p_holm"],
            _comparisons(findings),
        ),
        "terminations.csv": (["group", *TERMINATIONS, *verdict], _endings(findings)),
        "self_termination.csv": (
            list(Correlation.__struct_fields__),
            (asdict(changes.correlation()) for changes in findings.fold_changes),
        ),
        "agreement.csv": (["surface", "invasive", *Agreement.__struct_fields__], agreements),
        "vulnerability.csv": (
            [*_WHO, "phase", "all_sites", "site", "n_attempts", "n_vf", *_OF_A_SCAN],
            _scans(findings),
        ),
        "models.csv": (list(Slope.__struct_fields__), map(asdict, findings.models.slopes())),
        "likelihood_ratios.csv": (
            list(Ratio.__struct_fields__),
            map(asdict, findings.models.ratios()),
        ),
    }


def write_table(path: Path, table: Table) -> None:
    columns, rows = table
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows([to_cell(c, row.get(c)) for c in columns] for row in rows)


def _verdict(verdict: Verdict) -> Cells:
    return asdict(verdict) | {"remarks": "; ".join(verdict.remarks)}


def _episodes(findings: Findings) -> Iterator[Cells]:
    for episode in findings.episodes:
        yield {**vars(episode.member), "folder": str(episode.member.run.folder), **episode.row}


def _comparisons(findings: Findings) -> Iterator[Cells]:
    for contrast in (
        *findings.start_end,
        *findings.groups,
        *findings.terminations,
        *findings.phases,
        *findings.premature,
    ):
        for column, comparison in contrast.comparisons.items():
            sides = [*asdict(comparison.first).values(), *asdict(comparison.second).values()]
            yield {
                "question": contrast.question,
                "scope": contrast.scope,
                "marker": column,
                "first": contrast.names[0],
                "second": contrast.names[1],
                **dict(zip(_SIDES, sides, strict=True)),
                **_verdict(comparison.verdict),
                "p_holm": comparison.p_holm,
            }


def _endings(findings: Findings) -> Iterator[Cells]:
    for group, counts in zip(findings.cohort.groups, findings.endings.tolist(), strict=True):
        by_ending = dict(zip(TERMINATIONS, counts, strict=True))
        yield {"group": group, **by_ending, **_verdict(findings.endings_verdict)}


def _scans(findings: Findings) -> Iterator[Cells]:
    for state in findings.states:
        scans = state.scans
        for scan in scans:
            yield {
                **vars(state),
                "all_sites": scan is scans[-1],
                "site": scan.site,
                "n_attempts": len(scan.attempts),
                "n_vf": len(scan.intervals_ms("vf")),
                **{column: getattr(scan, column) for column in _OF_A_SCAN},
            }
