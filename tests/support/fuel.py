"""Fuel totals and events put straight into a ledger, for tests of what is made of them."""

from sqlalchemy import insert

from locowatch.frames.table import TableFormat, Upload
from locowatch.model.times import DAY_MS, HOUR_MS, parse_iso, to_datetime
from locowatch.reports.fuel.importing import import_records
from locowatch.reports.fuel.scope import choose
from locowatch.store.tables.fuel import TOTALS, fuel_days, fuel_events, fuel_hours


def figures(litres, span_ms, **given):
    """Burnt for traction, by the counter, with the engine running throughout."""
    ml = round(1000 * litres)
    usual = dict.fromkeys(("burnt_ml", "counter_ml", "traction_ml"), ml) | {"burnt_g": round(0.84 * ml)}
    times = dict.fromkeys(("counter_ms", "data_ms", "engine_ms"), span_ms)
    return dict.fromkeys(TOTALS, 0) | usual | times | given


def put(depot, table, **row):
    with depot.ledger.write() as tx:
        tx.execute(insert(table), row)


def put_day(depot, unit, day, litres, **given):
    put(depot, fuel_days, unit=unit, day=day, **figures(litres, DAY_MS, **given))


def put_hour(depot, unit, time, litres, **given):
    hour_ms = parse_iso(time)
    key = {"unit": unit, "hour_ms": hour_ms, "day": str(to_datetime(hour_ms).date()), "decided_ms": 0}
    put(depot, fuel_hours, **key, **figures(litres, HOUR_MS, **given))


def put_event(depot, unit, kind, time, minutes, litres=None, **given):
    start_ms = parse_iso(time)
    span = {"start_ms": start_ms, "end_ms": start_ms + 60_000 * minutes, "decided_ms": 0}
    put(depot, fuel_events, unit=unit, kind=kind, volume_ml=litres and 1000 * litres, **span, **given)


def take_in(depot, kind, text, **form):
    upload = Upload(f"{kind}.csv", text.encode())
    return import_records(depot.ledger, depot.site, kind, upload, TableFormat(**form), "test", depot.now_ms)


def made(depot, report, period, *arguments, **choice):
    with depot.ledger.read() as tx:
        return report(tx, choose(depot.site, depot.now_ms, period, **choice), *arguments)
