import signal
import time
from contextlib import ExitStack, closing, contextmanager
from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from sqlalchemy import select

from locowatch.model.profiles import find_profile
from locowatch.model.times import format_iso
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive
from locowatch.site import load_site
from locowatch.store.history.opening import open_history
from locowatch.store.ledger import open_ledger
from locowatch.store.partitions import partition_of
from locowatch.store.queries.collectors import ALIVE
from locowatch.store.schema import gaps, progress, quarantine
from locowatch.store.tables.alarms import alarms, spells
from locowatch.store.tables.fuel import fuel_days, fuel_events, fuel_hours
from locowatch.store.tables.leases import collectors
from locowatch.wire.body import decode_body
from locowatch.wire.messages import Envelope
from tests.chaos.proxy import Link
from tests.support.cluster import COLLECTORS, Cluster
from tests.support.depot import MIDNIGHT
from tests.support.processes import wait_for
from tests.support.system import password_of

UNITS = [f"u{number}" for number in range(24)]
SECONDS = 5400
NEAR_THE_END_MS = MIDNIGHT + (SECONDS - 60) * 1000
SIGNALS = ("engine_speed_rpm", "coolant_temp_c", "speed_kmh", "fuel_level_l", "fuel_total_l")


def write_recording(path, seed):
    faults = [Fault("coolant_overheat", MIDNIGHT + 600_000, MIDNIGHT + 4_000_000, size=45)]
    run = Locomotive(find_profile("tep70m"), seed=seed, start_ms=MIDNIGHT, faults=faults, roster="busy")
    batch = run.run(SECONDS)
    rows = zip(batch.time_ms.tolist(), *(batch.column(name).tolist() for name in SIGNALS), strict=True)
    lines = [",".join([format_iso(time_ms), *map(str, values)]) for time_ms, *values in rows]
    path.write_text("\n".join([",".join(["time", *SIGNALS]), *lines]))
    return path


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """One cluster for all runs. Each plays the same two recordings, as units that are new to it."""
    cluster = Cluster(tmp_path_factory.mktemp("cluster"), UNITS, "tep70m", lease_s=10)
    cluster.processes = {name: cluster.collector(name) for name in COLLECTORS}
    cluster.unused = list(UNITS)
    cluster.recordings = [write_recording(cluster.folder / f"{seed}.csv", seed) for seed in (0, 1)]
    with ExitStack() as stack:
        for part in (*cluster.processes.values(), cluster):
            stack.enter_context(part)
        yield cluster


@pytest.fixture
def cluster(running):
    for process in running.processes.values():
        if not process.running:
            process.start()
    return running


def drop_the_last_batch(message, agent, broker):
    """So that a fault falls in mid-stream however fast the machine is."""
    if decode_body(Envelope.decode(message.payload).body).batch.end_ms < NEAR_THE_END_MS:
        broker.send(message.raw)
    else:
        agent.confirm(message)


@contextmanager
def streaming(cluster):
    """Yields once the leader has committed some of its unit's recording."""
    cluster.wait_until_shared_by(*COLLECTORS)
    leader, other = sorted(cluster.collectors().values(), key=lambda each: each["partitions"])
    units = [
        next(unit for unit in cluster.unused if partition_of(unit) in each["partitions"])
        for each in (leader, other)
    ]
    cluster.unused = [unit for unit in cluster.unused if unit not in units]
    link = cluster.enter_context(Link(cluster.broker_port))
    link.arm("data", drop_the_last_batch)
    run = SimpleNamespace(leader=leader["name"], other=other["name"], let_it_end=link.disarm)
    agents = [
        cluster.agent(unit, "--replay", path, broker={"port": link.port, "password": password_of(unit)})
        for unit, path in zip(units, cluster.recordings, strict=True)
    ]
    config = load_site(cluster.plain_config()).config
    with (
        closing(open_ledger(config)) as ledger,
        closing(open_history(config.history, config.data_dir)) as history,
    ):
        run.through_ms = lambda: scalar(
            ledger, select(progress.c.through_ms).where(progress.c.unit == units[0])
        )
        run.session = "locowatch " + scalar(
            ledger, select(collectors.c.run).where(ALIVE, collectors.c.name == run.leader)
        )
        wait_for(run.through_ms, "the first batches")
        yield run
        run.let_it_end()
        wait_for(lambda: not any(agent.running for agent in agents), "the agents")
        assert [agent.wait() for agent in agents] == [0, 0]
        wait_for(lambda: is_settled(cluster), "history")
        run.results = [results_of(ledger, history, unit) for unit in units]


