"""A journal gives the date once a day, often in a merged cell, and the time of day in every row."""

from collections.abc import Sequence

from locowatch.model.batch import Times
from locowatch.model.times import MAX_TIME_MS


class DayCarrier:
    """Give it a column's chunks in order: `fill`, and then `astray` with the times that those dates gave."""

    def __init__(self) -> None:
        self._day = ""
        self._in_use = False
        self._carried: list[bool] = []
        self._last_ms = 0

    def fill(self, days: Sequence[str], clocks: Sequence[str]) -> Sequence[str]:
        """Only where at least half of the rows lack a date: elsewhere a missing one is a slip."""
        lacking = [not day.strip() and bool(clock.strip()) for day, clock in zip(days, clocks, strict=True)]
        self._in_use = self._in_use or 2 * sum(lacking) >= max(4, len(days))
        if not self._in_use:
            return days
        self._carried, filled = lacking, []
        for day, lacks in zip(days, lacking, strict=True):
            self._day = day.strip() or self._day
            filled.append(self._day if lacks else day)
        return filled

    def astray(self, times: Times) -> list[int]:
        """The rows from a step back up to the next date, which may belong to another day."""
        rows = []
        for row, carried in enumerate(self._carried):
            time_ms = int(times[row])
            if not carried or time_ms >= self._last_ms:
                self._last_ms = max(time_ms, 0)
            elif time_ms >= 0:
                rows.append(row)
                self._last_ms = MAX_TIME_MS
        return rows
