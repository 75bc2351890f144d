"""The engine hours of an alarm. An hour meter is often sent only on request, so they may come after it."""

from dataclasses import replace
from typing import Any

import numpy as np

from locowatch.model.alarm import Alarm
from locowatch.model.batch import Batch, Times, Values
from locowatch.model.times import HOUR_MS, MINUTE_MS

# How long before an alarm, and failing that how long after it, a reading may lie.
BEFORE_MS = HOUR_MS
AFTER_MS = 5 * MINUTE_MS
# Bounds the snapshot of a unit that floods with codes.
MAX_WAITING = 100


class HourMeter:
    def __init__(self, state: dict[str, Any] | None) -> None:
        state = state or {"last": None, "waiting": [], "late": {}}
        self._last: tuple[int, float] | None = state["last"]
        self._waiting = [Alarm(**fields) for fields in state["waiting"]]
        # The hours that active alarms were given after they had been raised.
        self._late: dict[str, float] = state["late"]
        self._read_ms: Times = np.empty(0, np.int64)
        self._hours: Values = np.empty(0)

    def dump(self) -> dict[str, Any]:
        return {"last": self._last, "waiting": self._waiting, "late": self._late}

    def read(self, batch: Batch) -> None:
        hours = batch.column("engine_hours_h")
        known = hours == hours
        self._read_ms, self._hours = batch.time_ms[known], hours[known]

    def before(self, time_ms: int) -> float | None:
        count = self._read_ms.searchsorted(time_ms, side="right")
        last = (int(self._read_ms[count - 1]), float(self._hours[count - 1])) if count else self._last
        return last[1] if last and time_ms - last[0] <= BEFORE_MS else None

    def complete(self, alarm: Alarm) -> Alarm:
        hours = self._late.get(_key(alarm)) if self._late else None
        return alarm if hours is None else replace(alarm, engine_hours=hours)

    def fill(self, changed: list[Alarm], end_ms: int) -> tuple[list[Alarm], list[Alarm]]:
        """Ends the batch. Gives the changed alarms, and those whose hours have now come."""
        if len(self._hours):
            self._last = int(self._read_ms[-1]), float(self._hours[-1])
        if self._last and end_ms - self._last[0] > BEFORE_MS:
            self._last = None
        changed = [self.complete(alarm) for alarm in changed]
        newest = {_key(alarm): alarm for alarm in (*self._waiting, *changed)}
        self._waiting, completed = [], []
        for key, alarm in sorted(newest.items()):
            if alarm.engine_hours is None:
                index = self._read_ms.searchsorted(alarm.raised_ms)
                if index < len(self._hours) and self._read_ms[index] - alarm.raised_ms <= AFTER_MS:
                    self._late[key] = float(self._hours[index])
                    completed.append(self.complete(alarm))
                elif end_ms - alarm.raised_ms < AFTER_MS:
                    self._waiting.append(alarm)
            if alarm.end_ms is not None:
                self._late.pop(key, None)
        del self._waiting[:-MAX_WAITING]
        return changed, completed


def _key(alarm: Alarm) -> str:
    return f"{alarm.start_ms} {alarm.code} {alarm.component}"
