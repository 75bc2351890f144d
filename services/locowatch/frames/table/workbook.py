"""An xlsx workbook's sheets as rows of text, spelt so that no number or date is ambiguous."""

import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, time, timedelta
from typing import Any

from locowatch.frames.table.delimited import Row
from locowatch.frames.text import Source, open_bytes
from locowatch.model.errors import InputError, LocowatchError

ZIP_MAGIC = b"PK\x03\x04"
OLE_MAGIC = b"\xd0\xcf\x11\xe0"
# Sheets are streamed, but the other parts, such as the shared text, are held in memory.
MAX_HELD_BYTES = 128 << 20
MAX_ROWS = 1 << 20


def sheet_names(source: Source) -> dict[str, bool]:
    """With whether each is visible."""
    with _opened(source) as book:
        return {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}


def sheet_rows(source: Source, name: str) -> Generator[Row, None, None]:
    with _opened(source) as book:
        sheet = book[name]
        # Some programs write a wrong size, which would cut the table short.
        sheet.reset_dimensions()
        for number, cells in zip(range(1, MAX_ROWS + 1), sheet.iter_rows(), strict=False):
            yield number, [_text(cell) for cell in cells]


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    import openpyxl

    warnings.filterwarnings("ignore", module="openpyxl")
    with open_bytes(source) as stream:
        try:
            parts = zipfile.ZipFile(stream).infolist()
            if not any(part.filename.startswith("xl/") and part.filename.endswith(".xml") for part in parts):
                raise InputError(f"{source}: an archive, but no xlsx workbook; unpack it, or save it as xlsx")
            held = (part for part in parts if not part.filename.startswith(("xl/worksheets/", "xl/media/")))
            if sum(part.file_size for part in held) > MAX_HELD_BYTES:
                raise InputError(f"{source}: the workbook is too large; save the sheet as CSV")
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
                yield book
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