def scalar(ledger, query):
    with ledger.read() as tx:
        return tx.scalar(query)


def is_settled(cluster):
    state = cluster.get("/system")
    return not state["pending_samples"] and not state["stale_periods"]


def results_of(ledger, history, unit):
    """Without what is derived from the unit's id, or from which batches shared a transaction."""
    tables = {
        table: [column for column in table.c if column.name not in ("id", "unit", "alarm_id", "decided_ms")]
        for table in (spells, fuel_hours, fuel_days, fuel_events, gaps, quarantine)
    }
    tables[alarms] = alarms.c["code", "start_ms", "end_ms", "count", "state", "notices"]
    with ledger.read() as tx:
        found = {
            table.name: sorted(tx.execute(select(*columns).where(table.c.unit == unit)).all(), key=repr)
            for table, columns in tables.items()
        }
    batch = history.read(unit, 0, 2 * MIDNIGHT)
    found["samples"] = (
        batch.time_ms.tolist(),
        [np.nan_to_num(batch.column(name)).tolist() for name in SIGNALS],
    )
    return found


@pytest.fixture(scope="module")
def undisturbed(running):
    with streaming(running) as run:
        pass
    for found in run.results:
        assert len(found["samples"][0]) == SECONDS
        assert "coolant_overheat" in {row.name for row in found["spells"]}
        assert sum(row.burnt_ml for row in found["fuel_days"]) > 5_000
        assert found["gaps"] == found["quarantine"] == []
    return run.results


def test_a_collector_frozen_within_a_transaction_neither_blocks_nor_commits(undisturbed, cluster):
    with streaming(cluster) as run:
        victim = cluster.processes[run.leader]
        writing = (
            f"SELECT 1 FROM pg_stat_activity WHERE application_name = '{run.session}' "
            "AND backend_xid IS NOT NULL AND state = 'idle in transaction' "
            "AND state_change < now() - interval '0.1 s'"
        )

        def caught():
            victim.popen.send_signal(signal.SIGSTOP)
            time.sleep(0.2)
            return cluster.postgres.sql(writing) or victim.popen.send_signal(signal.SIGCONT)

        wait_for(caught, "an open transaction")
        frozen_at = run.through_ms()
        assert frozen_at < NEAR_THE_END_MS
        run.let_it_end()
        cluster.wait_until_shared_by(run.other)
        wait_for(lambda: run.through_ms() > frozen_at, "the survivor's commits")
        victim.popen.send_signal(signal.SIGCONT)
        wait_for(lambda: "the ledger is unavailable" in victim.output, "the refusal")
        cluster.wait_until_shared_by(*COLLECTORS)
    assert run.results == undisturbed


def test_with_one_of_two_collectors_killed_the_result_is_that_of_an_undisturbed_run(undisturbed, cluster):
    with streaming(cluster) as run:
        cluster.processes[run.leader].kill()
        assert run.through_ms() < NEAR_THE_END_MS
        run.let_it_end()
        cluster.wait_until_shared_by(run.other)
        assert f"{run.leader} has stopped answering" in cluster.get("/system")["parts"]["collectors"]
        assert cluster.http.get("/healthz").json()["status"] == "degraded"
        assert "Stopped answering" in cluster.http.get("/system").text
    assert run.results == undisturbed


def test_a_stranger_is_seen_and_an_orderly_stop_hands_over(cluster):
    first, second = COLLECTORS
    recording = cluster.folder / "log.csv"
    recording.write_text(f"time,engine_speed_rpm\n{format_iso(MIDNIGHT)},600")
    agent = cluster.agent("stranger", "--replay", recording)
    wait_for(lambda: "not registered" in agent.output, "the refusal")
    assert {each["kind"] for each in cluster.items("/quarantine")} == {"unknown_unit"}

    cluster.wait_until_shared_by(first, second)
    url = cluster.processes[second].url
    assert [httpx.get(url + path, trust_env=False, timeout=60).status_code for path in ("/healthz", "/")] == [
        200,
        404,
    ]
    assert cluster.processes[first].stop() == 0
    assert list(cluster.collectors()) == [second]
    cluster.register("stranger")
    assert agent.wait() == 0, agent.output
    wait_for(lambda: cluster.http.get("/healthz").json()["status"] == "ok", "health")
