"""A workbook's ZIP file, which gives openpyxl no more than it can parse in bounded memory and time."""

import io
import re
import zipfile
from typing import IO, Any

from locowatch.frames.text import Source, unpacked_limit
from locowatch.model.errors import InputError

# Real sheets pack five- to thirtyfold.
MAX_RATIO = 100
# Sheets are streamed, but the other parts, such as the shared text, are held in memory.
MAX_HELD_BYTES = 128 << 20
# Of the styles and other parts that become a tree of objects, at about a kilobyte a tag.
MAX_TREE_TAGS = 200_000
MAX_ROW_BYTES = 2 << 20

_SHEET = re.compile(r"xl/worksheets/.*\.xml")
_END_OF_ROWS = re.compile(rb"</(?:\w{1,16}:)?sheetData>")


class EndOfRows(Exception):
    """What follows a sheet's rows, such as its merged ranges, may be large and is not needed."""


class Archive(zipfile.ZipFile):
    def __init__(self, source: Source, stream: IO[bytes]) -> None:
        super().__init__(stream)
        self._source = source
        self._tags_left = MAX_TREE_TAGS
        self.row_bytes_left: int | None = None
        """None until rows are being read."""
        parts = [part for part in self.infolist() if not part.filename.startswith("xl/media/")]
        if not any(part.filename.startswith("xl/") and part.filename.endswith(".xml") for part in parts):
            raise InputError(f"{source}: an archive, but no xlsx workbook; unpack it, or save it as xlsx")
        limit = unpacked_limit(source, MAX_RATIO)
        if sum(part.file_size for part in parts) > limit:
            raise self.too_large(f"unpacks to more than {limit >> 20} MiB, too much for its size")
        held = (part for part in parts if not part.filename.startswith("xl/worksheets/"))
        if sum(part.file_size for part in held) > MAX_HELD_BYTES:
            raise self.too_large("is too large")
        # Charged as parts are opened, since many sheets may point at one part.
        self._bytes_left = limit

    def too_large(self, problem: str) -> InputError:
        return InputError(f"{self._source}: the workbook {problem}; save the sheet as CSV")

    def expect_row(self) -> None:
        self.row_bytes_left = MAX_ROW_BYTES

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        content = super().read(name, pwd)
        self._tags_left -= content.count(b"<")
        if self._tags_left < 0:
            raise self.too_large("has too many styles, names or links")
        return content

    def open(self, name: Any, *options: Any, **named: Any) -> Any:
        if self.row_bytes_left is None and _SHEET.fullmatch(name):
            # openpyxl looks for each sheet's size, which we do not use, and may parse all of it to find none.
            return io.BytesIO(b"<worksheet/>")
        self._bytes_left -= self.getinfo(name).file_size
        if self._bytes_left < 0:
            raise self.too_large("has too many sheets for its size")
        part = super().open(name, *options, **named)
        return part if self.row_bytes_left is None else _Sheet(self, part)


class _Sheet(io.RawIOBase):
    """openpyxl holds a whole row before it gives any of it."""

    def __init__(self, archive: Archive, part: IO[bytes]) -> None:
        self._archive, self._part = archive, part
        self._last = b""

    def read(self, size: int = -1) -> bytes:
        if _END_OF_ROWS.search(self._last):
            raise EndOfRows
        piece = self._part.read(size)
        self._last = self._last[-32:] + piece
        self._archive.row_bytes_left = left = (self._archive.row_bytes_left or 0) - len(piece)
        if left < 0:
            raise self._archive.too_large(f"has a row of more than {MAX_ROW_BYTES >> 20} MiB")
        return piece

    def close(self) -> None:
        self._part.close()
        super().close()
