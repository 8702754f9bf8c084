"""An Excel workbook's sheets, as the lines of the CSV files that they would be saved as."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time
from pathlib import Path

from torsoscope.core.errors import InputError
from torsoscope.sources.extra import library
from torsoscope.sources.file_recording import library_errors

ENDINGS = (".xlsx", ".xlsm")


def sheet_lines(path: Path, most_chars: int) -> Iterator[tuple[str, list[str]]]:
    """(name, lines) of each visible sheet. A formula gives the value that Excel last saved."""
    openpyxl = library("openpyxl", path)
    with library_errors(path, "workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions that it does not read
        with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
            sheets = []
            for sheet in book.worksheets:
                if sheet.sheet_state != "visible":
                    continue
                sheet.reset_dimensions()  # some programs state them wrongly
                text = io.StringIO()
                writer = csv.writer(text, delimiter="\t", lineterminator="\n")
                for row in sheet.iter_rows(values_only=True):
                    writer.writerow(map(_cell, row))
                    if text.tell() > most_chars:
                        raise InputError(
                            f"{path.name} has a sheet of over {most_chars >> 20} MB. "
                            "Is it the right file?"
                        )
                sheets.append((sheet.title, text.getvalue().splitlines(keepends=True)))
    return iter(sheets)


def _cell(value: object) -> object:
    """A number that could be read as thousands, such as 1.234, gets one more digit."""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        return text + "0" * bool(re.fullmatch(r"-?\d+\.\d{3}", text))
    # Excel turns a name such as 2026-03-02 into a moment.
    if isinstance(value, datetime) and value.time() == time():
        return value.date()
    return value
