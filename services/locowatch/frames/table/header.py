"""Finds a table in a file: its encoding and separator or its sheet, and its header below any titles."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from typing import NamedTuple

from locowatch.frames.table.delimited import SEPARATORS, Row, split_lines
from locowatch.frames.table.headings import split_heading
from locowatch.frames.table.workbook import OLE_MAGIC, ZIP_MAGIC, sheet_names, sheet_rows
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


def _in_workbook(source: Source, known: Known, wanted: str | None) -> Found | None:
    sheets = sheet_names(source)
    names = [name for name, visible in sheets.items() if visible]
    if wanted is not None:
        numbered = [name for number, name in enumerate(names, 1) if str(number) == wanted]
        names = [name for name in sheets if name.strip().casefold() == wanted.strip().casefold()] or numbered
        if not names:
            raise InputError(f"{source}: has no sheet {wanted!r}; its sheets are {_listed(list(sheets))}")
    headers = {}
    for name in names:
        with closing(sheet_rows(source, name)) as rows:
            if header := _best_header(list(islice(rows, HEADER_LINES)), known):
                headers[name] = header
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
        headings = cells
        if below and _is_units_row(below[0][1]):
            line, units = below.pop(0)
            headings = [_with_unit(*pair) for pair in zip(cells, units + [""] * len(cells), strict=False)]
            words = [heading for heading in headings[:MAX_COLUMNS] if heading]
        widths = [len(each) for _, each in below]
        usual_width = max(widths, key=widths.count, default=0)
        rank = (sum(map(known, words)), usual_width == len(cells), len(words))
        if best is None or rank > best.rank:
            best = Header(rank, headings, line, usual_width)
    return best


def _is_units_row(cells: list[str]) -> bool:
    filled = [cell.strip("()[] ") for cell in cells if cell.strip("-– ")]
    return not any(map(_VALUE.fullmatch, filled)) and 2 * sum(map(is_unit, filled)) >= max(1, len(filled) - 1)


def _with_unit(heading: str, unit: str) -> str:
    unit = unit.strip("()[]-– ")
    return f"{heading} ({unit})" if heading and unit and unit != split_heading(heading)[1] else heading
