"""`locowatch serve` as it is shipped, behind Mosquitto, and checks of what it stored."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks.stack import data
from tests.support.processes import wait_for
from tests.support.system import Installation


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="locowatch-bench-") as name:
        yield Path(name)


@contextmanager
def running_depot(units, influxdb, **config):
    with scratch() as folder:
        depot = Installation(folder, external=True, units=units, unit_class=data.CLASS)
        depot.config |= config
        if not influxdb:
            depot.influx = None
            del depot.config["history"]
        depot.register()
        with depot:
            wait_for(lambda: depot.get("/system")["parts"]["broker"] is None, "the collector's link")
            yield depot


def check_stored(depot, samples):
    state = depot.get("/system")
    assert not (state["quarantined"] or state["gaps"]), state
    assert depot.metric("samples_total") == samples, (depot.metric("samples_total"), samples)


def influx_samples(server):
    (counts,) = server.query("SELECT count(*) FROM samples")
    return sum(count for name, count in counts.items() if name != "time")
