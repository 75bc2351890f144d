"""Vector's ASC text format.

python-can's reader stops at the first damaged line and takes relative times for absolute ones.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from locowatch.frames.canlog.frame import (
    DATED_FROM_S,
    MAX_EXTENDED_ID,
    MAX_STANDARD_ID,
    UNREADABLE_LINE,
    Frame,
    Reject,
)

_TIMED = re.compile(r"\s*(-?[0-9]+[.,][0-9]+)\s+(.*)")
_HEADER = re.compile(
    r"\s*(?://|$|(?:no )?internal events|end triggerblock"
    r"|date\s(?P<date>.*)|begin triggerblock(?P<trigger>.*)|base\s+(?P<base>hex|dec)(?P<mode>.*))",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"(?P<month>[^\s.]+)\.?\s+(?P<day>\d\d?)\s+(?P<hour>\d\d?):(?P<minute>\d\d?):(?P<second>\d\d?(?:\.\d+)?)"
    r"\s*(?P<half>[ap]m)?\s+(?:[a-z]{3,5}\s+)?(?P<year>\d{4})"
)
_NUMERIC_ID = re.compile(r"\bID = ([0-9]+)(x?)")
# English, German, French, Spanish, Italian and Dutch. A legacy code page leaves a mark for an accent.
_MONTHS = (
    "jan|ene|gen", "f.[bv]", "m.r|mrz|mrt", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ago|ao.", "se[pt]", "o[ckt]t", "nov", "d.[cz]",
)  # fmt: skip
_DIRECTIONS = ("rx", "tx")


def is_asc(lines: list[str]) -> bool:
    for line in lines:
        if (header := _HEADER.match(line)) and (header["base"] or header["trigger"]):
            return True
        if re.match(r"\s*[0-9]+[.,][0-9]+\s+(CANFD\s+\d+\s+[RT]x|\d+\s+\w+\s+[RT]x\s+[dr])\s", line):
            return True
    return False


def read_asc(lines: Iterable[str], reject: Reject) -> Iterator[Frame]:
    base, relative, elapsed = 16, False, 0.0
    date = trigger = 0.0
    start = None
    for line in lines:
        if timed := _TIMED.match(line):
            seconds = float(timed[1].replace(",", "."))
            elapsed = elapsed + seconds if relative else seconds
            if start is None:
                # Times count from the start of the measurement, which some writers give only as the trigger.
                triggered_later = date and 1 < trigger - date <= 2 * elapsed
                start = date if triggered_later or not trigger else trigger
            try:
                if frame := _event(timed[2], elapsed + start if elapsed < DATED_FROM_S else elapsed, base):
                    yield frame
            except (ValueError, IndexError):
                reject(UNREADABLE_LINE)
        elif (header := _HEADER.match(line)) is None:
            reject(UNREADABLE_LINE)
        elif header["date"]:
            date, trigger, start, elapsed = _parse_date(header["date"]), 0.0, None, 0.0
        elif header["trigger"]:
            trigger = _parse_date(header["trigger"])
        elif header["base"]:
            base = 16 if header["base"].lower() == "hex" else 10
            relative = "relative" in header["mode"].lower()


def _event(text: str, timestamp: float, base: int) -> Frame | None:
    """None for the many events that are not frames."""
    words = text.lower().split()
    flexible = words[0] == "canfd"
    if flexible:
        _, bus, direction, name, *rest = words
    elif words[0].isdecimal():
        bus, name, direction, *rest = *words, ""
    else:
        return None
    if name == "errorframe":
        return Frame(timestamp, bus, is_error_frame=True)
    if direction not in _DIRECTIONS:
        if len(direction) < 2 and re.fullmatch(r"[0-9a-f]+x?", name):
            raise ValueError("cut short")
        return None
    # A log written with a database has the message's name in place of its id.
    if tail := _NUMERIC_ID.search(text):
        number, extended = int(tail[1]), bool(tail[2])
    else:
        number, extended = int(name.removesuffix("x"), base), name.endswith("x")
    extended = extended or number > MAX_STANDARD_ID
    if flexible:
        first = 4 if rest[0].isdecimal() else 5
        size = int(rest[first - 1])
    elif rest[0] == "r":
        return Frame(timestamp, bus, number & MAX_EXTENDED_ID, extended, is_remote_frame=True)
    else:
        first, size = 2, min(8, int(rest[1], base))
    cells = rest[first : first + size]
    data = bytes.fromhex(" ".join(cells)) if base == 16 else bytes(map(int, cells))
    if len(data) != size:
        raise ValueError("cut short")
    return Frame(timestamp, bus, number & MAX_EXTENDED_ID, extended, data)


def _parse_date(text: str) -> float:
    """0 where it cannot be read. Few writers name a zone, and the time is taken as UTC."""
    if (match := _DATE.search(text[:200].lower())) is None:
        return 0.0
    month = next((number for number, names in enumerate(_MONTHS, 1) if re.match(names, match["month"])), 0)
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"] == "pm" else 0)
    try:
        minute = datetime(
            int(match["year"]), month, int(match["day"]), hour, int(match["minute"]), tzinfo=UTC
        )
    except ValueError:
        return 0.0
    return minute.timestamp() + float(match["second"])
