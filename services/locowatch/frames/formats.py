"""Tells a recording's format from its content, and opens it."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo

from locowatch.frames.canlog.asc import is_asc, read_asc
from locowatch.frames.canlog.blf import read_blf
from locowatch.frames.canlog.candump import is_candump, read_candump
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
# These hold the logging computer's local time.
LOCAL_TIME_FORMATS = ("asc", "trc", "blf")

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
    with closing(text_lines(path)) as lines:
        head = list(islice((line for line in lines if line.strip()), _SNIFFED_LINES))
    if not head:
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


def can_frames(
    path: Path, format_name: str, reject: Reject, timezone: str | None = None, dated_only: bool = False
) -> Iterator[Timed]:
    """Every frame of a CAN log with its time in ms, in order."""

    def read(reject: Reject) -> Iterator[Frame]:
        if format_name in _BINARY_READERS:
            return _BINARY_READERS[format_name](path, reject)
        return _TEXT_READERS[format_name](text_lines(path), reject)

    zone = ZoneInfo(timezone) if timezone and format_name in LOCAL_TIME_FORMATS else None
    return timed_frames(path, read, reject, zone, dated_only)
