import subprocess
import threading
from contextlib import closing

import numpy as np
import yaml

from locowatch.model.batch import Batch
from locowatch.model.times import format_iso
from locowatch.store.schema import spools
from locowatch.store.tables.fuel import fuel_days
from locowatch.wire.topics import topic
from tests.support.depot import MIDNIGHT, LocalDepot, data_message, sqlite_only
from tests.support.mqtt import BareClient
from tests.support.processes import LOCOWATCH, wait_for
from tests.support.system import password_of

ROWS = 600


def batch(sequence):
    """Ten minutes. Every reading of the counter differs, and every fifth batch overheats."""
    rows = (sequence - 1) * ROWS + np.arange(ROWS)
    readings = {
        "engine_speed_rpm": 700 + rows % 7,
        "fuel_total_l": rows / 100,
        "coolant_temp_c": (115 if sequence % 5 == 2 else 80) + rows % 3,
    }
    return Batch.from_columns(MIDNIGHT + 1000 * rows, readings)


class Load(threading.Thread):
    """Sends batch after batch as an agent does, each once the one before is stored."""

    def __init__(self, system):
        super().__init__(daemon=True)
        self.system, self.sent, self.done = system, 0, threading.Event()

    def run(self):
        while not self.done.wait(0.1):
            send(self.system, self.sent + 1)
            self.sent += 1


def send(system, sequence):
    def stored():
        with closing(BareClient(system.broker_port)) as client:
            client.connect("u1", password_of("u1"))
            client.publish(topic("u1", "data"), data_message(sequence, batch(sequence), sequence).payload)
            client.ping()
        return system.metric("batches_total") > before

    before = system.metric("batches_total")
    wait_for(stored, f"batch {sequence}")


def locowatch(*arguments):
    return subprocess.run([*LOCOWATCH, *arguments], capture_output=True, text=True)


@sqlite_only
def test_a_backup_taken_under_load_restores_to_the_same_alarms_totals_and_series(system, tmp_path):
    config, backup = tmp_path / "fleet.yaml", tmp_path / "backup.tar"
    load = Load(system)
    load.start()
    wait_for(lambda: load.sent >= 25, "the load")
    before = load.sent
    result = locowatch("backup", "-c", config, backup)
    later = load.sent + 2
    wait_for(lambda: load.sent >= later, "more load")
    load.done.set()
    load.join()
    assert result.returncode == 0, result.stderr
    assert "stop it first" in locowatch("restore", backup, "-c", config, "--replace").stderr
    assert system.server.stop() == 0

    if system.influx:
        system.config["history"]["influxdb"]["database"] = "restored"
        config.write_text(yaml.safe_dump(system.config))
    result = locowatch("restore", backup, "-c", config, "--replace")
    assert result.returncode == 0 and "reported as a gap" in result.stdout, result.stderr

    with (
        LocalDepot(tmp_path, **system.config) as restored,
        LocalDepot(tmp_path / "undisturbed", units=system.config["units"]) as undisturbed,
    ):
        through = restored.rows(spools)[0].through
        assert before < through < load.sent
        for sequence in range(1, through + 1):
            undisturbed.send(data_message(sequence, batch(sequence)))
        totals = restored.rows(fuel_days)
        assert totals == undisturbed.rows(fuel_days) and totals[0].burnt_ml > 0
        found, expected = (each.samples.read("u1", 0, 2 * MIDNIGHT) for each in (restored, undisturbed))
        assert found.time_ms.tolist() == expected.time_ms.tolist()
        assert found.names == expected.names and (found.values == expected.values).all()
        assert restored.alarms() == undisturbed.alarms()
        alarms = {(row.code, format_iso(row.start_ms)) for row in restored.alarms()}

    system.server.start()
    assert alarms & {(alarm["code"], alarm["start"]) for alarm in system.items("/alarms")}
    send(system, load.sent + 1)
    (gap,) = system.items("/locomotives/u1/gaps")
    assert gap["start"] == format_iso(batch(through).end_ms + 1) and "backup" in gap["reason"]
