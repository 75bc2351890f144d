"""Cells to times, in the spellings that people, spreadsheets and loggers use."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from math import isfinite

import numpy as np
from numpy.typing import NDArray

from locowatch.model.batch import Times
from locowatch.model.times import DAY_MS, HOUR_MS, MAX_TIME_MS, MINUTE_MS, to_ms

NO_TIME = -1

_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?"
_PLAIN_COLUMNS = {zoned: re.compile(rf"(?:{_ISO}{'Z' * zoned}\n)*+", re.ASCII) for zoned in (True, False)}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3}
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<![\d:]))(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\b\.?)?"
    rf" ?(?:({'|'.join(_ZONES)})\b)? ?(?:([-+])(\d\d?):?(\d\d)?\b)?"
)
_DOTTED_CLOCK = re.compile(r"(?<= )(\d{1,2})([.-])(\d\d)(?:\2(\d\d))?$")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([./ -]) ?(\d{1,2})\2 ?(\d{1,4})\.?(?: ?[гр]\.?)?")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e\+?\d\d?)?", re.ASCII)
# How the months begin in English, German, Lithuanian, Latvian, Polish, Russian and Ukrainian.
_MONTHS = [
    re.compile(starts)
    for starts in (
        "jan|jän|saus|sty|янв|січ", "feb|vas|lut|фев|лют", "mar|mär|mrz|kov|мар|бер",
        "apr|bal|kwi|апр|кві", "may|mai|geg|maj|ма[йя]|тра", "jun|jūn|bir|cze|июн|чер",
        "jul|jūl|lie|lip|июл|лип", "aug|rugp|sie|авг|сер", "sep|rugs|wrz|сен|вер",
        "oct|okt|spa|paź|окт|жов", "nov|lap|lis|ноя|лис", "dec|dez|gru|дек|гру",
    )
]  # fmt: skip
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|at|[mdrгр]|року")
# Spreadsheets count days from 1899-12-30. Only 1990 to 2050 is believed.
_SERIAL_DAYS = (32_874, 54_789)
_SERIAL_1970 = 25_569
_EPOCH_FROM_MS = 315_532_800_000

Stamp = tuple[int, bool]
"""Milliseconds as the cell's own clock shows them, and whether that clock is known to be UTC."""
Readings = dict[str, int]
"""A date's day since 1970, by each order that makes it a date. The key is empty where it needs no order."""

_INVALID = (NO_TIME, True)


def parse_times(
    cells: Sequence[str], pick: Callable[[str, Readings], int], pattern: str | None, serials: bool
) -> tuple[Times, NDArray[np.bool_]]:
    """`Stamp`s as two columns. `pick` chooses among a date's readings."""
    joined = "\n".join(cells) + "\n"
    zoned = joined.endswith("Z\n")
    if not pattern and _PLAIN_COLUMNS[zoned].fullmatch(joined):
        with suppress(ValueError):
            times = np.array(joined.replace("Z", "").splitlines(), dtype="datetime64[ms]").astype(np.int64)
            if len(times) == len(cells):
                return times, np.full(len(cells), zoned)
    stamps = [_by_pattern(cell, pattern) if pattern else _parse(cell, pick, serials) for cell in cells]
    table = np.array(stamps, dtype=np.int64).reshape(-1, 2)
    return table[:, 0].copy(), table[:, 1].astype(bool)


def with_clock(day: str, clock: str) -> str:
    """One cell from a date cell and a time cell, either of which a spreadsheet may have left as a number."""
    day, clock = day.strip()[:100], clock.strip()[:100]
    if not day or not clock:
        return f"{day} {clock} ?" if day or clock else ""
    if day.isdecimal() and len(day) == 5:
        day = str(np.datetime64(int(day) - _SERIAL_1970, "D"))
    if re.fullmatch(r"0|0[.,](\d|\d{3,})|\d[.,]?\d*[eE]-\d+", clock):
        clock = str(np.datetime64(round(float(clock.replace(",", ".")) % 1 * DAY_MS), "ms"))
    elif hours := re.fullmatch(r"((?:1?\d|2[0-3])(?:\.\d+)?) h", clock):
        clock = str(np.datetime64(round(float(hours[1]) * HOUR_MS), "ms"))
    elif re.fullmatch(r"\d{6}", clock):
        clock = f"{clock[:2]}:{clock[2:4]}:{clock[4:]}"
    day = re.sub(r"[T ]0?0:00(:00)?$", "", day)
    return day + " " + re.sub(r"^\d{4}-\d\d-\d\d[T ]", "", clock)


