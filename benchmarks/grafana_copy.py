"""What the copy for Grafana costs a large live fleet. Linux only: python -m benchmarks.grafana_copy"""

import tempfile
from pathlib import Path

from benchmarks.history import cpu_s
from locowatch.grafana.copy import ROUND_MS
from locowatch.jobs.grafana_copy import JOB
from locowatch.model.times import HOUR_MS
from locowatch.simulator.locomotive import Locomotive
from locowatch.store.ledger import upsert
from locowatch.store.schema import units
from locowatch.store.tables.fuel import fuel_hours
from tests.support.depot import MIDNIGHT, LocalDepot
from tests.support.fuel import figures
from tests.support.influxdb import InfluxServer

FLEET = [f"u{number}" for number in range(2_000)]


def measure(depot, server):
    latest = Locomotive(depot.site.fleet.units["u0"].profile, start_ms=MIDNIGHT).run(1).latest()
    hour = {"day": "2026-03-02", "decided_ms": 0, **figures(100, HOUR_MS)}
    hours = [{"unit": unit, "hour_ms": MIDNIGHT + n * HOUR_MS, **hour} for unit in FLEET for n in range(2)]
    step = JOB.make(depot.job_context)

    def ingest():
        with depot.ledger.write() as tx:
            upsert(tx, fuel_hours, hours)

    def one_round():
        depot.now_ms += ROUND_MS
        while step():
            pass

    with depot.ledger.write() as tx:
        upsert(tx, units, [{"id": unit, "latest": latest} for unit in FLEET])
    ingest()
    idle_us = 1e6 * cpu_s(ingest) / len(hours)
    one_round()
    queueing_us = 1e6 * cpu_s(ingest) / len(hours)
    print(f"Writing a fuel row: {idle_us:.0f} µs; {queueing_us:.0f} µs with a copy")
    for label in (f"{len(hours)} changed hours", "no change"):
        spent_s = cpu_s(one_round, server)
        print(f"A round, {label}: {spent_s:.2f} s, {1e5 * spent_s / ROUND_MS:.1f} % of a core")


def main():
    with tempfile.TemporaryDirectory() as name, InfluxServer(Path(name) / "influx") as server:
        config = {
            "history": {"influxdb": {"url": server.url}},
            "units": [{"id": unit, "class": "tep70m"} for unit in FLEET],
        }
        with LocalDepot(Path(name), MIDNIGHT, **config) as depot:
            measure(depot, server)


if __name__ == "__main__":
    main()
