"""A year's fuel reports for 500 units against a bare SQL read of the same daily totals, in CPU time."""

import argparse
import sqlite3
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from locowatch.fuel.periods import parse_period
from locowatch.model.times import DAY_MS, HOUR_MS, parse_iso
from locowatch.reports.fuel.account import account_report
from locowatch.reports.fuel.scope import choose
from locowatch.reports.fuel.slips import slip_report
from locowatch.reports.fuel.trips import trip_report
from locowatch.reports.fuel.waste import waste_report
from locowatch.site import Site, load_site
from locowatch.store.ledger import open_ledger
from locowatch.store.tables.fuel import TOTALS

YEAR = "2025"
NOW_MS = parse_iso("2026-01-10T00:00:00Z")


def make_fleet(folder: Path, count: int) -> Site:
    """Two in five units are sections of a locomotive."""
    classes = ("2m62m", "2m62m", "tep70m", "cme3m", "tem-tmh")
    units = [
        {
            "id": f"u{n:03}",
            "class": classes[n % 5],
            "depot": f"d{n // 5 % 4}",
            "group": f"L{n // 5}" if n % 5 < 2 else None,
        }
        for n in range(count)
    ]
    config = {"timezone": "Europe/Vilnius", "depots": [{"id": f"d{n}"} for n in range(4)], "units": units}
    (folder / "fleet.yaml").write_text(yaml.safe_dump(config | {"fuel": {"price_per_l": 1.3}}))
    return load_site(folder / "fleet.yaml")


def fill(database: sqlite3.Connection, site: Site) -> None:
    """Random totals, written day by day as ingest writes them."""
    random, units = np.random.default_rng(1), list(site.fleet.units)
    names = ("unit", "day", *TOTALS, "opening_ml", "closing_ml")
    statement = f"INSERT INTO fuel_days ({', '.join(names)}) VALUES ({', '.join('?' * len(names))})"
    for day in parse_period(YEAR).split("day"):
        figures = random.integers(1, 2_000_000, (len(units), len(names) - 2))
        for name, value in (
            ("counter_ms", DAY_MS),
            ("engine_ms", 12 * HOUR_MS),
            ("rate_ms", 0),
            ("level_ms", 0),
        ):
            figures[:, TOTALS.index(name)] = value
        rows = zip(units, figures.tolist(), strict=True)
        database.executemany(statement, [(unit, str(day), *row) for unit, row in rows])
    database.commit()


def fill_month(database: sqlite3.Connection, site: Site) -> None:
    """Each day of June: ten events and a slip for every unit, and an eight-hour trip for every section."""

    def add(table: str, row: dict[str, object]) -> None:
        statement = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        database.execute(statement, list(row.values()))

    origin = {"file": "", "imported_by": "", "imported_ms": 0}
    hour = dict.fromkeys(TOTALS, 100_000) | {
        "counter_ms": HOUR_MS,
        "gross_tkm": 0,
        "day": "",
        "decided_ms": 0,
    }
    for day in parse_period(f"{YEAR}-06").split("day"):
        day_ms = parse_iso(str(day))
        for unit in site.fleet.units.values():
            for number, kind in enumerate(["refuel", *["idle"] * 4, *["stop"] * 5]):
                start_ms = day_ms + number * HOUR_MS
                span = {"unit": unit.id, "start_ms": start_ms, "end_ms": start_ms + HOUR_MS // 2}
                add(
                    "fuel_events",
                    span | {"kind": kind, "volume_ml": 9000, "restart_ml": 9000, "decided_ms": 0},
                )
            span = {"unit": unit.id, "start_ms": day_ms, "end_ms": day_ms} | origin
            slip = {"key": str(day), "all_sections": False, "volume_ml": 9000, "number": "", "place": ""}
            add("fuel_slips", span | slip)
            if unit.group:
                add("fuel_trips", span | {"end_ms": day_ms + 8 * HOUR_MS, "train": "", "mass_t": 3000})
                for number in range(8):
                    add("fuel_hours", hour | {"unit": unit.id, "hour_ms": day_ms + number * HOUR_MS})
    database.commit()


def best_s(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=500)
    with tempfile.TemporaryDirectory() as folder:
        site = make_fleet(Path(folder), parser.parse_args().units)
        with (
            closing(open_ledger(site.config)) as ledger,
            closing(sqlite3.connect(site.config.data_dir / "ledger.sqlite")) as database,
        ):
            fill(database, site)
            year = f"FROM fuel_days WHERE day BETWEEN '{YEAR}-01-01' AND '{YEAR}-12-31'"
            summed = f"SELECT unit, {', '.join(f'sum({name})' for name in TOTALS)} {year} GROUP BY unit"
            read_s = best_s(lambda: database.execute(f"SELECT * {year}").fetchall())
            sum_s = best_s(lambda: database.execute(summed).fetchall())
            print(f"bare read of the rows: {read_s:.2f} s; bare sums by unit: {sum_s:.2f} s")
            for by, per in (("unit", "period"), ("unit", "month"), ("fleet", "day")):
                with ledger.read() as tx:
                    took_s = best_s(partial(account_report, tx, choose(site, NOW_MS, YEAR), by, per))
                ratios = f"{took_s / read_s:.1f} × the read, {took_s / sum_s:.1f} × the sums"
                print(f"a year by {by} per {per}: {took_s:.2f} s, {ratios}")
            fill_month(database, site)
            for report in (account_report, waste_report, slip_report, trip_report):
                with ledger.read() as tx:
                    took_s = best_s(partial(report, tx, choose(site, NOW_MS, f"{YEAR}-06")))
                print(f"a month with events, slips and trips, {report.__name__}: {took_s:.2f} s")


if __name__ == "__main__":
    main()
