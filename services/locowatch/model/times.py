"""Time is an integer count of milliseconds since 1970-01-01 UTC everywhere inside."""

import time
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta, tzinfo

from locowatch.model.errors import InputError

SECOND_MS = 1_000
MINUTE_MS = 60 * SECOND_MS
HOUR_MS = 60 * MINUTE_MS
DAY_MS = 24 * HOUR_MS
# The year 2200. InfluxDB ends in 2262, and no clock that says so is right.
MAX_TIME_MS = 7_258_118_400_000

Clock = Callable[[], int]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def system_clock() -> int:
    return time.time_ns() // 1_000_000


def to_datetime(time_ms: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(milliseconds=int(time_ms))).astimezone(zone)


def to_ms(moment: datetime, zone: tzinfo = UTC) -> int:
    """`zone` applies only to a moment that names none."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def midnight_ms(day: date, zone: tzinfo) -> int:
    return to_ms(datetime(day.year, day.month, day.day, tzinfo=zone))


def format_iso(time_ms: int) -> str:
    precision = "milliseconds" if time_ms % SECOND_MS else "seconds"
    return to_datetime(time_ms).isoformat(timespec=precision).replace("+00:00", "Z")


def parse_iso(text: str, zone: tzinfo = UTC) -> int:
    try:
        return to_ms(datetime.fromisoformat(text.strip()), zone)
    except ValueError:
        raise InputError(f"{text!r} is not an ISO 8601 time; write it like 2026-03-01T08:30:00Z") from None
