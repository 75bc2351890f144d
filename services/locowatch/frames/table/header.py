"""Finds a table in a file: its encoding and separator or its sheet, and its header below any titles."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import islice, zip_longest
from typing import NamedTuple

from locowatch.frames.table.delimited import SEPARATORS, Row, split_lines
from locowatch.frames.table.headings import split_heading
from locowatch.frames.table.workbook import OLE_MAGIC, ZIP_MAGIC, Workbook, open_workbook, sheet_rows
from locowatch.frames.text import Source, first_bytes, likely_encodings, text_lines
from locowatch.model.errors import InputError
from locowatch.model.mapping import TableFormat
from locowatch.model.units import is_unit

log = logging.getLogger(__name__)

HEADER_LINES = 100
MAX_COLUMNS = 2_000

_VALUE = re.compile(r"[-+−]?\d[\d\s.,:/TZ+-]*")

Known = Callable[[str], bool]
"""Whether the caller wants a column with this heading."""


class Header(NamedTuple):
    rank: tuple[int, bool, int]
    """Known headings, whether the next rows are as wide, and cells that are words."""
    headings: list[str]
    last_line: int
    usual_width: int


class Found(NamedTuple):
    header: Header
    rows: Callable[[], Iterator[Row]]
    """Reads the file afresh."""
    separator: str
    """Empty for a workbook."""


def find_table(source: Source, known: Known, form: TableFormat) -> Found:
    magic = first_bytes(source, 4)
    if magic == OLE_MAGIC:
        raise InputError(f"{source}: an old or password-protected workbook; save it as xlsx or CSV")
    found = _in_workbook(source, known, form.sheet) if magic == ZIP_MAGIC else _in_text(source, known, form)
    if found is None:
        raise InputError(f"{source}: holds no table: no row of headings in its first {HEADER_LINES} lines")
    if len(found.header.headings) > MAX_COLUMNS:
        raise InputError(f"{source}: has more than {MAX_COLUMNS:,} columns")
    return found


def _in_text(source: Source, known: Known, form: TableFormat) -> Found | None:
    encodings = [form.encoding] if form.encoding else likely_encodings(source)
    candidates = []
    for encoding in encodings:
        with closing(text_lines(source, encoding)) as lines:
            head = list(islice(lines, HEADER_LINES))
        if not "".join(head).strip():
            raise InputError(f"{source}: the file is empty")
        for separator in SEPARATORS:
            if header := _best_header(list(split_lines(head, separator)), known):
                candidates.append((header, encoding, separator))
    if not candidates:
        return None
    header, encoding, separator = max(candidates, key=lambda each: each[0].rank)
    if len(encodings) > 1:
        log.warning("%s: not Unicode; read as %s. If letters look wrong, give --encoding", source, encoding)
    return Found(header, lambda: split_lines(text_lines(source, encoding), separator), separator)


def _sheet_headers(source: Source, book: Workbook, known: Known, wanted: str | None) -> dict[str, Header]:
    sheets = book.sheets
    names = [name for name, visible in sheets.items() if visible]
    if wanted is not None:
        numbered = [name for number, name in enumerate(names, 1) if str(number) == wanted]
        names = [name for name in sheets if name.strip().casefold() == wanted.strip().casefold()] or numbered
        if not names:
            raise InputError(f"{source}: has no sheet {wanted!r}; its sheets are {_listed(list(sheets))}")
    headers = {}
    for name in names:
        with closing(book.rows(name)) as rows:
            if header := _best_header(list(islice(rows, HEADER_LINES)), known):
                headers[name] = header
    return headers


def _in_workbook(source: Source, known: Known, wanted: str | None) -> Found | None:
    with open_workbook(source) as book:
        headers = _sheet_headers(source, book, known, wanted)
    if not headers:
        return None
    best = max(headers, key=lambda name: headers[name].rank[::2])
    rivals = [name for name, header in headers.items() if header.rank[0] >= 2 and header.usual_width]
    if len(rivals) > 1:
        raise InputError(
            f"{source}: several sheets hold such a table: {_listed(rivals)}; choose with --sheet"
        )
    best = rivals[0] if rivals else best
    return Found(headers[best], partial(sheet_rows, source, best), "")


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:30]))


def _best_header(rows: list[Row], known: Known) -> Header | None:
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in rows if "".join(cells).strip()]
    best = None
    for index, (line, cells) in enumerate(rows):
        words = [cell for cell in cells[:MAX_COLUMNS] if cell and not _VALUE.fullmatch(cell)]
        if len(words) < 2 or not " ".join(" ".join(words).split()).isprintable():
            continue
        below = rows[index + 1 : index + 21]
        if len(below) > 1 and (tiers := _two_tiers(cells, below[0][1], below[1][1], known)):
            line, cells = below.pop(0)[0], tiers
            words = [heading for heading in cells[:MAX_COLUMNS] if heading]
        headings = cells
        if below and _is_units_row(below[0][1]):
            line, units = below.pop(0)
            headings = [_with_unit(*pair) for pair in zip(cells, units + [""] * len(cells), strict=False)]
            words = [heading for heading in headings[:MAX_COLUMNS] if heading]
        if below and _is_numbering(below[0][1]):
            line = below.pop(0)[0]
        widths = [len(each) for _, each in below]
        usual_width = max(widths, key=widths.count, default=0)
        rank = (sum(map(known, words)), usual_width == len(cells), len(words))
        if best is None or rank > best.rank:
            best = Header(rank, headings, line, usual_width)
    return best


def _two_tiers(upper: list[str], lower: list[str], data: list[str], known: Known) -> list[str] | None:
    """The headings where a merged cell, such as "Temperature", spans others, such as "water" and "oil"."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    first = next(index for index, (top, _) in enumerate(pairs) if top)
    if pairs[first][1] or not any(data[first : first + 1]) or not any(sub and not top for top, sub in pairs):
        return None
    if any(map(_VALUE.fullmatch, lower)) or _is_units_row(lower):
        return None
    headings, span = [], ""
    for top, sub in pairs:
        span = top or span
        name, unit = split_heading(span)
        if not sub or known(sub):
            headings.append(sub or top)
        elif is_unit(unit) and not is_unit(split_heading(sub)[1]):
            headings.append(f"{name} {sub} ({unit})")
        else:
            headings.append(f"{span} {sub}".strip())
    return headings


def _is_numbering(cells: list[str]) -> bool:
    """Printed forms number their columns in a row below the headings."""
    filled = list(filter(None, cells))
    return len(filled) >= 4 and all(cell == str(number) for number, cell in enumerate(filled, 1))


def _is_units_row(cells: list[str]) -> bool:
    filled = [cell.strip("()[] ") for cell in cells if cell.strip("-– ")]
    return not any(map(_VALUE.fullmatch, filled)) and 2 * sum(map(is_unit, filled)) >= max(1, len(filled) - 1)


def _with_unit(heading: str, unit: str) -> str:
    unit = unit.strip("()[]-– ")
    return f"{heading} ({unit})" if heading and unit and unit != split_heading(heading)[1] else heading
