import signal
from contextlib import closing, contextmanager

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
from locowatch.store.schema import gaps, quarantine
from locowatch.store.tables.alarms import alarms, spells
from locowatch.store.tables.fuel import fuel_days, fuel_events, fuel_hours
from tests.support.cluster import COLLECTORS, Cluster
from tests.support.depot import MIDNIGHT
from tests.support.processes import wait_for

A, B = COLLECTORS
# The first to start keeps the lower half of the partitions.
UNITS = tuple(
    next(unit for unit in map("u{}".format, range(99)) if partition_of(unit) // 64 == half) for half in (0, 1)
)
SECONDS = 5400
SIGNALS = ("engine_speed_rpm", "coolant_temp_c", "speed_kmh", "fuel_level_l", "fuel_total_l")


def write_recording(path, seed):
    faults = [Fault("coolant_overheat", MIDNIGHT + 600_000, MIDNIGHT + 4_000_000, size=45)]
    run = Locomotive(find_profile("tep70m"), seed=seed, start_ms=MIDNIGHT, faults=faults, roster="busy")
    batch = run.run(SECONDS)
    rows = zip(batch.time_ms.tolist(), *(batch.column(name).tolist() for name in SIGNALS), strict=True)
    lines = [",".join([format_iso(time_ms), *map(str, values)]) for time_ms, *values in rows]
    path.write_text("\n".join([",".join(["time", *SIGNALS]), *lines]))
    return path


@contextmanager
def streaming(folder):
    """The cluster and its leader, once that has committed some of its unit's recording, and not all."""
    with Cluster(folder, UNITS, "tep70m") as cluster:
        leader = cluster.enter_context(cluster.collector(A))
        cluster.wait_until_shared_by(A)
        cluster.second = cluster.enter_context(cluster.collector(B))
        cluster.wait_until_shared_by(A, B)
        recordings = [write_recording(folder / f"{unit}.csv", seed) for seed, unit in enumerate(UNITS)]
        agents = [
            cluster.agent(unit, "--replay", path, batch_seconds=10)
            for unit, path in zip(UNITS, recordings, strict=True)
        ]
        wait_for(lambda: batches_of(leader), "the first batches")
        yield cluster, leader
        for agent in agents:
            assert agent.wait() == 0, agent.output
        wait_for(lambda: is_settled(cluster), "history")
        cluster.results = results_of(cluster)


def batches_of(collector):
    lines = httpx.get(f"http://127.0.0.1:{collector.port}/metrics", trust_env=False, timeout=60).text
    return next(
        float(line.split()[1]) for line in lines.splitlines() if line.startswith("locowatch_batches_t")
    )


def is_settled(cluster):
    state = cluster.get("/system")
    return not state["pending_samples"] and not state["stale_periods"]


def results_of(cluster):
    config = load_site(cluster.plain_config()).config
    with closing(open_ledger(config)) as ledger, ledger.read() as tx:
        found = {
            table.name: tx.execute(select(table).order_by(*table.primary_key)).all()
            for table in (spells, fuel_hours, fuel_days, fuel_events, gaps, quarantine)
        }
        columns = alarms.c["id", "code", "start_ms", "end_ms", "count", "state", "notices"]
        found["alarms"] = tx.execute(select(columns).order_by(alarms.c.id)).all()
    with closing(open_history(config.history, config.data_dir)) as history:
        for unit in UNITS:
            batch = history.read(unit, 0, 2 * MIDNIGHT)
            found[unit] = batch.time_ms.tolist(), [np.nan_to_num(batch.column(n)).tolist() for n in SIGNALS]
    return found


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with streaming(tmp_path_factory.mktemp("undisturbed")) as (cluster, _):
        assert [each["units"] for each in cluster.collectors().values()] == [1, 1]
    found = cluster.results
    assert [len(found[unit][0]) for unit in UNITS] == [SECONDS] * 2
    assert {row.unit for row in found["spells"] if row.name == "coolant_overheat"} == set(UNITS)
    assert [row.burnt_ml > 10_000 for row in found["fuel_days"]] == [True] * 2
    assert found["gaps"] == found["quarantine"] == []
    return found


def test_with_one_of_two_collectors_killed_the_result_is_that_of_an_undisturbed_run(undisturbed, tmp_path):
    with streaming(tmp_path) as (cluster, leader):
        leader.kill()
        assert_cut_short(cluster)
        cluster.wait_until_shared_by(B)
        assert f"{A} has stopped answering" in cluster.get("/system")["parts"]["collectors"]
        assert cluster.http.get("/healthz").json()["status"] == "degraded"
        assert "Stopped answering" in cluster.http.get("/system").text
    assert cluster.results == undisturbed


def test_a_collector_frozen_within_a_transaction_neither_blocks_nor_commits(undisturbed, tmp_path):
    with streaming(tmp_path) as (cluster, leader):
        with closing(open_ledger(load_site(cluster.plain_config()).config)) as ledger, ledger.read() as tx:
            run = tx.exec_driver_sql(f"SELECT run FROM collectors WHERE name = '{A}'").scalar()
        writing = (
            f"SELECT 1 FROM pg_stat_activity WHERE application_name = 'locowatch {run}' "
            "AND backend_xid IS NOT NULL AND state = 'idle in transaction' "
            "AND state_change < now() - interval '0.1 s'"
        )

        def caught():
            leader.popen.send_signal(signal.SIGSTOP)
            cluster.postgres.sql("SELECT pg_sleep(0.2)")
            return cluster.postgres.sql(writing) or leader.popen.send_signal(signal.SIGCONT)

        wait_for(caught, "an open transaction")
        assert_cut_short(cluster)
        cluster.wait_until_shared_by(B)
        before = batches_of(cluster.second)
        wait_for(lambda: batches_of(cluster.second) > before, "the survivor's commits")
        leader.popen.send_signal(signal.SIGCONT)
        wait_for(lambda: "the ledger is unavailable" in leader.output, "the refusal")
        cluster.wait_until_shared_by(A, B)
    assert cluster.results == undisturbed


def assert_cut_short(cluster):
    last = cluster.get(f"/locomotives/{UNITS[0]}")["last_sample"]
    assert last < format_iso(MIDNIGHT + (SECONDS - 60) * 1000)


def test_a_stranger_is_seen_a_twin_is_refused_and_an_orderly_stop_hands_over(tmp_path):
    with Cluster(tmp_path, UNITS, lease_s=60) as cluster:
        assert cluster.get("/system")["parts"]["collectors"] == "no collector is running"
        first, second = (cluster.enter_context(cluster.collector(name)) for name in COLLECTORS)
        twin = cluster.enter_context(cluster.collector(A, log="twin"))
        cluster.wait_until_shared_by(A, B)
        assert httpx.get(f"http://127.0.0.1:{second.port}/api/v1/system", trust_env=False).status_code == 404

        (tmp_path / "log.csv").write_text(f"time,engine_speed_rpm\n{format_iso(MIDNIGHT)},600")
        agent = cluster.agent("stranger", "--replay", tmp_path / "log.csv")
        wait_for(lambda: "not registered" in agent.output, "the refusal")
        assert {each["kind"] for each in cluster.items("/quarantine")} == {"unknown_unit"}
        assert twin.wait() == 1
        assert "give each its own broker.external.username" in twin.output

        assert first.stop() == 0
        assert list(cluster.collectors()) == [B]
        cluster.register("stranger")
        assert agent.wait() == 0, agent.output
        wait_for(lambda: cluster.http.get("/healthz").json()["status"] == "ok", "health")
