"""An xlsx workbook's sheets as rows of text, spelt so that no number or date is ambiguous."""

import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from locowatch.frames.table.archive import Archive, EndOfRows
from locowatch.frames.table.delimited import Row
from locowatch.frames.text import Source, open_bytes, stored_size
from locowatch.model.errors import InputError, LocowatchError

ZIP_MAGIC = b"PK\x03\x04"
OLE_MAGIC = b"\xd0\xcf\x11\xe0"
MAX_ROWS = 1 << 20
MAX_SHEETS = 1_000
# Counted with the empty cells to the left of a filled one, which take no room in the file.
MAX_CELLS_PER_BYTE = 20
_ALWAYS_READ_CELLS = 2_000_000


class Workbook:
    def __init__(self, source: Source, archive: Archive, book: Any) -> None:
        self._archive, self._book = archive, book
        self._cells_left = max(_ALWAYS_READ_CELLS, MAX_CELLS_PER_BYTE * stored_size(source))
        self.sheets = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
        """With whether each is visible."""
        if len(self.sheets) > MAX_SHEETS:
            raise archive.too_large(f"has more than {MAX_SHEETS:,} sheets")

    def rows(self, name: str) -> Generator[Row, None, None]:
        sheet = self._book[name]
        # Some programs write a wrong size, which would cut the table short.
        sheet.reset_dimensions()
        self._archive.expect_row()
        with suppress(EndOfRows):
            for number, cells in zip(range(1, MAX_ROWS + 1), sheet.iter_rows(), strict=False):
                self._archive.expect_row()
                self._cells_left -= len(cells)
                if self._cells_left < 0:
                    raise self._archive.too_large("has cells far to the right of its table")
                yield number, [_text(cell) for cell in cells]


def sheet_rows(source: Source, name: str) -> Generator[Row, None, None]:
    with open_workbook(source) as book:
        yield from book.rows(name)


@contextmanager
def open_workbook(source: Source) -> Iterator[Workbook]:
    from openpyxl.reader.excel import ExcelReader

    warnings.filterwarnings("ignore", module="openpyxl")
    with open_bytes(source) as stream:
        try:
            with Archive(source, stream) as archive:
                reader = ExcelReader(stream, read_only=True, data_only=True, keep_links=False)
                reader.archive = archive
                reader.read()
                yield Workbook(source, archive, reader.wb)
        except LocowatchError:
            raise
        except Exception as error:  # noqa: BLE001 - openpyxl passes on whatever its parsers raise.
            raise InputError(f"{source}: a damaged workbook: {error}") from None


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{_number(value / timedelta(hours=1))} h"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # A percent sign in quotes or after a backslash is a label, and does not scale the number.
    style = cell.number_format
    if "%" in style and "%" in "".join(style.replace("\\%", "").split('"')[::2]):
        return f"{_number(value * 100)}%"
    return _number(value)


def _number(value: float) -> str:
    text = f"{value:.16g}" if isinstance(value, float) else str(value)
    # 1.234 could be taken for a thousand, and 1.2340 cannot.
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
