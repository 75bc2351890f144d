"""Tells a recording's format from its content, and opens it."""

import codecs
import gzip
import io
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, cast

from locowatch.frames.canlog.asc import is_asc, read_asc
from locowatch.frames.canlog.blf import read_blf
from locowatch.frames.canlog.candump import is_candump, read_candump
from locowatch.frames.canlog.frame import Frame, Reject
from locowatch.frames.canlog.mf4 import MF4_MAGIC, read_mf4
from locowatch.frames.canlog.timeline import Timed, timed_frames
from locowatch.frames.canlog.trc import is_trc, read_trc
from locowatch.frames.table import HEADER_LINES, is_table
from locowatch.model.errors import InputError

TABLE = "table"
MAX_LINE_CHARS = 1 << 16

_SNIFFED_LINES = 200
_RECOGNISERS = {"trc": is_trc, "asc": is_asc, "candump": is_candump}
_TEXT_READERS = {"trc": read_trc, "asc": read_asc, "candump": read_candump}
_BINARY_READERS = {"blf": read_blf, "mf4": read_mf4}
_GZIP_MAGIC = b"\x1f\x8b"


def detect_format(path: Path) -> str:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a regular file; name one recording")
        with path.open("rb") as file:
            magic = file.read(8)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if magic in MF4_MAGIC:
        return "mf4"
    if magic.startswith(b"LOGG") and b"\0" in magic:
        return "blf"
    if magic.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: a zip archive or a workbook; unpack it, or save the sheet as CSV")
    with closing(text_lines(path)) as lines:
        head = list(islice((line for line in lines if line.strip()), _SNIFFED_LINES))
    if not head:
        raise InputError(f"{path}: the file is empty")
    # No frame needs a longer line, and the patterns are slow on some that are.
    cut = [line[:500] for line in head]
    for name, recognises in _RECOGNISERS.items():
        if recognises(cut):
            return name
    if is_table(head[:HEADER_LINES]):
        return TABLE
    raise InputError(
        f"{path}: not a recording that Locowatch knows. It reads candump, ASC, TRC, BLF and MF4 logs, "
        "and CSV tables with a column named 'time'"
    )


def can_frames(path: Path, format_name: str, reject: Reject) -> Iterator[Timed]:
    """Every frame of a CAN log with its time in ms, in order."""

    def read(reject: Reject) -> Iterator[Frame]:
        if format_name in _BINARY_READERS:
            return _BINARY_READERS[format_name](path, reject)
        return _TEXT_READERS[format_name](text_lines(path), reject)

    return timed_frames(path, read, reject)


def text_lines(path: Path) -> Generator[str, None, None]:
    """With their line ends, and cut where overlong. Bytes that are not text spoil only their own line."""
    with path.open("rb") as file:
        try:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP_MAGIC) else file
            wide = stream.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            encoding = "utf-16" if wide else "utf-8-sig"
            with io.TextIOWrapper(cast("IO[bytes]", stream), encoding, errors="replace") as text:
                yield from iter(partial(text.readline, MAX_LINE_CHARS), "")
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path}: a damaged gzip file: {error}") from None
