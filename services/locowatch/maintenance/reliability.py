"""Availability, failures and time to repair."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from locowatch.model.times import HOUR_MS

Stretch = tuple[int, int]

DEFINITIONS = (
    "A failure is an alarm whose verdict is Stop or To depot. Its repeats, and a unit's alarms that overlap, "
    "are one failure. It counts in the period in which it began.",
    "Time to repair runs from a failure's start until its last fault ended in the data or was closed, "
    "waiting included. The mean is over the failures that are over.",
    "Availability is the share of calendar time in which no such fault stood and no recorded work kept the "
    "unit out of use. A unit's time counts from its first day of data.",
    "Failures per 1,000 hours are per engine hour. Each section of a locomotive is a unit.",
)


class Fault(NamedTuple):
    """One spell that kept a unit from work."""

    alarm_id: str
    start_ms: int
    end_ms: int | None


class UnitRecord(NamedTuple):
    from_ms: int
    engine_hours: float
    faults: Sequence[Fault]
    work: Sequence[Stretch]


@dataclass(frozen=True)
class Reliability:
    class_id: str
    name: str
    units: int
    """Those with data."""
    calendar_hours: float
    engine_hours: float
    down_hours: float
    availability_pct: float | None
    failures: int
    failures_per_1000_h: float | None
    repaired: int
    mean_time_to_repair_h: float | None


def reliability_of(class_id: str, name: str, records: Sequence[UnitRecord], now_ms: int) -> Reliability:
    down_ms = failures = 0
    repairs_ms = []
    for record in records:
        by_alarm = defaultdict(list)
        for alarm_id, start_ms, end_ms in record.faults:
            # Ending after now marks one that still stands.
            by_alarm[alarm_id].append((start_ms, now_ms + 1 if end_ms is None else end_ms))
        down = _merged([*record.work, *(each for spells in by_alarm.values() for each in spells)])
        down_ms += sum(max(0, min(end, now_ms) - max(start, record.from_ms)) for start, end in down)
        whole = ((min(spells)[0], max(end for _, end in spells)) for spells in by_alarm.values())
        began = [(start, end) for start, end in _merged(whole) if record.from_ms <= start <= now_ms]
        failures += len(began)
        repairs_ms += [end - start for start, end in began if end <= now_ms]
    calendar_ms = sum(now_ms - record.from_ms for record in records)
    engine_hours = sum(record.engine_hours for record in records)
    return Reliability(
        class_id,
        name,
        units=len(records),
        calendar_hours=calendar_ms / HOUR_MS,
        engine_hours=engine_hours,
        down_hours=down_ms / HOUR_MS,
        availability_pct=100 * (1 - down_ms / calendar_ms) if calendar_ms else None,
        failures=failures,
        failures_per_1000_h=1000 * failures / engine_hours if engine_hours >= 1 else None,
        repaired=len(repairs_ms),
        mean_time_to_repair_h=sum(repairs_ms) / len(repairs_ms) / HOUR_MS if repairs_ms else None,
    )


def _merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    merged: list[Stretch] = []
    for start, end in sorted(stretches):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged
