"""Tables as CSV and formatted xlsx. Text stays text, also where a spreadsheet would take it for a formula."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal

from xlsxwriter import Workbook  # type: ignore[import-untyped]

from locowatch.model.errors import InputError
from locowatch.model.text import no_formula

FileFormat = Literal["csv", "xlsx"]
MEDIA_TYPES: dict[FileFormat, str] = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
MAX_XLSX_ROWS = 1_000_000

Cell = str | int | float | date | datetime | None
"""None, NaN and infinity are blank. A datetime is shown on the clock of its own zone."""

_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_HEAD = {"bold": True, "font_color": "white", "bg_color": "#17202C", "text_wrap": True, "valign": "vcenter"}
_TOTAL = {"bold": True, "top": 1, "bg_color": "#E9EDF2"}


@dataclass(frozen=True)
class Column:
    heading: str
    decimals: int | None = None
    """How many a workbook shows; the cell keeps them all. None for text and times."""


@dataclass(frozen=True)
class Sheet:
    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    total: Sequence[Cell] | None = None
    title: str = ""
    notes: Sequence[str] = ()
    """The title stands above the table and the notes below it, in a workbook only."""


def to_file(sheets: Sequence[Sheet], form: FileFormat) -> bytes:
    """A CSV file holds the first sheet."""
    return to_csv(sheets[0]) if form == "csv" else to_xlsx(sheets)


def to_csv(sheet: Sheet) -> bytes:
    """UTF-8, with the mark by which Excel knows it. Text like a formula gets a leading apostrophe."""
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(_csv_cell(column.heading) for column in sheet.columns)
    writer.writerows(map(_csv_cell, row) for row in _with_total(sheet))
    return out.getvalue().encode("utf-8-sig", "replace")


def to_xlsx(sheets: Sequence[Sheet]) -> bytes:
    out = io.BytesIO()
    with Workbook(out, {"in_memory": True, "remove_timezone": True}) as book:
        for number, sheet in enumerate(sheets, 1):
            if len(sheet.rows) > MAX_XLSX_ROWS:
                raise InputError(f"a sheet holds at most {MAX_XLSX_ROWS:,} rows; ask for less, or for CSV")
            name = _NOT_IN_NAMES.sub(" ", sheet.name).strip()[:31] or "Sheet"
            if name.lower() in map(str.lower, book.sheetnames):
                name = f"{name[:26]} {number}"
            _fill(book, book.add_worksheet(name), sheet)
    return out.getvalue()


def _with_total(sheet: Sheet) -> Iterator[Sequence[Cell]]:
    yield from sheet.rows
    if sheet.total is not None:
        yield sheet.total


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return no_formula(cell)
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds")
    if isinstance(cell, float):
        return f"{cell:z.6f}".rstrip("0").rstrip(".") if math.isfinite(cell) else ""
    return "" if cell is None else str(cell)


def _fill(book: Any, page: Any, sheet: Sheet) -> None:
    styles: dict[tuple[str, bool], Any] = {}

    def style(pattern: str, total: bool) -> Any:
        if (pattern, total) not in styles:
            styles[pattern, total] = book.add_format({"num_format": pattern} | (_TOTAL if total else {}))
        return styles[pattern, total]

    head = 2 if sheet.title else 0
    if sheet.title:
        page.write_string(0, 0, sheet.title, book.add_format({"bold": True, "font_size": 14}))
    page.set_row(head, 48)
    for index, column in enumerate(sheet.columns):
        align = {"align": "left" if column.decimals is None else "right"}
        page.write_string(head, index, column.heading, book.add_format(_HEAD | align))
        page.set_column(index, index, _width(sheet, index))
    patterns = [
        "General" if each.decimals is None else f"#,##0.{'0' * each.decimals}".rstrip(".")
        for each in sheet.columns
    ]
    last = head + len(sheet.rows)
    for line, row in enumerate(_with_total(sheet), head + 1):
        total = line > last
        for index, cell in enumerate(row):
            if isinstance(cell, str) and cell:
                page.write_string(line, index, cell, style("@", total))
            elif isinstance(cell, date):
                pattern = "yyyy-mm-dd hh:mm" if isinstance(cell, datetime) else "yyyy-mm-dd"
                page.write_datetime(line, index, cell, style(pattern, total))
            elif isinstance(cell, int | float) and math.isfinite(cell):
                page.write_number(line, index, cell, style(patterns[index], total))
            elif total:
                page.write_blank(line, index, None, style("General", total))
    for line, note in enumerate(sheet.notes, last + 3):
        page.write_string(line, 0, note, style("@", False))
    page.freeze_panes(head + 1, 1)
    page.autofilter(head, 0, last, len(sheet.columns) - 1)
    page.repeat_rows(head)
    page.set_landscape()
    page.set_paper(9)
    page.repeat_columns(0)
    page.fit_to_pages(1 + len(sheet.columns) // 20, 0)
    page.set_footer("&L&A&R&P / &N")


def _width(sheet: Sheet, index: int) -> int:
    column = sheet.columns[index]
    cells = [row[index] for row in (*sheet.rows[:200], *([sheet.total] if sheet.total else ()))]
    shown = [
        f"{cell:,.{column.decimals or 0}f}" if isinstance(cell, int | float) else str(cell or "")[:100]
        for cell in cells
    ]
    return 3 + max(8, *map(len, column.heading.split()), *map(len, shown), 0)
