"""Use and work put straight into a `LocalDepot`'s ledger. Days count from `MIDNIGHT`."""

from sqlalchemy import insert

from locowatch.model.times import DAY_MS, HOUR_MS, to_datetime
from locowatch.store.maintenance_work import Work, record_work
from locowatch.store.queries.maintenance import due_next
from locowatch.store.tables.fuel import TOTALS, fuel_days, fuel_hours
from tests.support.depot import MIDNIGHT


def day(number):
    return MIDNIGHT + round(number * DAY_MS)


def run_days(depot, days, hours=10, meter=None, unit="u1"):
    """The agent is on all day, and the engine runs the first `hours` at 50 km/h and 100 l/h.

    `meter` is the hour meter before the first of the days.
    """
    by_hour, by_day = [], []
    for number in days:
        key = {"unit": unit, "day": str(to_datetime(day(number)).date())}
        for hour in range(24):
            running = hour < hours
            meter = None if meter is None else meter + running
            row = key | _totals(1, running, meter)
            by_hour.append(row | {"hour_ms": day(number) + hour * HOUR_MS, "decided_ms": 0})
        by_day.append(key | _totals(24, hours, meter))
    with depot.ledger.write() as tx:
        tx.execute(insert(fuel_hours), by_hour)
        tx.execute(insert(fuel_days), by_day)


def _totals(hours, running, meter):
    return dict.fromkeys(TOTALS, 0) | {
        "data_ms": hours * HOUR_MS,
        "engine_ms": running * HOUR_MS,
        "distance_m": running * 50_000,
        "burnt_ml": running * 100_000,
        "hour_meter_ms": meter and round(meter * HOUR_MS),
    }


def did(depot, task, number, unit="u1", **fields):
    with depot.ledger.write() as tx:
        work = Work(task, day(number), **fields)
        return record_work(tx, depot.site, depot.site.fleet.units[unit], work, "a test", depot.now_ms)


def due(depot):
    with depot.ledger.read() as tx:
        return due_next(tx, depot.site, list(depot.site.fleet.units.values()), depot.now_ms)
