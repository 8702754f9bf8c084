"""From a sheet of runs to a folder with one HTML report and its CSV tables."""

import json
from collections import defaultdict
from pathlib import Path

from torsoscope import __version__
from torsoscope.core.errors import InputError
from torsoscope.markers.catalogue import ECG12_PREFIX
from torsoscope.markers.twave.papers import ARINI
from torsoscope.report.page import write_page
from torsoscope.report.wording import MISSING
from torsoscope.sources.text.table import read_table
from torsoscope.study.cohort import SHEET_COLUMNS, cohort_of_sheet
from torsoscope.study.contrasts import Contrast
from torsoscope.study.csv_tables import tables_of, write_table
from torsoscope.study.figures import study_figures
from torsoscope.study.findings import Findings
from torsoscope.study.statistics.agreement import Agreement, Pairing
from torsoscope.study.statistics.comparisons import ALPHA

FORMAT_VERSION = 1
# Smaller p-values say more about a test's assumptions than about the data.
LEAST_P = 1e-4
# The reference of the repolarization paper's Bland-Altman plots.
MAIN_REFERENCE = "rtg_global_ms"

Result = tuple[Pairing, Agreement]


def write_study(sheet: Path, out: Path, beat_kind: str = "normal") -> tuple[Path, list[str]]:
    """Returns the report, and the assumptions and warnings that it lists."""
    if not sheet.is_file():
        raise InputError(f"{sheet} is no file; name a sheet with columns subject, group, folder")
    cohort = cohort_of_sheet(read_table(sheet, SHEET_COLUMNS))
    findings = Findings(cohort, beat_kind)
    tables = tables_of(findings)
    if sheet.resolve() in {(out / name).resolve() for name in tables}:
        raise InputError(f"a table would replace {sheet}; choose another --out")

    out.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        write_table(out / name, table)
    info = {
        "product": "torsoscope",
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "sheet": sheet.name,
        "beats": beat_kind,
        "definitions": cohort.definitions,
        "simulated": cohort.simulated,
        "n_corrections": cohort.n_corrections,
        "notes": findings.notes,
        "model_remarks": findings.models.remarks,
    }
    (out / "study.json").write_text(json.dumps(info, indent=1), encoding="utf-8")

    references = _featured_by_reference(findings.agreements)
    report = write_page(
        out / "study.html",
        "torsoscope.study",
        "study.html",
        name=f"Study of {sheet.name}",
        simulated=cohort.simulated,
        warnings=findings.notes,
        study=findings,
        draw=study_figures,
        side_by_side=_side_by_side,
        references=references,
        plotted=_plotted(references),
        p_value=_p_value,
        alpha=ALPHA,
        arini=ARINI,
    )
    return report, findings.notes


def _p_value(p: float | None) -> str:
    if p is None:
        return MISSING
    if p < LEAST_P:
        return f"< {LEAST_P:.4f}"
    # Three digits where two would round across the level of significance.
    return f"{p:#.3g}" if abs(p - ALPHA) < 0.001 else f"{p:#.2g}"


def _side_by_side(contrasts: list[Contrast]) -> list[list[Contrast]]:
    """Those that compare the same subjects, at the start of VF and at its end."""
    sets: defaultdict[object, list[Contrast]] = defaultdict(list)
    for contrast in contrasts:
        sets[contrast.names, contrast.scope.partition(",")[2]].append(contrast)
    return list(sets.values())


def _featured_by_reference(results: list[Result]) -> list[list[Result]]:
    references: defaultdict[str, list[Result]] = defaultdict(list)
    for pairing, result in results:
        if pairing.surface.featured:
            references[pairing.invasive.column].append((pairing, result))
    return list(references.values())


def _plotted(references: list[list[Result]]) -> list[list[Result]]:
    """One reference for the T wave and one for VF; the tables have them all."""
    chosen: dict[str, list[Result]] = {}
    for results in references:
        invasive = results[0][0].invasive
        drawable = [
            (pairing, result)
            for pairing, result in results
            if result.bias is not None and not pairing.surface.column.startswith(ECG12_PREFIX)
        ]
        if drawable and (invasive.table not in chosen or invasive.column == MAIN_REFERENCE):
            chosen[invasive.table] = drawable
    return list(chosen.values())
