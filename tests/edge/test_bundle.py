import csv
import io
import random
import zipfile

import pytest
from click.testing import CliRunner

from locowatch.cli.main import cli
from locowatch.collector.bundle_import import import_bundle
from locowatch.edge import export as export_module
from locowatch.edge.export import export
from locowatch.model.errors import InputError
from locowatch.store.schema import gaps, pending
from locowatch.wire.bundle import Bundle, is_bundle
from tests.support.depot import LocalDepot
from tests.support.onboard import Gateway


@pytest.fixture
def gateway(tmp_path):
    with Gateway(tmp_path / "agent") as gateway:
        gateway.run(60, gps=True)
        gateway.run(1, ["=1+1"], engine_hours_h=77)
        yield gateway


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path / "depot") as depot:
        yield depot


def stored(depot):
    return sum(row.samples for row in depot.rows(pending))


@pytest.mark.parametrize("usb_first", [True, False])
def test_whichever_comes_second_is_not_counted_again(tmp_path, gateway, depot, usb_first):
    path = export(gateway.config, tmp_path).path
    assert gateway.agent.spool.backlog().batches == 4
    gateway.run(10, ["=1+1"])
    if not usb_first:
        gateway.deliver(depot)
    shares = []
    summary = import_bundle(depot.pipeline, path, shares.append)
    assert (summary.samples, summary.repeats, shares) == ((62, 0, [1]) if usb_first else (0, 4, [1]))
    gateway.deliver(depot)
    assert not import_bundle(depot.pipeline, path).samples
    # One reading of the engine hours is held for three rows.
    assert stored(depot) == 71 + 3
    assert len(depot.alarms()) == 1
    assert not depot.rows(gaps)
    assert not gateway.agent.spool.backlog().batches


def test_batches_that_the_agent_frees_during_an_export_are_left_out(tmp_path, gateway, depot, monkeypatch):
    write_bundle = export_module.write_bundle

    def interrupted(file, unit, messages, fault_log):
        first = next(messages)
        gateway.deliver(depot)
        write_bundle(file, unit, [first, *messages], fault_log)

    monkeypatch.setattr(export_module, "_BATCHES_AT_ONCE", 1)
    monkeypatch.setattr(export_module, "write_bundle", interrupted)
    assert import_bundle(depot.pipeline, export(gateway.config, tmp_path).path).repeats == 1
    assert stored(depot) == 62


def test_a_person_can_read_the_fault_log(tmp_path, gateway):
    with zipfile.ZipFile(export(gateway.config, tmp_path).path) as archive:
        (line,) = csv.DictReader(io.StringIO(archive.read("fault-log.csv").decode("utf-8-sig")))
    assert (line["code"], line["time"], line["engine_hours"]) == ("'=1+1", "2026-02-25T06:14:20Z", "77.0")


def test_a_cut_or_damaged_bundle_stores_nothing(tmp_path, gateway, depot):
    path = export(gateway.config, tmp_path).path
    whole, messages, chance = path.read_bytes(), list(Bundle(path).messages()), random.Random(1)
    for length in range(60, len(whole), 37):
        path.write_bytes(whole[:length])
        assert is_bundle(path)
        with pytest.raises(InputError, match="damaged or cut short"):
            import_bundle(depot.pipeline, path)
    refused = 0
    for index in range(0, len(whole), 5):
        path.write_bytes(
            whole[:index] + bytes([whole[index] ^ 1 << chance.randrange(8)]) + whole[index + 1 :]
        )
        try:
            assert list(Bundle(path).messages()) == messages
        except InputError:
            refused += 1
    assert refused > 0.7 * len(whole) / 5
    assert not stored(depot)


def test_an_unknown_unit_and_a_newer_version_are_named(tmp_path, gateway, depot):
    depot.configure(units=[])
    path = export(gateway.config, tmp_path).path
    with pytest.raises(InputError, match="u1: the unit is not registered"):
        import_bundle(depot.pipeline, path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("locowatch-bundle.json", '{"version": 2}')
    with pytest.raises(InputError, match="newer Locowatch"):
        import_bundle(depot.pipeline, path)


def test_a_full_stick_keeps_its_earlier_bundle(tmp_path, gateway, monkeypatch):
    def full(file, *_):
        file.write(b"PK")
        raise OSError(28, "No space left on device")

    path = export(gateway.config, tmp_path / "u1.zip").path
    monkeypatch.setattr(export_module, "write_bundle", full)
    with pytest.raises(InputError, match="No space left"):
        export(gateway.config, path)
    assert Bundle(path).batches == 4
    assert {each.name for each in tmp_path.iterdir()} == {"agent", "u1.zip"}


def test_the_command(tmp_path, gateway):
    def edge(*arguments):
        return CliRunner().invoke(cli, ["edge", *map(str, arguments)]).output

    config = tmp_path / "agent.yaml"
    config.write_text("unit: u1\ndata_dir: agent\n")
    assert "4 batches" in edge("export", "-c", config, tmp_path)
    assert "4 batches" in edge("-c", config, "export", tmp_path)
    assert len(list(tmp_path.glob("u1-*.zip"))) == 2
    assert "is not a bundle" in edge("export", "-c", config, config)
    assert "no such folder" in edge("export", "-c", config, tmp_path / "stick")
    assert "Missing option '-c'" in edge("export", tmp_path)
    config.write_text("unit: u1\n")
    assert "holds no spool" in edge("export", "-c", config, tmp_path)
