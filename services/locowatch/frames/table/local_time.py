"""Local times to UTC, also across the hour that the clocks skip or repeat."""

from collections.abc import Sequence
from datetime import UTC, timedelta, tzinfo

import numpy as np

from locowatch.frames.table.dates import NO_TIME
from locowatch.model.batch import Times
from locowatch.model.times import HOUR_MS, MINUTE_MS, to_datetime

# Clocks change on a quarter of an hour.
_STEP_MS = 15 * MINUTE_MS
_JITTER_MS = 2 * MINUTE_MS


class LocalClock:
    """Give it a column's times in the order of the file: that order tells the repeated hour's two passes."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._direction = 1
        self._last: dict[str, tuple[int, int]] = {}
        """Per series, its last time and the step that led to it."""

    def to_utc(self, local: Times, series: Sequence[str] | None = None) -> Times:
        """`NO_TIME` for a skipped time, and for a repeated one among rows that are in no order."""
        if self._zone is UTC or not len(local):
            return local
        steps, step_of = np.unique(local // _STEP_MS, return_inverse=True)
        offsets = np.array([[self._offset(step, fold) for fold in (0, 1)] for step in steps.tolist()])
        first, second = (local[:, np.newaxis] - offsets[step_of]).T
        utc: Times = np.where(first == second, first, NO_TIME)
        names = np.asarray(series) if series is not None else np.zeros(len(local), dtype=str)
        order = np.argsort(names, kind="stable")
        for rows in np.split(order, np.flatnonzero(names[order][1:] != names[order][:-1]) + 1):
            utc[rows] = self._follow(str(names[rows[0]]), local[rows], utc[rows], first[rows], second[rows])
        return utc

    def _follow(self, name: str, local: Times, utc: Times, first: Times, second: Times) -> Times:
        moves = np.diff(local)
        forward, back = np.count_nonzero(moves > 0), np.count_nonzero(moves < 0)
        if forward != back:
            self._direction = 1 if forward > back else -1
        if min(forward, back) > 1 + len(moves) // 10:
            return utc
        start = 0 if (first < second).any() else max(0, len(utc) - 2)
        for row in range(start, len(utc)):
            passes = [int(first[row]), int(second[row])][:: self._direction]
            last_ms, step_ms = self._last.get(name, (passes[0], 0))
            if first[row] < second[row]:
                onward = [each for each in passes if (each - last_ms) * self._direction > -_JITTER_MS]
                utc[row] = min(onward or passes[:1], key=lambda each: abs(each - last_ms - step_ms))
            if utc[row] != NO_TIME:
                self._last[name] = int(utc[row]), max(-HOUR_MS, min(int(utc[row]) - last_ms, HOUR_MS))
        return utc

    def _offset(self, step: int, fold: int) -> int:
        offset = to_datetime(step * _STEP_MS).replace(tzinfo=self._zone, fold=fold).utcoffset()
        return (offset or timedelta()) // timedelta(milliseconds=1)
