"""NMEA 0183 from a GPS receiver: position, speed, altitude and time. A void fix gives none of them."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import BinaryIO, NamedTuple

from locowatch.frames.readings import Sink
from locowatch.model.times import DAY_MS, to_ms

SIGNALS = frozenset({"latitude_deg", "longitude_deg", "altitude_m", "speed_kmh"})
NO_FIX = "no GPS fix"
KNOT_KMH = 1.852
MAX_LINE_BYTES = 1024
MAX_UNDATED_FIXES = 10_000
# GPS counts weeks in ten bits, and an old receiver starts again from its own first week.
ROLLOVER_MS = 7168 * DAY_MS
# No live fix can be older than this software.
EARLIEST_LIVE_MS = to_ms(datetime(2025, 1, 1, tzinfo=UTC))

_UNREADABLE = "unreadable NMEA sentence"
_SENTENCE = re.compile(rb"[A-Z0-9]{5},[ -)+-~]*\*[0-9A-Fa-f]{2}")
_ANY_SENTENCE = re.compile(rb"\$(?:[A-Z]{5}|P[A-Z0-9]{3,}),[ -)+-~]*\*[0-9A-Fa-f]{2}")
_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")
_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)")
_NUMBER = re.compile(r"[-+]?(\d{1,9}\.?\d*|\.\d+)")
# Autonomous, differential, precise and the two RTK modes. Estimated, manual and simulated are not measured.
_MEASURED_MODES = frozenset("ADPRF")
_MEASURED_QUALITIES = frozenset("12345")


class Fix(NamedTuple):
    """What one valid sentence says."""

    values: dict[str, float]
    day_ms: int | None = None
    """The UTC time of day."""
    date_ms: int | None = None

    @property
    def utc_ms(self) -> int | None:
        return None if self.date_ms is None or self.day_ms is None else self.date_ms + self.day_ms


def without_rollover(utc_ms: int) -> int:
    """The true time of a fix that is being received now. A log's dates cannot be corrected so."""
    while utc_ms < EARLIEST_LIVE_MS:
        utc_ms += ROLLOVER_MS
    return utc_ms


class NmeaParser:
    """Finds the same fixes however the stream is cut."""

    def __init__(self) -> None:
        import pynmea2

        self._pynmea2 = pynmea2
        self._held = b""
        self._has_fix = False

    def feed(self, data: bytes) -> list[Fix | str]:
        """Fixes, and the reasons for what gave none."""
        *lines, rest = re.split(rb"[\r\n]", self._held + data)
        self._held = rest[-MAX_LINE_BYTES:]
        found: list[Fix | str | None] = []
        for line in lines:
            # Loggers put their own time before a sentence, and noise can swallow a line's end.
            before, *sentences = line[-MAX_LINE_BYTES:].split(b"$")
            if before.startswith((b"#", b"!", b"{")):
                continue
            if before.strip() and not sentences:
                found.append(_UNREADABLE)
            found += (self._sentence(each) for each in sentences if not each.startswith(b"P"))
        return [each for each in found if each]

    def _sentence(self, text: bytes) -> Fix | str | None:
        if not (whole := _SENTENCE.match(text)):
            return _UNREADABLE
        try:
            sentence = self._pynmea2.parse(whole[0].decode(), check=True)
            # The text of the fields: pynmea2's own conversions turn an empty position into 0, 0.
            return self._read(whole[0][2:5].decode(), [*sentence.data, *[""] * 12])
        except self._pynmea2.ChecksumError:
            return "bad NMEA checksum"
        except self._pynmea2.SentenceTypeError:
            return None
        except ValueError:
            return _UNREADABLE

    def _read(self, kind: str, field: list[str]) -> Fix | str | None:
        match kind:
            case "RMC" if self._valid(field[1] == "A" and _measured(field[11])):
                values = _position(field[2:6]) | _optional("speed_kmh", field[6], KNOT_KMH)
                return Fix(values, _time_of_day(field[0]), _date(field[8]))
            case "GGA" if self._valid(field[5] in _MEASURED_QUALITIES):
                return Fix(_position(field[1:5]) | _optional("altitude_m", field[8]), _time_of_day(field[0]))
            case "GNS" if self._valid(not _MEASURED_MODES.isdisjoint(field[5])):
                return Fix(_position(field[1:5]) | _optional("altitude_m", field[8]), _time_of_day(field[0]))
            case "GLL" if self._valid(field[5] == "A" and _measured(field[6])):
                return Fix(_position(field[0:4]), _time_of_day(field[4]))
            case "RMC" | "GGA" | "GNS" | "GLL":
                return NO_FIX
            # Receivers fill these two even while they have no fix.
            case "VTG" if self._has_fix and field[7] == "K" and _measured(field[8]):
                return Fix(_optional("speed_kmh", field[6]))
            case "ZDA" if self._has_fix and len(field[3]) == 4:
                day, month, year = map(int, field[1:4])
                if 1980 <= year < 2080:
                    return Fix({}, _time_of_day(field[0]), to_ms(datetime(year, month, day, tzinfo=UTC)))
        return None

    def _valid(self, valid: bool) -> bool:
        self._has_fix = valid
        return valid


