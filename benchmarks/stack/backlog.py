"""Spools that empty at full speed: against the peer, and at ten times the size."""

import asyncio
import sqlite3
import time
from contextlib import closing, suppress
from typing import NamedTuple

import yaml

from benchmarks.stack import data, fleet
from benchmarks.stack.depot import influx_samples, running_depot, scratch
from benchmarks.stack.peer import limit_seconds, peer_seconds
from benchmarks.usage import cpu_s, peak_mb
from locowatch.collector.drain import MAX_SAMPLES
from locowatch.model.times import HOUR_MS, MAX_TIME_MS, system_clock
from locowatch.store.history.parquet.history import ParquetHistory
from tests.support.processes import LOCOWATCH, Process

HOUR_BATCHES = HOUR_MS // data.BATCH_MS


class Run(NamedTuple):
    acknowledged_s: float
    """From then on, the API gives every sample."""
    stored_s: float
    """Until the history has them all."""
    cpu_s: float
    peak_mb: float


def end_ms():
    return system_clock() // HOUR_MS * HOUR_MS - HOUR_MS


def deliver(count, batches, influxdb):
    units = fleet.make_units(count, batches)
    for unit in units:
        unit.fill(batches, end_ms())
    samples = count * batches * data.BATCH_SAMPLES
    with running_depot(fleet.names(count), influxdb) as depot:
        before_s, started = cpu_s(depot.server.popen.pid), time.monotonic()
        asyncio.run(_empty_spools(units, depot))
        acknowledged_s, megabytes, used_s = time.monotonic() - started, 0, 0
        while waiting := _waiting_samples(depot):
            with suppress(IndexError):  # it has just ended
                megabytes, used_s = peak_mb(depot.server.popen.pid), cpu_s(depot.server.popen.pid) - before_s
            if not influxdb and waiting < MAX_SAMPLES:
                # The last of them would wait a minute for more. An orderly stop writes them at once.
                depot.server.popen.terminate()
            assert time.monotonic() < started + 600, depot.server.output
            time.sleep(0.05)
        run = Run(acknowledged_s, time.monotonic() - started, used_s, megabytes)
        assert (influx_samples(depot.influx) if influxdb else _parquet_samples(depot, units)) == samples
    return run


async def _empty_spools(units, depot):
    playing = asyncio.create_task(fleet.play(units, depot.broker_port))
    await fleet.until(lambda: not any(unit.spool.batches for unit in units), "the spools", every_s=0.02)
    playing.cancel()


def _waiting_samples(depot):
    with closing(sqlite3.connect(depot.folder / "data" / "ledger.sqlite")) as ledger:
        return ledger.execute("SELECT total(samples) FROM pending").fetchone()[0]


def _parquet_samples(depot, units):
    history = ParquetHistory(depot.folder / "data" / "history")
    return sum(history.read(unit.name, 0, MAX_TIME_MS).sample_count for unit in units)


def against_peer(short):
    count, batches = (10, HOUR_BATCHES) if short else (20, 3 * HOUR_BATCHES)
    start_ms, millions = end_ms() - batches * data.BATCH_MS, count * batches * data.BATCH_SAMPLES / 1e6
    stretches = zip(fleet.names(count), data.spread(count, batches), strict=True)
    backlogs = {unit: data.rows(first, batches, start_ms) for unit, first in stretches}
    yield f"{count} units with {batches} batches each, {millions:.1f} million samples"
    peer_s = peer_seconds(backlogs)
    yield f"The peer: {millions / peer_s:.2f} million samples/s"
    limit_s = limit_seconds(backlogs)
    yield f"The limit: {millions / limit_s:.2f} million samples/s, {peer_s / limit_s:.2f} × the peer"
    for name, influxdb in (("InfluxDB", True), ("the embedded history", False)):
        run = deliver(count, batches, influxdb)
        yield (
            f"Into {name}: {millions / run.stored_s:.2f} million samples/s, "
            f"{peer_s / run.stored_s:.2f} × the peer; through the API {millions / run.acknowledged_s:.2f}, "
            f"{peer_s / run.acknowledged_s:.2f} ×; the server used {run.cpu_s:.1f} s of CPU "
            f"in {run.stored_s:.1f} s, and {run.peak_mb:.0f} MB"
        )


def scaling(short):
    count, batches = (2, HOUR_BATCHES // 2) if short else (10, HOUR_BATCHES)
    base = deliver(count, batches, influxdb=False)
    yield f"{count} units with {batches} batches each: {base.stored_s:.1f} s, {base.peak_mb:.0f} MB"
    for name, size in (("units", (10 * count, batches)), ("history", (count, 10 * batches))):
        run = deliver(*size, influxdb=False)
        yield (
            f"Ten times the {name}: {run.stored_s:.1f} s, {run.stored_s / base.stored_s:.1f} times as long, "
            f"{run.peak_mb:.0f} MB"
        )
    batches = HOUR_BATCHES * (1 if short else 6)
    for size in (batches, 10 * batches):
        seconds, megabytes = _import_csv(size)
        yield f"Importing a CSV file of {size * data.ROWS:,} rows: {seconds:.1f} s, {megabytes:.0f} MB"


def _import_csv(batches):
    with scratch() as folder:
        config, table = folder / "fleet.yaml", folder / "log.csv"
        config.write_text(yaml.safe_dump({"units": [{"id": "u0", "class": data.CLASS}]}))
        data.write_csv(data.rows(0, batches, end_ms() - batches * data.BATCH_MS), table)
        arguments = [*LOCOWATCH, "import", table, "-c", config, "--unit", "u0"]
        started, megabytes = time.monotonic(), 0.0
        with Process(arguments, folder / "import.log") as process:
            while process.running:
                with suppress(IndexError):  # it has just ended
                    megabytes = peak_mb(process.popen.pid)
                time.sleep(0.02)
            assert process.wait() == 0, process.output
        return time.monotonic() - started, megabytes
