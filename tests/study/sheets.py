"""Sheets of runs, and what a study finds in them."""

from torsoscope.sources.text.table import read_table
from torsoscope.study.cohort import SHEET_COLUMNS, cohort_of_sheet
from torsoscope.study.findings import Findings


def sheet_of(folder, *rows):
    path = folder / "runs.csv"
    path.write_text("\n".join(["subject,group,folder,phase", *rows]), encoding="utf-8")
    return path


def findings_of(folder, *rows):
    return Findings(cohort_of_sheet(read_table(sheet_of(folder, *rows), SHEET_COLUMNS)), "normal")
