"""What people at the demo's depots would have written down: work done, and fuelling slips."""

from collections.abc import Sequence

from locowatch.frames.table import Upload
from locowatch.model.mapping import TableFormat
from locowatch.model.times import DAY_MS, format_iso
from locowatch.reports.fuel.importing import import_records
from locowatch.simulator.tank import FuelEvent
from locowatch.store.maintenance_work import Work, record_work
from locowatch.web.backend import Backend

_AUTHOR = "demo"
_HOURS_A_DAY = 5
# Days since each task, for the units in turn, so that some are due, one is overdue and most are not.
_DAYS_SINCE = {
    "overhaul": (1500, 2100, 1200),
    "repair": (420, 610, 1080, 530, 770, 480, 900),
    "service": (355, 140, 200, 348, 95, 360, 230, 342),
    "oil": (60, 90, 35, 172, 80),
    "inspection": (12, 9, 30, 8, 47, 15, 22, 38, 11, 26, 17, 6),
}


def record_past_work(backend: Backend, hour_meters: dict[str, float], now_ms: int) -> None:
    site = backend.site()
    with backend.ledger.write() as tx:
        for number, (unit, hours) in enumerate(hour_meters.items()):
            for task, ages in _DAYS_SINCE.items():
                days = ages[number % len(ages)]
                meter_h = max(0, round(hours - _HOURS_A_DAY * days)) if days > 21 else None
                work = Work(task, now_ms - days * DAY_MS, hour_meter_h=meter_h, down_h=4)
                record_work(tx, site, site.fleet.units[unit], work, _AUTHOR, now_ms)


def import_slips(backend: Backend, unit: str, refuels: Sequence[FuelEvent]) -> None:
    """Every seventeenth slip claims more than was delivered."""
    lines = [
        f"{unit},{format_iso(refuel.end_ms)},{refuel.litres + (250 if number % 17 == 0 else 0):.0f},{number}"
        for number, refuel in enumerate(refuels, 1)
    ]
    if lines:
        table = Upload("demo-slips.csv", "\n".join(["unit,date,litres,slip", *lines]).encode())
        import_records(
            backend.ledger, backend.site(), "slips", table, TableFormat(), _AUTHOR, backend.clock()
        )
