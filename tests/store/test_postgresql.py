"""What is special to a PostgreSQL ledger. `LOCOWATCH_TEST_LEDGER=postgresql` runs the other tests on one."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import delete, func, select, update
from sqlalchemy.exc import DatabaseError

from locowatch.collector.intake import Turn
from locowatch.collector.membership import Membership
from locowatch.discovery import discover
from locowatch.model.errors import ConfigError, InputError, LocowatchError
from locowatch.model.fleet_config import FleetConfig
from locowatch.server import run_server
from locowatch.site import load_site
from locowatch.store.backup.take import take_backup
from locowatch.store.leases import Leases
from locowatch.store.ledger import LeaseLostError, LedgerUnavailableError, open_ledger, upsert
from locowatch.store.lifecycle.record import add_to_trail
from locowatch.store.partitions import NO_UNIT, PARTITIONS, Share, partition_of
from locowatch.store.queries.collectors import cluster_problem
from locowatch.store.schema import metadata, pending, units
from locowatch.store.tables.alarms import alarm_trail
from locowatch.store.tables.leases import collectors
from tests.support.alarms import live, stretch
from tests.support.depot import LocalDepot, data_message
from tests.support.postgresql import PASSWORD, Postgres, shared_postgres
from tests.support.processes import free_port, wait_for
from tests.support.web import client_for

UNITS = [{"id": unit, "class": "tep70m"} for unit in ("u1", "u2")]


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path, ledger=shared_postgres().ledger(tmp_path), units=UNITS) as opened:
        yield opened


@pytest.fixture
def join(depot):
    """Gives the ledger and the leases of one more collector."""
    opened = []

    def one_more(name):
        opened.append(open_ledger(depot.site.config))
        return opened[-1], Leases(opened[-1], name, shares=True)

    yield one_more
    for ledger in opened:
        ledger.close()


def settle(*members, deaf=()):
    for _ in range(4):
        for each in members:
            each.renew("fleet", each not in deaf, {})
    return [len(each.share.partitions) for each in members]


def expire(depot, ledger):
    with depot.ledger.statements() as tx:
        tx.execute(
            update(collectors)
            .where(collectors.c.run == ledger.run)
            .values(expires_ms=collectors.c.renewed_ms)
        )


def test_processes_that_start_together_migrate_once(tmp_path):
    config = FleetConfig(ledger=shared_postgres().ledger(tmp_path))
    # Alembic keeps its state in globals, so within one process only the lock makes this work at all.
    with ThreadPoolExecutor() as pool:
        ledgers = list(pool.map(open_ledger, [config] * 3))
    discover("locowatch.store.tables", "metadata")
    with ledgers[0].read() as tx:
        assert compare_metadata(MigrationContext.configure(tx), metadata) == []
    for ledger in ledgers:
        ledger.close()


def test_the_hash_is_fixed_and_the_database_agrees(depot):
    assert [partition_of(unit) for unit in ("", "abc")] == [0xE3 % 128, 0xBA % 128]
    names, share = [f"unit-{number}" for number in range(300)], Share(frozenset(range(0, PARTITIONS, 3)))
    with depot.ledger.write() as tx:
        upsert(tx, units, [{"id": name} for name in names])
        found = set(tx.scalars(select(units.c.id).where(*share.among(units.c.id))))
    assert found == {name for name in names if name in share}


@pytest.mark.parametrize(
    ("first", "second", "waits"),
    [
        (Share.of("u1"), Share.of("u2"), False),
        (Share.of("u1"), NO_UNIT, False),
        (Share.of("u1"), Share.of("u1"), True),
        (Share.of("u1"), None, True),
        (None, Share.of("u1"), True),
        (NO_UNIT, NO_UNIT, True),
    ],
)
def test_writers_wait_only_for_those_whom_they_could_disturb(depot, first, second, waits):
    entered = threading.Event()

    def other():
        with depot.ledger.write(second):
            entered.set()

    with ThreadPoolExecutor() as pool, depot.ledger.write(first):
        pool.submit(other)
        blocked = "SELECT 1 FROM pg_locks WHERE NOT granted"
        wait_for(lambda: entered.is_set() or shared_postgres().sql(blocked))
        assert entered.is_set() != waits
    assert entered.is_set()


def test_a_reader_keeps_its_view(depot):
    with depot.ledger.read() as tx:
        assert tx.scalar(select(func.count()).select_from(units)) == 0
        live(depot, 0, 10)
        assert tx.scalar(select(func.count()).select_from(units)) == 0


def test_values_that_postgresql_treats_differently_come_back_usable(depot):
    with depot.ledger.write() as tx:
        upsert(tx, units, [{"id": "a\0b", "last_seen_ms": 2**40, "latest": {"x": float("nan"), "\0": 1}}])
        total = tx.scalar(select(func.sum(units.c.last_seen_ms)))
        assert (type(total), total) == (int, 2**40)
        assert tx.execute(select(units.c["id", "latest"])).one() == ("a\ufffdb", {"x": None, "\0": 1})


def test_the_audit_trail_is_append_only(depot):
    with depot.ledger.write() as tx:
        add_to_trail(tx, "an alarm", 0, "reopened")
    with pytest.raises(DatabaseError, match="append-only"), depot.ledger.write() as tx:
        tx.execute(delete(alarm_trail))


def test_a_deadlock_is_an_outage(depot):
    with depot.ledger.write() as tx:
        upsert(tx, units, [{"id": "x"}, {"id": "y"}])
    both = threading.Barrier(2)

    def cross(unit, order):
        with depot.ledger.write(Share.of(unit)) as tx:
            upsert(tx, units, [{"id": order[0], "link": "up"}])
            both.wait(30)
            upsert(tx, units, [{"id": order[1], "link": "up"}])

    with ThreadPoolExecutor() as pool:
        errors = [
            each.exception() for each in [pool.submit(cross, "u1", "xy"), pool.submit(cross, "u2", "yx")]
        ]
    (error,) = filter(None, errors)
    assert isinstance(error, LedgerUnavailableError)
    assert "deadlock" in str(error)


def test_a_crash_of_postgresql_acknowledges_nothing_and_the_batch_is_taken_afterwards(tmp_path):
    with Postgres() as server, LocalDepot(tmp_path, ledger=server.ledger("")) as depot:
        assert depot.send(data_message(1, stretch(0, 10))).through == 1

        def crashing():
            server.stop()
            yield Turn("u1", [data_message(2, stretch(10, 20))])

        with pytest.raises(LedgerUnavailableError):
            depot.pipeline.commit(crashing())
        assert client_for(depot).get("/healthz").status_code == 503
        server.start()
        assert depot.send(data_message(2, stretch(10, 20))).through == 2
        assert len(depot.rows(pending)) == 2


def test_leases_are_shared_evenly_and_few_move(join):
    (_, a), (_, b), (_, c) = map(join, "abc")
    assert settle(a) == [128]
    assert settle(a, b) == [64, 64]
    before = a.share.partitions, b.share.partitions
    assert settle(a, b, c) == [43, 43, 42]
    assert (a.share.partitions < before[0], b.share.partitions < before[1]) == (True, True)
    assert len(a.share.partitions | b.share.partitions | c.share.partitions) == PARTITIONS
    assert cluster_problem(c.members) is None
    a.leave()
    assert settle(b, c) == [64, 64]
    assert settle(b, c, deaf=[b]) == [0, 128]
    assert settle(b, c, deaf=[b, c]) == [64, 64]
    c.renew("another fleet", False, {"broker": "down"})
    assert cluster_problem(c.members).startswith("c: broker: down; the collectors differ in their units")


def test_an_orderly_stop_does_not_bring_back_an_earlier_crash_of_that_name(depot, join):
    (crashed, first), (lost, other), (_, again), (_, survivor) = map(join, "abac")
    settle(first, other)
    expire(depot, crashed)
    expire(depot, lost)
    settle(again, survivor)
    again.leave()
    assert settle(survivor) == [128]
    assert cluster_problem(survivor.members) == "b has stopped answering"


def test_a_collector_that_has_lost_its_lease_commits_nothing(depot, join):
    (ledger, a), (_, b) = map(join, "ab")
    settle(a)
    turn = Turn("u1", [data_message(1, stretch(0, 10))])
    assert depot.pipeline.commit([turn], a.share).acks
    expire(depot, ledger)
    assert settle(b) == [128]
    with pytest.raises(LeaseLostError):
        depot.pipeline.commit([Turn("u1", [data_message(2, stretch(10, 20))])], a.share)
    with pytest.raises(LeaseLostError):
        depot.drain.step(everything=True, share=a.share)
    assert len(depot.rows(pending)) == 1


def test_an_open_transaction_keeps_a_live_lease_and_is_ended_with_a_dead_one(depot, join):
    (ledger, a), (_, b) = map(join, "ab")
    settle(a)
    with pytest.raises(LedgerUnavailableError), ledger.write(a.share) as tx:
        upsert(tx, units, [{"id": "u1"}])
        assert settle(a, b) == [64, 0]
        expire(depot, ledger)
        wait_for(lambda: settle(b) == [128])
    assert depot.rows(units) == []


def test_a_collector_takes_drains_and_reworks_only_its_own(depot):
    own = Share.of("u1")
    for unit in ("u1", "u2"):
        depot.add(stretch(10, 20), unit)
        depot.add(stretch(0, 10), unit)
    assert depot.pipeline.commit([Turn("u2", [data_message(1, stretch(20, 30))])], own).acks == []
    while depot.drain.step(True, own) or depot.rework.step(True, own):
        pass
    assert {row.unit for row in depot.rows(pending)} == {"u2"}
    assert depot.rework.step(True, Share.of("u2"))


def test_a_second_collector_is_refused_where_history_or_broker_is_built_in(depot, join):
    _, first = join("collector-a")
    first.renew("fleet", True, {})
    with ThreadPoolExecutor() as pool:
        joining = pool.submit(Membership(depot.ledger, "collector-b", lambda: depot.site).join)
        wait_for(lambda: first.renew("fleet", True, {}) or joining.done())
    with pytest.raises(
        LocowatchError, match=r"collector-a on .* need broker\.external and history\.influxdb"
    ):
        joining.result()
    assert len(first.share.partitions) == PARTITIONS


def test_a_name_in_use_is_refused_until_its_lease_has_run_out(depot, join):
    ledger, first = join("collector")
    first.renew("fleet", True, {})
    depot.configure(
        ledger=shared_postgres().ledger(depot.config_path.parent),
        history={"influxdb": {"url": f"http://127.0.0.1:{free_port()}"}},
        broker={"external": {"port": free_port()}},
    )
    twin = Membership(depot.ledger, "collector", lambda: depot.site)
    with ThreadPoolExecutor() as pool:
        joining = pool.submit(twin.join)
        wait_for(lambda: first.renew("fleet", True, {}) or joining.done())
    assert "give each its own broker.external.username" in str(joining.exception())
    expire(depot, ledger)
    twin.join()
    assert twin.leads


def test_one_part_alone_names_what_it_lacks(depot):
    lacks = r"--only console needs history\.influxdb and broker\.external in"
    with pytest.raises(ConfigError, match=lacks), run_server(depot.config_path, "console"):
        pass


def test_backup_points_to_pg_dump_even_beside_an_old_sqlite_ledger(depot, tmp_path):
    depot.site.config.data_dir.mkdir(exist_ok=True)
    (depot.site.config.data_dir / "ledger.sqlite").touch()
    with pytest.raises(InputError, match=r"ledger\.postgresql.*pg_dump"):
        take_backup(depot.config_path, tmp_path)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://locowatch:hush@127.0.0.1:{port}/postgres", "password authentication failed"),
        ("postgresql://locowatch:hush@127.0.0.1:{closed}/postgres", "refused"),
        ("postgresql://locowatch:hush%zz@127.0.0.1:{port}/postgres", "write a % as %25"),
        ("postgresql://locowatch:a@hush@127.0.0.1:{port}/postgres", "percent-encoded"),
        ("postgresql://locowatch:hush/a@127.0.0.1:{port}/postgres", "percent-encoded"),
        ("postgresql://127.0.0.1:hush/postgres", "port is no number"),
        (f"postgresql://locowatch:{PASSWORD}@127.0.0.1:{{port}}/postgres", "must own the database"),
    ],
)
def test_a_ledger_that_cannot_be_opened_says_why_and_keeps_the_password(tmp_path, url, cause):
    url = url.format(port=shared_postgres().port, closed=free_port())
    (tmp_path / "fleet.yaml").write_text(f"ledger: {{postgresql: {{url: '{url}'}}}}")
    with (
        pytest.raises(LocowatchError, match=cause) as caught,
        closing(open_ledger(load_site(tmp_path / "fleet.yaml").config)),
    ):
        pass
    assert "hush" not in str(caught.value)
    assert PASSWORD not in str(caught.value)


def test_without_the_driver_the_extra_is_named(depot, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(ConfigError, match=r"locowatch\[postgres\]"):
        open_ledger(depot.site.config)
