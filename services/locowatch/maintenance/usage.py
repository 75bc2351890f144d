"""A unit's engine hours, distance and fuel between any two moments, from its daily and hourly totals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locowatch.model.maintenance_plans import Measure
from locowatch.model.times import DAY_MS, HOUR_MS

Floats = NDArray[np.float64]

RECENT_DAYS = 28
LEAST_DAYS = 3
# The coarsest hour meter steps by whole hours.
_METER_STEP_MS = HOUR_MS


class Slots(NamedTuple):
    """Days or hours with data, in order and without overlap. There is at least one."""

    start_ms: Floats
    end_ms: Floats
    data_ms: Floats
    engine_ms: Floats
    distance_m: Floats
    burnt_ml: Floats
    meter_ms: Floats
    """The hour meter's last reading in the slot, or 0."""


class MeterChange(NamedTuple):
    time_ms: int
    """The start of the day or hour that showed it."""
    from_h: float
    to_h: float


class Usage:
    """Within a slot, and within a time without data, use is taken to be even."""

    def __init__(self, slots: Slots) -> None:
        self._slots = slots
        self._read = np.flatnonzero(slots.meter_ms > 0)
        self.first_ms, self.last_ms = int(slots.start_ms[0]), int(slots.end_ms[-1])
        self.meter_changes: list[MeterChange] = []
        self._times = np.column_stack((slots.start_ms, slots.end_ms)).ravel()
        self._totals: dict[Measure, Floats] = {
            "engine_hours": (_running_total(slots.engine_ms) + self._unseen_ms()) / HOUR_MS,
            "km": _running_total(slots.distance_m) / 1000,
            "fuel_l": _running_total(slots.burnt_ml) / 1000,
        }

    @property
    def hour_meter_h(self) -> float | None:
        return float(self._slots.meter_ms[self._read[-1]] / HOUR_MS) if len(self._read) else None

    def since(self, measure: Measure, time_ms: int) -> float:
        return float(self._totals[measure][-1]) - self._at(measure, time_ms)

    def reached_ms(self, measure: Measure, since_ms: int, amount: float) -> int:
        """When that much had been used."""
        totals, target = self._totals[measure], self._at(measure, since_ms) + amount
        after = min(max(1, int(np.searchsorted(totals, target))), len(totals) - 1)
        around = slice(after - 1, after + 1)
        return max(since_ms, int(np.interp(target, totals[around], self._times[around])))

    def per_day(self, measure: Measure, now_ms: int) -> float | None:
        """Recent use, or None where the data is too young to tell."""
        from_ms = max(self.first_ms, now_ms - RECENT_DAYS * DAY_MS)
        days = (now_ms - from_ms) / DAY_MS
        return self.since(measure, from_ms) / days if days >= LEAST_DAYS else None

    def hours_before_data(self, time_ms: int, meter_h: float) -> float | None:
        """From a reading noted before the data began. None if it cannot be of the same meter."""
        if not len(self._read):
            return None
        first = self._read[0]
        end_ms = int(self._slots.end_ms[first])
        step_h, slack_h = self._slots.meter_ms[first] / HOUR_MS - meter_h, _METER_STEP_MS / HOUR_MS
        if not -slack_h <= step_h <= (end_ms - time_ms) / HOUR_MS + slack_h:
            return None
        return max(0.0, float(step_h) - self._at("engine_hours", end_ms))

    def _at(self, measure: Measure, time_ms: int) -> float:
        return float(np.interp(time_ms, self._times, self._totals[measure]))

    def _unseen_ms(self) -> Floats | float:
        """At each of `_times`, the running time so far that only the hour meter saw."""
        slots, read = self._slots, self._read
        if len(read) < 2:
            return 0.0
        meter = slots.meter_ms[read]
        seen = np.diff(np.cumsum(slots.engine_ms)[read])
        # Where no signal tells whether the engine runs, it may have run at any time.
        watched = slots.data_ms if slots.engine_ms.any() else np.zeros_like(slots.data_ms)
        watched_between = np.diff(np.cumsum(watched)[read]) + watched[read[:-1]]
        dark = np.maximum(0, slots.end_ms[read[1:]] - slots.start_ms[read[:-1]] - watched_between)
        most = seen + dark + _METER_STEP_MS
        step = np.diff(meter)
        changed = (step < -_METER_STEP_MS) | (step > most)
        for at in np.flatnonzero(changed):
            change = int(slots.start_ms[read[at + 1]]), meter[at] / HOUR_MS, meter[at + 1] / HOUR_MS
            self.meter_changes.append(MeterChange(*change))
            # A meter that began again at zero shows hours that were run. Any other says nothing.
            restarted = step[at] < 0 and meter[at + 1] <= most[at]
            step[at] = max(seen[at], meter[at + 1]) if restarted else seen[at]
        # A coarse meter lags and catches up, which is no extra running. A stuck one owes nothing later.
        lag, total, totals = 0.0, 0.0, [0.0]
        for ahead in (step - seen).tolist():
            lag -= ahead
            if lag < 0:
                total, lag = total - lag, 0.0
            elif lag > _METER_STEP_MS:
                lag = _METER_STEP_MS
            totals.append(total)
        return np.interp(self._times, slots.end_ms[read], totals)


def _running_total(amounts: Floats) -> Floats:
    """At the start and the end of each slot."""
    return np.repeat(np.concatenate(([0.0], np.cumsum(amounts))), 2)[1:-1]
