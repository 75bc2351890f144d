"""What version 1 stored must open whole in every later release. Mend the product, never the samples."""

import shutil

import pytest

from locowatch.collector.bundle_import import import_bundle
from locowatch.collector.intake import Message
from locowatch.model.times import MAX_TIME_MS
from locowatch.store import schema
from locowatch.store.tables.fuel import fuel_hours
from tests.formats.write_samples import minutes
from tests.support.commands import locowatch
from tests.support.depot import MIDNIGHT, LocalDepot
from tests.support.needs import ROOT
from tests.support.onboard import Gateway

SAMPLES = ROOT / "tests" / "cases" / "formats" / "v1"


@pytest.fixture(autouse=True)
def sqlite_ledger(monkeypatch):
    monkeypatch.delenv("LOCOWATCH_TEST_LEDGER", raising=False)


def unpacked(name, folder):
    shutil.unpack_archive(SAMPLES / f"{name}.tar.gz", folder / name)
    return folder / name


def counter(depot):
    return depot.samples.read("u1", 0, MAX_TIME_MS).column("fuel_total_l").tolist()


def test_an_old_agents_messages(tmp_path):
    with LocalDepot(tmp_path) as depot:
        assert depot.send(Message("data", (SAMPLES / "message.bin").read_bytes())).through == 1
        depot.send(Message("status", (SAMPLES / "status.json").read_bytes()))
        assert counter(depot) == list(range(1, 21))
        assert depot.rows(schema.units)[0].latest["speed_kmh"] == [MIDNIGHT, 61]


def test_a_bundle(tmp_path):
    with LocalDepot(tmp_path) as depot:
        import_bundle(depot.pipeline, SAMPLES / "bundle.zip")
        assert counter(depot)[:40] == list(range(1, 41))
        assert [(row.code, row.engine_hours) for row in depot.alarms()] == [("846", 77)]


def test_a_spool_with_its_clock_and_fault_log(tmp_path):
    with Gateway(unpacked("agent", tmp_path)) as gateway, LocalDepot(tmp_path / "depot") as depot:
        assert [(line.code, line.engine_hours) for line in gateway.agent.faults.lines()] == [("846", 77)]
        gateway.deliver(depot)
        assert counter(depot)[:40] == list(range(1, 41))
        assert depot.rows(schema.gaps) == []


def restored(folder):
    LocalDepot(folder / "restored").__exit__()
    archive = unpacked("backup", folder) / "backup.tar"
    result = locowatch("restore", archive, "-c", folder / "restored" / "fleet.yaml", "--replace")
    assert result.exit_code == 0, result.output
    return folder / "restored"


@pytest.mark.parametrize("source", ["data folder", "backup"])
def test_a_ledger_and_its_history_go_on_where_they_stopped(tmp_path, source):
    with LocalDepot(restored(tmp_path) if source == "backup" else unpacked("depot", tmp_path)) as depot:
        assert counter(depot) == minutes(0, 30).column("fuel_total_l").tolist()
        assert [(row.code, row.end_ms) for row in depot.alarms()] == [("846", None)]
        # New samples need the analyses' saved states, and late ones the period's stored rules.
        for batch in (minutes(30, 10), minutes(0, 1)):
            depot.add(batch)
            depot.settle()
            spells = [(row.code, row.start_ms, row.end_ms) for row in depot.alarms()]
            assert spells == [("846", MIDNIGHT + 60_000, MIDNIGHT + 2_100_000)]
            assert sum(row.burnt_ml for row in depot.rows(fuel_hours)) == 39_830
