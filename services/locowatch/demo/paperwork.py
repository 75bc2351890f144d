"""What people at the demo's depots would have written down: work done, fuelling slips and trip sheets."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from locowatch.frames.table import Upload
from locowatch.model.batch import Batch
from locowatch.model.mapping import TableFormat
from locowatch.model.times import DAY_MS, format_iso
from locowatch.reports.fuel.importing import import_records
from locowatch.simulator.tank import FuelEvent
from locowatch.store.maintenance_work import Work, record_work
from locowatch.web.backend import Backend

_AUTHOR = "demo"
# Days since each task, for the units in turn, so that some are due, one is overdue and most are not.
_DAYS_SINCE = {
    "overhaul": (1500, 2100, 1200),
    "repair": (420, 610, 1080, 530, 770, 480, 900),
    "service": (355, 140, 200, 348, 95, 360, 230, 342),
    "oil": (60, 90, 35, 172, 80),
    "inspection": (12, 9, 30, 8, 47, 15, 22, 38, 11, 26, 17, 6),
}


def record_past_work(backend: Backend, now_ms: int) -> None:
    site = backend.site()
    with backend.ledger.write() as tx:
        for number, unit in enumerate(site.fleet.units.values()):
            for task, ages in _DAYS_SINCE.items():
                days = ages[number % len(ages)]
                work = Work(task, now_ms - days * DAY_MS, down_h=4)
                record_work(tx, site, unit, work, _AUTHOR, now_ms)


def import_slips(backend: Backend, unit: str, refuels: Sequence[FuelEvent]) -> None:
    """Every seventeenth slip claims more than was delivered."""
    lines = [
        f"{unit},{format_iso(refuel.end_ms)},{refuel.litres + (250 if number % 17 == 0 else 0):.0f},{number}"
        for number, refuel in enumerate(refuels, 1)
    ]
    _import(backend, "slips", "unit,date,litres,slip", lines)


def import_trips(backend: Backend, unit: str, samples: Batch) -> None:
    """A sheet for each freight train. Both sections give the same ones, which are stored once."""
    if backend.site().fleet.units[unit].profile.duty != "freight":
        return
    mass_t = samples.column("train_mass_t")
    edges = np.flatnonzero(np.diff(mass_t)) + 1
    lines = [
        f"{unit},{format_iso(int(samples.time_ms[first]))},{format_iso(int(samples.time_ms[end - 1]))},"
        f"{mass_t[first]:.0f},{2000 + number}"
        for number, (first, end) in enumerate(pairwise(edges))
        if mass_t[first] > 0
    ]
    _import(backend, "trips", "unit,departure,arrival,train mass,train", lines)


def _import(backend: Backend, kind: Literal["slips", "trips"], headings: str, lines: list[str]) -> None:
    if lines:
        table = Upload(f"demo-{kind}.csv", "\n".join([headings, *lines]).encode())
        import_records(backend.ledger, backend.site(), kind, table, TableFormat(), _AUTHOR, backend.clock())
