import csv
from contextlib import closing

import numpy as np

from locowatch.model.times import format_iso
from locowatch.site import load_site
from locowatch.store.history.opening import open_history
from tests.support.depot import MIDNIGHT
from tests.support.postgresql import shared_postgres
from tests.support.processes import wait_for
from tests.support.system import Installation


def write_table(path, rows, step_ms):
    """Every reading differs, so one that is lost, doubled or moved shows."""
    time_ms = MIDNIGHT + np.arange(rows) * step_ms
    lines = [f"{format_iso(int(time))},{600 + row},{row}" for row, time in enumerate(time_ms)]
    path.write_text("\n".join(["time,engine_speed_rpm,fuel_total_l", *lines]))
    return time_ms


def test_with_broker_and_collector_killed_in_mid_stream_every_sample_is_stored_once(system, tmp_path):
    time_ms = write_table(tmp_path / "log.csv", rows=200, step_ms=100)
    agent = system.agent("u1", "--replay", tmp_path / "log.csv", "--pace", "recorded", batch_seconds=1)
    # The embedded broker dies with the collector, so there the server is killed twice.
    for victim in (system.mosquitto or system.server, system.server):
        system.wait_for_batches(system.metric("batches_total") + 1)
        assert agent.running
        victim.kill()
        victim.start()
    assert agent.wait() == 0, agent.output
    assert system.items("/locomotives/u1/gaps") == []

    assert system.server.stop() == 0
    config = load_site(tmp_path / "fleet.yaml").config
    with closing(open_history(config.history, config.data_dir)) as history:
        stored = history.read("u1", 0, MIDNIGHT * 2)
    assert stored.time_ms.tolist() == time_ms.tolist()
    assert stored.column("fuel_total_l").tolist() == list(range(200))
    if system.influx:
        assert system.influx.query("SELECT count(fuel_total_l) FROM samples")[0]["count"] == 200


def test_an_unregistered_unit_is_seen_and_keeps_its_data_until_it_is_registered(system, tmp_path):
    time_ms = write_table(tmp_path / "log.csv", rows=50, step_ms=1000)
    agent = system.agent("stranger", "--replay", tmp_path / "log.csv")
    entries = wait_for(lambda: system.items("/quarantine"), "the quarantine")
    assert {(entry["unit"], entry["kind"]) for entry in entries} == {("stranger", "unknown_unit")}
    assert agent.running

    system.register("stranger")
    assert agent.wait() == 0, agent.output
    period = {"start": format_iso(MIDNIGHT), "end": format_iso(int(time_ms[-1]) + 1)}
    series = system.get("/locomotives/stranger/series", signals="fuel_total_l", **period)
    assert series["signals"]["fuel_total_l"]["max"] == list(range(50))


def test_one_server_on_postgresql_with_its_own_broker_and_history_survives_a_kill(tmp_path):
    system = Installation(tmp_path, external=False)
    system.config["ledger"] = shared_postgres().ledger(tmp_path)
    system.config["ledger"]["postgresql"]["lease_s"] = 3
    system.register()
    write_table(tmp_path / "log.csv", rows=60, step_ms=100)
    with system:
        agent = system.agent("u1", "--replay", tmp_path / "log.csv", "--pace", "recorded", batch_seconds=1)
        system.wait_for_batches(1)
        system.server.kill()
        system.server.start()
        assert agent.wait() == 0, agent.output
        export = system.http.get(
            "/api/v1/locomotives/u1/export", params={"start": "2026-03-02", "end": "2026-03-03"}
        )
    assert [float(row["fuel_total_l"]) for row in csv.DictReader(export.text.splitlines())] == list(range(60))