def date_readings(cell: str) -> Readings:
    return _readings(_split(_clean(cell))[0])


def is_serial(cell: str) -> bool:
    text = cell.strip()
    return (
        bool(_NUMBER.fullmatch(text)) and _SERIAL_DAYS[0] <= float(text.replace(",", ".")) < _SERIAL_DAYS[1]
    )


def _clean(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell[:100]).lower().split()).removeprefix("'")


def _by_pattern(cell: str, pattern: str) -> Stamp:
    try:
        moment = datetime.strptime(cell.strip(), pattern)  # noqa: DTZ007 - the caller applies the zone.
    except (ValueError, re.error):
        return _INVALID
    return to_ms(moment), moment.tzinfo is not None


def _parse(cell: str, pick: Callable[[str, Readings], int], serials: bool) -> Stamp:
    text = _clean(cell)
    if _NUMBER.fullmatch(text):
        return _from_number(text, serials)
    with suppress(ValueError):
        moment = datetime.fromisoformat(text.upper())
        return to_ms(moment), moment.tzinfo is not None
    day, clock = _split(text)
    readings = _readings(day)
    if not readings:
        return _INVALID
    if clock is None:
        return pick(cell, readings) * DAY_MS, False
    hour, minute, second, fraction, half, zone, sign, zone_hours, zone_minutes = clock.groups("")
    hours, minutes, seconds = int(hour), int(minute), int(second or 0)
    if minutes > 59 or seconds > 60 or (hours, minutes, seconds) > (24, 0, 0) or (half and hours > 12):
        return _INVALID
    if half:
        hours = hours % 12 + 12 * (half == "p")
    time_ms = hours * HOUR_MS + minutes * MINUTE_MS + seconds * 1000 + int(fraction[:3].ljust(3, "0"))
    offset_ms = _ZONES.get(zone, 0) * HOUR_MS
    if sign:
        offset_ms = int(sign + "1") * (int(zone_hours) * HOUR_MS + int(zone_minutes or 0) * MINUTE_MS)
    return pick(cell, readings) * DAY_MS + time_ms - offset_ms, bool(zone or sign)


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    if ":" not in text:
        text = _DOTTED_CLOCK.sub(lambda found: ":".join(filter(None, found.group(1, 3, 4))), text)
    clock = _CLOCK.search(text)
    return (f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text).strip(" ,_-"), clock


def _from_number(text: str, serials: bool) -> Stamp:
    if text.isdecimal() and len(text) in (8, 12, 14) and text.startswith(("19", "20")):
        return _by_pattern(text.ljust(14, "0"), "%Y%m%d%H%M%S")
    number = float(text.replace(",", "."))
    if serials and is_serial(text):
        # Rounded to the finest step that its decimals can tell apart.
        decimals = len(text.replace(",", ".").partition(".")[2])
        step = 1 if decimals >= 10 else 10 if decimals == 9 else 1000
        return round((number - _SERIAL_1970) * DAY_MS / step) * step, False
    # 1.77235E+09 is what a spreadsheet leaves of a time once it has dropped the last digits.
    if isfinite(number) and ("e" not in text or text.index("e") > 10):
        for scale in (1e3, 1, 1e-3, 1e-6):
            if _EPOCH_FROM_MS <= number * scale < MAX_TIME_MS:
                return round(number * scale), True
    return _INVALID


@lru_cache(maxsize=4096)
def _readings(text: str) -> Readings:
    orders: dict[str, tuple[str, str, str]] = {}
    if len(text) == 8 and text.isdecimal():
        orders = {"": (text[:4], text[4:6], text[6:])}
    elif numeric := _NUMERIC_DATE.fullmatch(text):
        first, gap, second, third = numeric.groups()
        if len(first) == 4:
            orders = {"": (first, second, third)}
        else:
            orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
            if len(third) <= 2:
                orders["ymd"] = (first, second, third)
            if gap == ".":
                # With dots the day comes first, unless the user says otherwise.
                orders[""] = orders["dmy"]
    else:
        numbers = re.findall(r"\d+", text)
        words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
        months = [str(n) for word in words for n, month in enumerate(_MONTHS, 1) if month.match(word)]
        if len(numbers) == 2 and len(words) == len(months) == 1 and "?" not in text:
            year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
            orders = {"": (year, months[0], day)}
    return {order: days for order, parts in orders.items() if (days := _days(*parts)) is not None}


def _days(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return (date(century + int(year), int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return None
