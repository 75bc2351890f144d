"""The output of can-utils' candump, in its log form and its screen form."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import accumulate, chain, islice, pairwise
from math import nan

from locowatch.frames.canlog.frame import (
    DATED_FROM_S,
    MAX_EXTENDED_ID,
    MAX_STANDARD_ID,
    UNREADABLE_LINE,
    Frame,
    Reject,
)
from locowatch.model.times import to_ms

_START = r"\s*(?:\((?P<time>[^)]*)\)\s*)?(?:(?P<bus>[^\s(#]+)\s+)?"
_LOG = re.compile(
    _START + r"(?P<id>[0-9A-F]{3}|[0-9A-F]{8})#"
    r"(?:(?P<remote>R[0-8]?)|(?:#[0-9A-F])?(?P<data>[0-9A-F.]*))(?:_[0-9A-F])?(?:\s+[RT]X?)?\s*$",
    re.IGNORECASE,
)
_SCREEN = re.compile(
    _START + r"(?:[RT]X\s+(?:[-BE]\s+[-BE]\s+)?)?(?:<0x)?(?P<id>[0-9A-F]{1,8})>?\s+"
    r"(?:\[(?P<size>[0-9]{1,2})\]|\{(?P<dlc>[0-9A-F])\})(?P<data>.*)",
    re.IGNORECASE,
)
_DATED = re.compile(r"\(\s*\d{4}-\d\d-\d\d[ T][\d:.]+\s*\)")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_ERROR_FLAG = 0x20000000
_SAMPLE_FRAMES = 500
# A CAN FD frame printed in bits takes under half of this.
_LONGEST_LINE = 2_000


def is_candump(lines: list[str]) -> bool:
    return any(_parse(line) for line in lines)


def shows_local_time(lines: list[str]) -> bool:
    """-tA prints the logging computer's date and time, with no zone."""
    return any(_DATED.search(line) and _parse(line) for line in lines)


def read_candump(lines: Iterable[str], reject: Reject) -> Iterator[Frame]:
    frames = _frames(lines, reject)
    sample = list(islice(frames, _SAMPLE_FRAMES))
    if not _are_deltas([frame.timestamp for frame in sample]):
        yield from chain(sample, frames)
        return
    elapsed = 0.0
    for frame in chain(sample, frames):
        if frame.timestamp >= 0:
            elapsed += frame.timestamp
        yield frame._replace(timestamp=elapsed)


def _frames(lines: Iterable[str], reject: Reject) -> Iterator[Frame]:
    after_error = False
    for line in lines:
        if frame := _parse(line):
            after_error = frame.is_error_frame
            yield frame
        # With -e, indented lines explain an error frame.
        elif line.strip() and line[0] != "#" and not (after_error and line[0] == "\t"):
            reject(UNREADABLE_LINE)


def _are_deltas(times: list[float]) -> bool:
    """-td and -tz look alike, but the gaps between frames do not keep growing."""
    if len(times) < 3 or not all(time < DATED_FROM_S for time in times):
        return False
    steady = times[0] == 0 and max(times[1:]) < 1.1 * min(times[1:]) and len(times) > 3
    if steady and not all(before < after for before, after in pairwise(times)):
        return True
    falls = sum(after < before for before, after in pairwise(times))
    below_peak = sum(time < 0.9 * peak for time, peak in zip(times, accumulate(times, max), strict=True))
    return falls >= min(2, len(times) // 5) and below_peak > 0.3 * len(times)


def _parse(line: str) -> Frame | None:
    if len(line) > _LONGEST_LINE:
        return None
    if "\x1b" in line:
        line = _COLOUR.sub("", line)
    try:
        if match := _LOG.match(line):
            remote = match["remote"] is not None
            data = b"" if remote else bytes.fromhex(match["data"].replace(".", ""))
        elif match := _SCREEN.match(line):
            remote = "remote request" in match["data"][:20]
            size = int(match["size"]) if match["size"] else min(8, int(match["dlc"], 16))
            data = b"" if remote else _screen_bytes(match["data"], size)
        else:
            return None
        timestamp = _seconds(match["time"])
    except ValueError:
        return None
    number = int(match["id"], 16)
    extended = len(match["id"]) == 8 or number > MAX_STANDARD_ID
    error = bool(number & _ERROR_FLAG)
    return Frame(timestamp, match["bus"], number & MAX_EXTENDED_ID, extended, data, remote, error)


def _screen_bytes(text: str, size: int) -> bytes:
    words = text.split()
    if size > 1 and words and "`" in words[0]:
        # -S prints the bytes last to first.
        words = words[0].split("`")[::-1]
    words = words[:size]
    if words and len(words[0]) == 8:
        data = bytes(int(word, 2) for word in words if len(word) == 8)
    else:
        data = bytes.fromhex(" ".join(words))
    if len(data) != size:
        raise ValueError("cut short")
    return data


def _seconds(text: str | None) -> float:
    if text is None:
        return nan
    if ":" in text:
        return to_ms(datetime.fromisoformat(text.strip())) / 1000
    return float(text.replace(",", "."))
