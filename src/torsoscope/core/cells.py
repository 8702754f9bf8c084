"""How values are spelled in the CSV tables, so that a spreadsheet takes text as text."""

import math

# A spreadsheet would take text that starts so for a formula. The apostrophe is the usual
# guard, and guards itself too so that reading can undo it exactly.
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "'")


def to_cell(column: str, value: object) -> str:
    """A missing value is an empty cell."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return ""
        # Times keep their microseconds however long the run is.
        return repr(round(float(value), 6)) if column.endswith("_s") else f"{value:.6g}"
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_GUARDED) else value
    return "" if value is None else str(value)


def text_of_cell(cell: str) -> str:
    return cell.removeprefix("'")
