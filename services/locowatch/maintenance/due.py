"""How far a task has got towards its intervals, and when it falls due."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from locowatch.maintenance.usage import Usage
from locowatch.model.maintenance_plans import Measure, Task
from locowatch.model.times import DAY_MS

State = Literal["overdue", "soon", "ok", "unknown"]

UNITS: dict[Measure, str] = {"engine_hours": "h", "km": "km", "fuel_l": "l", "days": "days"}

_HORIZON_DAYS = 36_500
# A task with a short interval would otherwise be due soon from the day on which it was done.
_SOON_SHARE = 0.5
_SOON_SHARE_WITHOUT_DATE = 0.9


class Start(NamedTuple):
    time_ms: int
    work_id: int | None = None
    """None where the config's starting point stands in for recorded work."""
    hour_meter_h: float | None = None


@dataclass(frozen=True, slots=True)
class Counter:
    measure: Measure
    interval: float
    used: float | None
    """None where the unit has sent no data."""
    at_least: bool
    """The count began before the unit's data did, so more may have been used."""
    due_ms: int | None

    @property
    def share(self) -> float:
        return (self.used or 0) / self.interval


@dataclass(frozen=True, slots=True)
class Standing:
    state: State
    start: Start | None = None
    counters: tuple[Counter, ...] = ()
    first: Counter | None = None
    """The counter that decides."""

    @property
    def due_ms(self) -> int | None:
        return self.first.due_ms if self.first else None

    @property
    def at_latest(self) -> bool:
        """Some use is not known, so it may fall due sooner."""
        return any(counter.at_least for counter in self.counters)


def standing_of(
    task: Task, start: Start | None, usage: Usage | None, now_ms: int, warn_days: int
) -> Standing:
    if start is None:
        return Standing("unknown")
    counters = tuple(_count(*each, start, usage, now_ms) for each in task.intervals.items())

    def is_soon(counter: Counter) -> bool:
        if counter.due_ms is None:
            return counter.share >= _SOON_SHARE_WITHOUT_DATE
        return counter.share >= _SOON_SHARE and counter.due_ms <= now_ms + warn_days * DAY_MS

    stages: tuple[tuple[State, list[Counter]], ...] = (
        ("overdue", [each for each in counters if each.share >= 1]),
        ("soon", list(filter(is_soon, counters))),
        ("ok", [each for each in counters if each.used is not None]),
    )
    for state, found in stages:
        if found:
            first = min(found, key=lambda each: (each.due_ms is None, each.due_ms, -each.share))
            return Standing(state, start, counters, first)
    return Standing("unknown", start, counters)


def describe(counter: Counter) -> str:
    used = "?" if counter.used is None else f"{'at least ' * counter.at_least}{int(counter.used):,}"
    return f"{used} of {counter.interval:,.0f} {UNITS[counter.measure]}"


def _count(measure: Measure, interval: float, start: Start, usage: Usage | None, now_ms: int) -> Counter:
    if measure == "days":
        days = max(0, now_ms - start.time_ms) / DAY_MS
        return Counter(measure, interval, days, False, start.time_ms + round(interval * DAY_MS))
    if usage is None:
        return Counter(measure, interval, None, True, None)
    before: float | None = 0.0
    if start.time_ms < usage.first_ms:
        noted = start.hour_meter_h if measure == "engine_hours" else None
        before = None if noted is None else usage.hours_before_data(start.time_ms, noted)
    used = (before or 0) + usage.since(measure, start.time_ms)
    due_ms = None
    if before and before >= interval:
        due_ms = start.time_ms + round((usage.first_ms - start.time_ms) * interval / before)
    elif used >= interval:
        due_ms = usage.reached_ms(measure, start.time_ms, interval - (before or 0))
    elif (rate := usage.per_day(measure, now_ms)) and interval - used < rate * _HORIZON_DAYS:
        due_ms = now_ms + round((interval - used) / rate * DAY_MS)
    return Counter(measure, interval, used, before is None, due_ms)
