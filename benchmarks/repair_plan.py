"""The repair plan's CPU time, and the due list's: python -m benchmarks.repair_plan"""

import math
import random
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from sqlalchemy import insert

from locowatch.maintenance.repair_costs import CostModel
from locowatch.maintenance.repair_plan import plan_repairs
from locowatch.maintenance.repair_solver import Search
from locowatch.model.repair_config import RepairProblem
from locowatch.model.times import DAY_MS, HOUR_MS, parse_iso
from locowatch.site import load_site
from locowatch.store.ledger import SqliteLedger
from locowatch.store.maintenance_work import Work, record_work
from locowatch.store.queries.maintenance import due_next
from locowatch.store.tables.fuel import TOTALS, fuel_days, fuel_hours


def problem(seed, units, depots, use, kind):
    """`use` is the share of all bay hours that the work takes."""
    draw = random.Random(seed)
    places = {f"d{n}": (draw.uniform(0, 400), draw.uniform(0, 400)) for n in range(depots)}
    jobs = [
        {
            "id": f"u{n}",
            "home": draw.choice(list(places)),
            "size": 1 if kind == "alike" else draw.choice([1, 1, 1, 2, 4]),
            "lost_per_h": {"alike": 40, "by class": draw.choice([25, 40, 60, 90])}.get(
                kind, draw.uniform(20, 90)
            ),
        }
        for n in range(units)
    ]
    shops = [
        {
            "id": place,
            "bays": draw.randint(1, 3),
            "repair_h": draw.uniform(12, 20),
            "repair_cost": draw.uniform(3000, 5000),
            "unplanned_cost": draw.uniform(4000, 9000),
            "quality": draw.uniform(0.7, 0.95),
        }
        for place in places
    ]
    per_day = sum(24 * shop["bays"] / shop["repair_h"] for shop in shops)
    return RepairProblem(
        period_days=sum(job["size"] for job in jobs) / per_day / use,
        lost_per_h=40,
        transfer_cost_per_h=90,
        depots=shops,
        units=jobs,
        distances_km={a: {b: math.dist(places[a], places[b]) for b in places} for a in places},
    )


def timed(given):
    began = time.process_time()
    plan = plan_repairs(given, time_limit_s=120)
    return f"{time.process_time() - began:.1f} s ({plan.status})"


def repair_plans():
    plan_repairs(problem(0, 12, 2, 0.5, "alike"))
    for kind in ("alike", "by class", "each its own"):
        for use in (0.5, 0.85):
            results = ", ".join(timed(problem(seed, 200, 10, use, kind)) for seed in range(2))
            print(f"200 units {kind}, 10 depots, {use:.0%} full: {results}", flush=True)


def against_proof():
    """What the search of large plans gives away, on plans small enough to prove."""
    excess = []
    for seed in range(12):
        search = Search(CostModel(problem(seed, 20, 4, (0.5, 0.85)[seed % 2], "by class")), 120)
        found, best = search.improved(search.pooled().depots), search.exact()
        assert best.proven
        excess.append(max(0, search.cost(found) / search.cost(best.depots) - 1))
    print(f"20 units, 4 depots, above the optimum: mean {sum(excess) / 12:.2%}, worst {max(excess):.2%}")


def due_list(folder, units=500, days=365):
    config = folder / "fleet.yaml"
    config.write_text("units:\n" + "".join(f"- {{id: u{n}, class: tep70m}}\n" for n in range(units)))
    site, ledger = load_site(config), SqliteLedger(folder)
    first, now_ms = date(2025, 1, 1), parse_iso("2025-01-01") + days * DAY_MS
    row = dict.fromkeys(TOTALS, 0) | {"data_ms": DAY_MS, "engine_ms": 12 * HOUR_MS, "distance_m": 400_000}
    with ledger.write() as tx:
        for unit in site.fleet.units.values():
            own = row | {"unit": unit.id}
            dated = [
                {"day": str(first + timedelta(n)), "hour_meter_ms": 12 * HOUR_MS * n} for n in range(days)
            ]
            tx.execute(insert(fuel_days), [own | each for each in dated])
            for task, ago in (("overhaul", days - 5), ("service", 150), ("oil", 60), ("inspection", 20)):
                done_ms = now_ms - ago * DAY_MS
                record_work(tx, site, unit, Work(task, done_ms), "benchmark", now_ms)
                hour = own | {"day": "", "decided_ms": 0, "data_ms": HOUR_MS, "engine_ms": HOUR_MS // 2}
                tx.execute(insert(fuel_hours), [hour | {"hour_ms": done_ms + n * HOUR_MS} for n in range(24)])
    for _ in range(2):
        with ledger.read() as tx:
            began = time.process_time()
            count = len(due_next(tx, site, list(site.fleet.units.values()), now_ms))
            print(
                f"{count} tasks of {units} units with {days} days each: {time.process_time() - began:.2f} s"
            )
    ledger.close()


if __name__ == "__main__":
    repair_plans()
    against_proof()
    with tempfile.TemporaryDirectory() as name:
        due_list(Path(name))
