"""The account: the stock, and the totals of the hours that may still change."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import add

from locowatch.fuel.meter.amounts import SUMMED
from locowatch.fuel.meter.results import HourTotals
from locowatch.fuel.meter.setup import MeterSetup
from locowatch.model.times import DAY_MS, HOUR_MS, to_datetime

_POSTED = ("level_ml", "gap_ml", "gap_ms", "refuelled_ml", "drained_ml", "unexplained_ml")
_NAMES = (*SUMMED, *_POSTED)
_AT = {name: index for index, name in enumerate(_NAMES)}
_DIVISORS = [1 if name.endswith("_ms") else 1000 for name in _NAMES]
_METHODS = ("counter_ml", "rate_ml", "level_ml", "gap_ml")
_OUTFLOWS = [_AT[name] for name in (*_METHODS, "drained_ml", "unexplained_ml")]
# What the burn by level is shared out to. The last is a part of the others.
PURPOSES = ("traction_ml", "idle_ml", "heating_ml", "unsplit_ml", "hauled_g")

_OPEN_MS = 6 * HOUR_MS
# Of a longer gap only the end is filled, as it may be no more than a clock that has been set.
_LONGEST_SPREAD_MS = 31 * DAY_MS


@dataclass(slots=True)
class Hour:
    day: str
    sums: list[int] = field(default_factory=lambda: [0] * len(_NAMES))
    hour_meter_ms: int | None = None
    likely_ul: list[int] | None = None
    """Unmetered work that waits for a level to say what it burnt, by PURPOSES."""


@dataclass(slots=True)
class Book:
    hours: dict[int, Hour] = field(default_factory=dict)
    open_from_ms: int = 0
    stock_ul: int | None = None
    metered: bool = False
    """Whether a counter or rate has measured burn since the last level."""
    by_level_ul: int | None = None
    """Booked from the level since the counter last spoke, if there is one."""


class Bookkeeper:
    """Lives for one run of the meter, and knows which hours that run has changed."""

    def __init__(self, setup: MeterSetup, book: Book) -> None:
        self._setup, self._book = setup, book
        self._phase_ms = setup.hour_phase_ms
        self._changed_from_ms: int | None = None
        self._closed: list[HourTotals] = []

    @property
    def stock_l(self) -> float:
        return math.inf if self._book.stock_ul is None else self._book.stock_ul / 1e6

    @property
    def guessing(self) -> bool:
        """Whether no counter or rate has measured burn since the last level."""
        return not self._book.metered

    def forget_stock(self) -> None:
        """The level that it came from was a dead gauge's."""
        self._book.stock_ul = None

    def hour_of(self, time_ms: int) -> int:
        return time_ms - (time_ms - self._phase_ms) % HOUR_MS

    def add(self, time_ms: int, totals: list[int], hour_meter_ms: int | None) -> None:
        hour = self._hour(time_ms)
        hour.sums[: len(totals)] = map(add, hour.sums, totals)
        if hour_meter_ms is not None:
            hour.hour_meter_ms = hour_meter_ms

    def burn(self, metered_ul: int) -> None:
        """Takes from the stock what `add` has counted."""
        self._book.metered = True
        self._take(metered_ul)

    def hear_counter(self) -> None:
        self._book.by_level_ul = 0

    def expect(self, start_ms: int, end_ms: int, likely_ul: list[int]) -> None:
        if start_ms == end_ms and any(likely_ul):
            hour = self._hour(end_ms)
            hour.likely_ul = list(map(add, hour.likely_ul, likely_ul)) if hour.likely_ul else likely_ul
            return
        for purpose, amount in enumerate(likely_ul):
            for hour, part in self._spread(start_ms, end_ms, amount) if amount else ():
                hour.likely_ul = hour.likely_ul or [0] * len(PURPOSES)
                hour.likely_ul[purpose] += part

    def catch_up(self, start_ms: int, end_ms: int, burnt_ul: int, dark_ms: int, exact: bool) -> None:
        """Books a counter's word on a time in which it was silent, less what the level has booked for it."""
        burnt_ul = max(0, burnt_ul - (self._book.by_level_ul or 0))
        for hour, part in self._spread(start_ms, end_ms, burnt_ul):
            hour.sums[_AT["gap_ml"]] += part
            hour.sums[_AT["burnt_g"]] += round(part * self._setup.tank.density_kg_l)
        for hour, part in self._spread(start_ms, end_ms, dark_ms) if exact else ():
            hour.sums[_AT["gap_ms"]] += min(part, HOUR_MS)
        self.burn(burnt_ul)
        if exact:
            self._forget_likely()

    def move(self, time_ms: int, litres: float) -> None:
        """A refuel, or if negative a drain."""
        volume_ul = 1000 * round(1000 * litres)
        self._hour(time_ms).sums[_AT["refuelled_ml" if litres > 0 else "drained_ml"]] += abs(volume_ul)
        self._take(-volume_ul)

    def settle(self, time_ms: int, litres: float, doubt_l: float, tank_l: float, last: bool = False) -> None:
        """Squares the stock with a level.

        Without a counter or rate the fall is burn. A rise is slope or swell, and is left standing against the
        next fall, so that no litre is booked twice; only the `last` level of a recording takes burn back.
        """
        book, level_ul = self._book, round(litres * 1e6)
        waiting = [(start_ms, hour) for start_ms, hour in sorted(book.hours.items()) if hour.likely_ul]
        likely_ul = sum(sum(hour.likely_ul[:4]) for _, hour in waiting if hour.likely_ul)
        if book.stock_ul is None:
            book.stock_ul = level_ul + likely_ul
            self._touch(min(book.hours))
            doubt_l = 0
        elif doubt_l and book.metered:
            return
        fall_ul = book.stock_ul - level_ul - round(doubt_l * 1e6)
        # A short lapse of the meter is not charged with all that a slope shows.
        burnt_ul = min(fall_ul, 6 * likely_ul) if book.metered else fall_ul
        if likely_ul and burnt_ul > 0:
            self._share_out(waiting, burnt_ul, likely_ul)
        elif last and not book.metered:
            self._hour(time_ms).sums[_AT["level_ml"]] += fall_ul
            self._hour(time_ms).sums[_AT["burnt_g"]] += round(fall_ul * self._setup.tank.density_kg_l)
            self._take(fall_ul)
        if not doubt_l and (book.metered or abs(book.stock_ul - level_ul) > 0.1 * tank_l * 1e6):
            self._hour(time_ms).sums[_AT["unexplained_ml"]] += book.stock_ul - level_ul
            book.stock_ul, book.metered = level_ul, False
            self._forget_likely()

    def close_before(self, time_ms: int) -> None:
        """Closes the hours that lie well before this time."""
        book = self._book
        book.open_from_ms = max(book.open_from_ms, self.hour_of(time_ms) - _OPEN_MS)
        if book.hours and min(book.hours) < book.open_from_ms:
            closed = [row for row in self._rows(0, 0) if row.hour_ms < book.open_from_ms]
            self._closed += [row._replace(final=True) for row in closed]
            for row in closed:
                del book.hours[row.hour_ms]

    def changed(self, pending_ul: int, everything: bool) -> list[HourTotals]:
        """`pending_ul` is in the totals, but not yet taken from the stock."""
        from_ms = 0 if everything else self._changed_from_ms
        return self._closed + ([] if from_ms is None else self._rows(from_ms, pending_ul))

    def _share_out(self, waiting: list[tuple[int, Hour]], burnt_ul: int, likely_ul: int) -> None:
        density = self._setup.tank.density_kg_l
        self._touch(waiting[0][0])
        shares = [[each * burnt_ul // likely_ul for each in hour.likely_ul or ()] for _, hour in waiting]
        shares[-1][3] += burnt_ul - sum(sum(parts[:4]) for parts in shares)
        for (_, hour), parts in zip(waiting, shares, strict=True):
            total = sum(parts[:4])
            parts[-1] = round(parts[-1] * density)
            posted = {**dict(zip(PURPOSES, parts, strict=True)), "level_ml": total}
            del posted["unsplit_ml"]
            for name, part in (posted | {"burnt_g": round(total * density)}).items():
                hour.sums[_AT[name]] += part
            hour.likely_ul = None
            self._take(total)
            if self._book.by_level_ul is not None:
                self._book.by_level_ul += total

    def _forget_likely(self) -> None:
        for hour in self._book.hours.values():
            hour.likely_ul = None

    def _take(self, volume_ul: int) -> None:
        if self._book.stock_ul is not None:
            self._book.stock_ul -= volume_ul

    def _touch(self, hour_ms: int) -> None:
        if self._changed_from_ms is None or hour_ms < self._changed_from_ms:
            self._changed_from_ms = hour_ms

    def _hour(self, time_ms: int) -> Hour:
        hour_ms = self.hour_of(max(time_ms, self._book.open_from_ms))
        self._touch(hour_ms)
        if hour_ms not in self._book.hours:
            self._book.hours[hour_ms] = Hour(to_datetime(hour_ms, self._setup.zone).date().isoformat())
        return self._book.hours[hour_ms]

    def _spread(self, start_ms: int, end_ms: int, amount: int) -> Iterator[tuple[Hour, int]]:
        start_ms = min(max(start_ms, self._book.open_from_ms, end_ms - _LONGEST_SPREAD_MS), end_ms)
        given = 0
        for hour_ms in range(self.hour_of(start_ms), end_ms + 1, HOUR_MS):
            until_ms = hour_ms + HOUR_MS
            due = amount if until_ms > end_ms else amount * (until_ms - start_ms) // (end_ms - start_ms)
            yield self._hour(hour_ms), due - given
            given = due

    def _rows(self, from_ms: int, pending_ul: int) -> list[HourTotals]:
        """The stock of each hour follows from today's, back through what has flowed since."""
        rows = []
        closing = None if self._book.stock_ul is None else self._book.stock_ul - pending_ul
        for hour_ms, hour in sorted(self._book.hours.items(), reverse=True):
            if hour_ms < from_ms:
                break
            flowed = sum(hour.sums[index] for index in _OUTFLOWS) - hour.sums[_AT["refuelled_ml"]]
            opening = None if closing is None else closing + flowed
            rows.append(HourTotals(hour_ms, hour.day, _figures(hour, opening, closing), final=False))
            closing = opening
        return rows[::-1]


def _figures(hour: Hour, opening_ul: int | None, closing_ul: int | None) -> dict[str, int | None]:
    """Rounded so that both identities of the account hold to the millilitre."""
    row = {name: (each + by // 2) // by for name, each, by in zip(_NAMES, hour.sums, _DIVISORS, strict=True)}
    row["burnt_ml"] = sum(row[name] for name in _METHODS)
    row["unsplit_ml"] = row["burnt_ml"] - sum(row[name] for name in PURPOSES[:3])
    if abs(row["unsplit_ml"]) <= 3:
        row[max(PURPOSES[:3], key=row.__getitem__)] += row["unsplit_ml"]
        row["unsplit_ml"] = 0
    opening = closing = None
    if opening_ul is not None and closing_ul is not None:
        opening, closing = opening_ul // 1000, closing_ul // 1000
        row["unexplained_ml"] = opening + row["refuelled_ml"] - row["burnt_ml"] - row["drained_ml"] - closing
    return {**row, "opening_ml": opening, "closing_ml": closing, "hour_meter_ms": hour.hour_meter_ms}
