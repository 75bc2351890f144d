"""Writes a small sample of every stored format, as this release makes it."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from locowatch.edge.export import export
from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.wire.messages import Status
from tests.support.commands import locowatch
from tests.support.depot import MIDNIGHT, LocalDepot
from tests.support.onboard import Gateway


def minutes(first, count):
    """A running engine that burns 1 l a minute, with code 846 from the second minute to the 35th."""
    seconds = np.arange(60 * first, 60 * (first + count), 10)
    columns = {
        "engine_speed_rpm": 900 + seconds % 70 // 10,
        "fuel_total_l": np.round(5000 + seconds / 60, 2),
        "engine_hours_h": np.round(1200 + seconds / 3600, 3),
    }
    time_ms = MIDNIGHT + 1000 * seconds
    reports = [
        CodeReport(MIDNIGHT + 1000 * second, "control", (ActiveCode("846"),) if 60 <= second < 2100 else ())
        for second in seconds.tolist()
    ]
    return Batch.from_columns(time_ms, columns, reports)


def write_agent(scratch, target):
    with Gateway(scratch / "agent") as gateway:
        gateway.run(30, gps=True)
        gateway.run(10, ["846"], engine_hours_h=77)
        gateway.agent.recorder.finish()
        (target / "message.bin").write_bytes(gateway.agent.spool.outgoing(1).payload)
        export(gateway.config, target / "bundle.zip")
    (target / "status.json").write_bytes(Status(latest_ms=MIDNIGHT, latest={"speed_kmh": 61}).encode())
    shutil.make_archive(target / "agent", "gztar", scratch / "agent")


def write_depot(scratch, target):
    """Ten minutes each in a day file, in the history's inbox and in the ledger."""
    with LocalDepot(scratch / "depot") as depot:
        depot.add(minutes(0, 10))
        depot.settle()
        depot.drain.maintain()
        depot.add(minutes(10, 10))
        depot.settle()
        depot.add(minutes(20, 10))
    shutil.make_archive(target / "depot", "gztar", scratch / "depot")
    (scratch / "backup").mkdir()
    assert locowatch("backup", "-c", depot.config_path, scratch / "backup" / "backup.tar").exit_code == 0
    shutil.make_archive(target / "backup", "gztar", scratch / "backup")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as temporary:
        write_agent(Path(temporary), folder)
        write_depot(Path(temporary), folder)
