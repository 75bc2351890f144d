"""The fleet's last weeks, which fuel reports, early warning, traction and maintenance need.

Simulating them takes a minute or so. That is done in a process of its own, which runs this module and
pickles each unit's past to its output, while the depot is already live.
"""

import os
import pickle
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from locowatch.model.batch import Batch, merge
from locowatch.model.times import DAY_MS, MINUTE_MS
from locowatch.simulator.demo_fleet import DemoUnit, demo_fleet
from locowatch.simulator.tank import FuelEvent

# The hours before the start, which come at 1 Hz through the real agents.
RECENT_S = 6 * 3600
PAST_DAYS = 21
_STEP_S = 30
_COUNTERS = ("engine_hours_h", "fuel_total_l")


class Past(NamedTuple):
    unit: str
    samples: Batch
    refuels: list[FuelEvent]


def pasts(now_ms: int, days: int = PAST_DAYS) -> Iterator[Past]:
    recent = demo_fleet(now_ms, RECENT_S)
    earlier = demo_fleet(now_ms, RECENT_S + days * 86_400, "shifts")
    # Those with a story to tell come first.
    for old, new in sorted(zip(earlier, recent, strict=True), key=lambda pair: _is_plain(pair[0], now_ms)):
        samples = _joined(merge([_thinned(old.locomotive.run(86_400)) for _ in range(days)]), new)
        done = [each for each in old.locomotive.fuel_events if each.end_ms < samples.end_ms]
        yield Past(old.id, samples, [each for each in done if each.kind == "refuel"])


def _is_plain(unit: DemoUnit, now_ms: int) -> bool:
    return not any(
        fault.end_ms is None and fault.start_ms < now_ms - DAY_MS for fault in unit.locomotive.faults
    )


def _thinned(day: Batch) -> Batch:
    time_ms = day.time_ms[::_STEP_S].copy()
    rows = np.minimum(np.searchsorted(time_ms, [each.time_ms for each in day.reports]), len(time_ms) - 1)
    reports = (each._replace(time_ms=int(time_ms[row])) for each, row in zip(day.reports, rows, strict=True))
    return Batch(time_ms, day.names, day.values[:, ::_STEP_S].copy(), tuple(reports))


def _joined(past: Batch, recent: DemoUnit) -> Batch:
    """The two are separate runs. The past ends parked with a lower tank, as if refuelled in the gap."""
    ceiling_l = recent.locomotive.opening_l - 0.1 * (recent.profile.tank_l or 0)
    age_ms = past.end_ms - past.time_ms
    parked = (past.column("engine_speed_rpm") == 0) & (age_ms > 20 * MINUTE_MS) & (age_ms < DAY_MS)
    excess_l = np.where(parked, np.maximum(past.column("fuel_level_l") - ceiling_l, 0), np.inf)
    last = int(np.flatnonzero(excess_l <= excess_l.min() + 100)[-1])
    past, first = past.rows(0, last + 1), recent.locomotive.run(1)
    shifts = {name: first.column(name)[0] - past.column(name)[-1] for name in _COUNTERS}
    shifts["fuel_level_l"] = -round(excess_l[last])
    by_row = np.array([shifts.get(name, 0) for name in past.names])
    return replace(past, values=np.round(past.values + by_row[:, np.newaxis], 6))


if __name__ == "__main__":
    # Imported by name, so that the pickles name a class that their reader can find.
    from locowatch.demo import past as module

    os.nice(10)
    try:
        for each in module.pasts(int(sys.argv[1])):
            pickle.dump(each, sys.stdout.buffer)
            sys.stdout.buffer.flush()
    except BrokenPipeError:
        os._exit(0)
