// A chart's data as CSV, written as the tables are.

// A spreadsheet would run text that starts so; a leading ' keeps it text.
const FORMULA_START = /^[=+\-@'\t\r]/;
// Without it, Excel does not take the file for UTF-8.
const BYTE_ORDER_MARK = "\ufeff";
// More digits would show only the rounding of 32-bit samples and of sums of times.
const DIGITS = 9;

function cell(value) {
  if (typeof value === "number") {
    return Number.isFinite(value) ? String(Number(value.toPrecision(DIGITS))) : "";
  }
  const text = String(value ?? "").replace(FORMULA_START, "'$&");
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `rows` are lists of cells, the headings first. A missing value is an empty cell. */
export function csv(rows) {
  return BYTE_ORDER_MARK + rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
}

/** Messages or table rows as lists of cells, under their `columns`. */
export function cellsOf(rows, columns) {
  return [columns, ...rows.map((row) => columns.map((column) => row[column]))];
}
