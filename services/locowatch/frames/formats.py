"""Tells a recording's format from its content, and opens it."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo

from locowatch.frames.canlog.asc import is_asc, read_asc
from locowatch.frames.canlog.blf import read_blf
from locowatch.frames.canlog.candump import is_candump, read_candump, shows_local_time
from locowatch.frames.canlog.frame import Frame, Reject
from locowatch.frames.canlog.mf4 import MF4_MAGIC, read_mf4
from locowatch.frames.canlog.timeline import Timed, timed_frames
from locowatch.frames.canlog.trc import is_trc, read_trc
from locowatch.frames.nmea import looks_like_nmea
from locowatch.frames.table.delimited import SEPARATORS
from locowatch.frames.table.workbook import OLE_MAGIC, ZIP_MAGIC
from locowatch.frames.text import first_bytes, text_lines
from locowatch.model.errors import InputError

TABLE = "table"
NMEA = "nmea"

_SNIFFED_LINES = 200
_SNIFFED_BYTES = 1 << 14
_RECOGNISERS = {"trc": is_trc, "asc": is_asc, "candump": is_candump}
_TEXT_READERS = {"trc": read_trc, "asc": read_asc, "candump": read_candump}
_BINARY_READERS = {"blf": read_blf, "mf4": read_mf4}


def detect_format(path: Path) -> str:
    start = first_bytes(path, _SNIFFED_BYTES)
    if start[:8] in MF4_MAGIC:
        return "mf4"
    if start.startswith(b"LOGG") and b"\0" in start[:8]:
        return "blf"
    if start.startswith((ZIP_MAGIC, OLE_MAGIC)):
        return TABLE
    if is_parquet(path):
        raise InputError(f"{path}: only `locowatch import` reads Parquet; export CSV for this command")
    if not (head := _head(path)):
        raise InputError(f"{path}: the file is empty")
    # No frame needs a longer line, and the patterns are slow on some that are.
    cut = [line[:500] for line in head]
    for name, recognises in _RECOGNISERS.items():
        if recognises(cut):
            return name
    if looks_like_nmea(start):
        return NMEA
    if "\0" not in head[0] and any(separator in line for line in head for separator in SEPARATORS):
        return TABLE
    raise InputError(
        f"{path}: not a recording that Locowatch knows. It reads candump, ASC, TRC, BLF, MF4 and NMEA logs, "
        "and CSV, TSV and xlsx tables"
    )


def is_parquet(path: Path) -> bool:
    # With the byte that opens its first page or its footer, so that no heading passes for it.
    return first_bytes(path, 5) == b"PAR1\x15"


def holds_local_time(path: Path, format_name: str) -> bool:
    """Whether a CAN log's times are the logging computer's own, and name no zone."""
    return format_name in ("asc", "trc", "blf") or (
        format_name == "candump" and shows_local_time(_head(path))
    )


def _head(path: Path) -> list[str]:
    with closing(text_lines(path)) as lines:
        return list(islice((line for line in lines if line.strip()), _SNIFFED_LINES))


def can_frames(
    path: Path, format_name: str, reject: Reject, zone: ZoneInfo | None, dated_only: bool
) -> Iterator[Timed]:
    """Every frame of a CAN log with its time in ms, in order. Its times are in `zone`, or else in UTC."""

    def read(reject: Reject) -> Iterator[Frame]:
        if format_name in _BINARY_READERS:
            return _BINARY_READERS[format_name](path, reject)
        return _TEXT_READERS[format_name](text_lines(path), reject)

    return timed_frames(path, read, reject, zone, dated_only)
