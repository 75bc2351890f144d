"""Periods of whole days, which each depot counts on its own clock."""

import re
from calendar import monthrange
from datetime import date, timedelta, tzinfo
from typing import Literal, NamedTuple

from locowatch.model.errors import InputError
from locowatch.model.times import midnight_ms

Per = Literal["period", "day", "week", "month"]
MAX_DAYS = 3660

_DAY = timedelta(days=1)


class Period(NamedTuple):
    first: date
    last: date
    """Included."""

    @classmethod
    def month_of(cls, day: date) -> "Period":
        return cls(day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1]))

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def chart_step(self) -> Per:
        return "day" if self.days <= 45 else "week" if self.days <= 150 else "month"

    def bounds_ms(self, zone: tzinfo) -> tuple[int, int]:
        return midnight_ms(self.first, zone), midnight_ms(self.last + _DAY, zone)

    def split(self, per: Per) -> list["Period"]:
        """Weeks start on Monday. The first and last part are cut to the period."""
        parts, day = [], self.first
        while day <= self.last:
            sunday = day + (6 - day.weekday()) * _DAY
            ends = {"period": self.last, "day": day, "week": sunday, "month": self.month_of(day).last}
            parts.append(Period(day, min(ends[per], self.last)))
            day = parts[-1].last + _DAY
        return parts

    def __str__(self) -> str:
        if self == self.month_of(self.first):
            return f"{self.first:%Y-%m}"
        return str(self.first) if self.days == 1 else f"{self.first}..{self.last}"


def parse_period(text: str) -> Period:
    """A year, month, ISO week or day, or two of them with `..` between."""
    start, dots, end = text.partition("..")
    period = Period(_named(start).first, _named(end if dots else start).last)
    if period.days < 1:
        raise InputError(f"the period ends on {period.last}, before it begins on {period.first}")
    if period.days > MAX_DAYS:
        raise InputError(f"a period may span {MAX_DAYS} days at most, and this one has {period.days}")
    return period


def _named(text: str) -> Period:
    found = re.fullmatch(r"(19[7-9]\d|2[01]\d\d)(?:-W(\d\d?)|-(\d\d?)(?:-(\d\d?))?)?", text.strip().upper())
    try:
        if found:
            year, week, month, day = int(found[1]), found[2], found[3], found[4]
            if week:
                return Period(*(date.fromisocalendar(year, int(week), weekday) for weekday in (1, 7)))
            if not month:
                return Period(date(year, 1, 1), date(year, 12, 31))
            first = date(year, int(month), int(day or 1))
            return Period(first, first) if day else Period.month_of(first)
    except ValueError:
        pass
    raise InputError(f"{text[:40]!r} is no period; write it like 2026, 2026-03, 2026-W10 or 2026-03-05")
