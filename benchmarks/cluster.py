"""What one unit costs each process of a cluster. Linux only: python -m benchmarks.cluster [UNITS] [ROUNDS]

Every unit sends one 20 s batch of 40 simulated signals a round, through Mosquitto to one collector on
PostgreSQL (with fsync) and InfluxDB. A round ends when all is in history.
"""

import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from locowatch.model.profiles import find_profile
from locowatch.model.times import HOUR_MS, system_clock
from locowatch.simulator.locomotive import Locomotive
from locowatch.store.history.samples import only
from locowatch.wire.topics import topic
from tests.support.cluster import COLLECTORS, Cluster
from tests.support.depot import data_message
from tests.support.mqtt import Clients
from tests.support.postgresql import Postgres
from tests.support.processes import wait_for

BATCH_S, SIGNALS, WARM_UP_ROUNDS = 20, 40, 2
FLEET = 20_000


def cpu_s(pid):
    """With its children, living and ended: PostgreSQL has one for each connection."""
    try:
        ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except FileNotFoundError:
        return 0
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") + sum(map(cpu_s, children))


def batches(rounds):
    start_ms = system_clock() - 2 * HOUR_MS
    whole = Locomotive(find_profile("tep70m"), start_ms=start_ms, roster="busy").run(3600 + rounds * BATCH_S)
    needed = sorted(whole.names, key=lambda name: not name.startswith(("engine", "fuel", "speed", "gen")))
    whole = only(whole, needed[:SIGNALS])
    return list(whole.between(start_ms + HOUR_MS, whole.end_ms + 1).pieces(BATCH_S))[:rounds]


def without_console(cluster):
    cluster.server = None
    return cluster


def main(count=200, rounds=8):
    units = [f"unit{number}" for number in range(count)]
    with (
        tempfile.TemporaryDirectory() as folder,
        Postgres(durable=True) as postgres,
        without_console(Cluster(Path(folder), units, "tep70m", postgres, lease_s=15)) as cluster,
        cluster.collector(COLLECTORS[0]) as collector,
        Clients() as clients,
    ):
        prepared = batches(WARM_UP_ROUNDS + rounds)
        links = {unit: clients.listener(cluster.mosquitto.link(unit), topic(unit, "ack")) for unit in units}
        for link in links.values():
            link.up()
        # These stand-ins for agents never send again, so the collector must be listening first.
        wait_for(lambda: "Connected to the broker" in collector.output, "the collector")
        schema = postgres.sql("SELECT schemaname FROM pg_tables WHERE tablename = 'pending'")[0][0]
        parts = {
            "collector": collector,
            "PostgreSQL": postgres,
            "InfluxDB": cluster.influx,
            "Mosquitto": cluster.mosquitto,
        }

        def used():
            wal = int(postgres.sql("SELECT pg_current_wal_lsn() - '0/0'")[0][0])
            return Counter(
                {name: cpu_s(part.popen.pid) for name, part in parts.items()}, wal=wal, s=time.time()
            )

        def waiting():
            time.sleep(0.5)
            return postgres.sql(f"SELECT count(*) FROM {schema}.pending")[0][0]

        sent = 0
        for number, batch in enumerate(prepared, 1):
            if number == WARM_UP_ROUNDS + 1:
                before, sent = used(), 0
            payload = data_message(number, batch).payload
            for unit, link in links.items():
                link.publish(topic(unit, "data"), payload)
            sent += len(payload)
            wait_for(lambda n=number: all(len(link.heard) >= n for link in links.values()), "the answers")
            wait_for(lambda: not waiting(), "history")
        spent = used() - before
        assert not postgres.sql(f"SELECT 1 FROM {schema}.quarantine")
        status = Path(f"/proc/{collector.popen.pid}/status").read_text()

    taken = count * rounds
    print(f"{count} units, {rounds} rounds, {batch.sample_count} samples a batch, {spent['s']:.0f} s")
    for name in parts:
        each_s = spent[name] / taken
        cores = FLEET * each_s / BATCH_S
        print(f"{name}: {1000 * each_s:.2f} ms of CPU a batch; on paper {cores:.1f} cores for {FLEET:,}")
    print(f"a batch: {sent / rounds:.0f} bytes of payload, {spent['wal'] / taken:.0f} bytes of WAL")
    print(f"the collector's peak memory: {int(status.split('VmHWM:')[1].split()[0]) >> 10} MiB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