def _measured(mode: str) -> bool:
    """Receivers older than NMEA 2.3 give no mode."""
    return not mode or mode in _MEASURED_MODES


def _position(fields: list[str]) -> dict[str, float]:
    latitude, longitude = _degrees(fields[0], fields[1], "NS", 90), _degrees(fields[2], fields[3], "EW", 180)
    if latitude == longitude == 0:
        raise ValueError("a receiver's placeholder")
    return {"latitude_deg": latitude, "longitude_deg": longitude}


def _degrees(text: str, side: str, sides: str, limit: int) -> float:
    parts = _ANGLE.fullmatch(text)
    if not parts or side not in tuple(sides) or (degrees := int(parts[1]) + float(parts[2]) / 60) > limit:
        raise ValueError(text)
    return degrees if side == sides[0] else -degrees


def _optional(name: str, text: str, scale: float = 1) -> dict[str, float]:
    return {name: float(text) * scale} if _NUMBER.fullmatch(text) else {}


def _time_of_day(text: str) -> int | None:
    parts = _CLOCK.fullmatch(text)
    return round((int(parts[1]) * 3600 + int(parts[2]) * 60 + float(parts[3])) * 1000) if parts else None


def _date(text: str) -> int | None:
    if len(text) != 6 or not text.isdecimal():
        return None
    day, month, year = int(text[:2]), int(text[2:4]), int(text[4:])
    try:
        return to_ms(datetime(year + (1900 if year >= 80 else 2000), month, day, tzinfo=UTC))
    except ValueError:
        return None


def looks_like_nmea(head: bytes) -> bool:
    """A table that quotes a sentence in one of its cells is still a table."""
    lines = [line for line in head.splitlines() if line.strip() and not line.startswith(b"#")]
    sentences = sum(bool(_ANY_SENTENCE.search(line)) for line in lines)
    return sentences >= min(10, max(1, len(lines) / 2))


def read_nmea(stream: BinaryIO, sink: Sink) -> Iterator[int]:
    """Writes a log's readings at the sentences' own times, and yields the time reached after each fix.

    Only RMC and ZDA carry a date. A log that has neither counts from 1970-01-01.
    """
    reached_ms: int | None = None
    for fix, near_ms in _with_dates(_fixes(stream, sink)):
        if fix.utc_ms is not None:
            reached_ms = fix.utc_ms
        elif fix.day_ms is not None:
            near_ms = near_ms if reached_ms is None else reached_ms
            reached_ms = fix.day_ms
            if near_ms is not None:
                reached_ms = max(0, reached_ms + round((near_ms - reached_ms) / DAY_MS) * DAY_MS)
        if reached_ms is not None and fix.values:
            for name, value in fix.values.items():
                sink.reading(reached_ms, name, value)
            yield reached_ms


def _fixes(stream: BinaryIO, sink: Sink) -> Iterator[Fix]:
    parser, data = NmeaParser(), b"\n"
    while data:
        data = stream.read(1 << 16)
        for found in parser.feed(data or b"\n"):
            if isinstance(found, Fix):
                yield found
            else:
                sink.reject(found)


def _with_dates(fixes: Iterator[Fix]) -> Iterator[tuple[Fix, int | None]]:
    """Each fix with the log's first full time, which may come a few sentences after its first position."""
    early, first_ms = [], None
    for fix in fixes:
        early.append(fix)
        if (first_ms := fix.utc_ms) is not None or len(early) >= MAX_UNDATED_FIXES:
            break
    for part in (early, fixes):
        yield from ((fix, first_ms) for fix in part)
