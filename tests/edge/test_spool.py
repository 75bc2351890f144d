import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from locowatch.edge.spool import Spool, Stamp, entries_of
from locowatch.edge.spool import spool as spool_module
from locowatch.model.batch import Batch
from locowatch.model.errors import ConfigError
from locowatch.wire.body import Body
from tests.support.edge import START_MS, Receiver, fill, rows


def opened(folder, unit="u1", max_bytes=10**7):
    return closing(Spool(folder, unit, max_bytes))


def sql(folder, query):
    with closing(sqlite3.connect(folder / "spool.db", isolation_level=None)) as connection:
        return connection.execute(query).fetchall()


def fill_disk(spool, full=True):
    spool._database._connection.execute(f"PRAGMA max_page_count = {1 if full else 10**6}")


def test_batches_id_and_sequence_outlive_a_restart(tmp_path):
    receiver = Receiver()
    with opened(tmp_path) as spool:
        fill(spool, range(2))
        receiver.drain(spool)
    with opened(tmp_path) as spool:
        fill(spool, [2])
    with opened(tmp_path) as spool:
        assert spool.oldest().period.start_ms == rows(2).start_ms
        receiver.drain(spool)
        assert spool.backlog() == (0, 0)
    assert [each.through for each in receiver.positions.values()] == [3]
    assert len(receiver.times) == 60
    assert not receiver.losses


def test_a_second_agent_another_unit_and_a_newer_version_are_refused(tmp_path):
    with opened(tmp_path), pytest.raises(ConfigError, match="another agent"):
        opened(tmp_path)
    with pytest.raises(ConfigError, match="belongs to unit 'u1'"):
        opened(tmp_path, "u2")
    sql(tmp_path, "PRAGMA user_version = 2")
    with pytest.raises(ConfigError, match="newer Locowatch"):
        opened(tmp_path)


def test_others_can_read_the_spool_and_its_stamps_while_it_is_open(tmp_path):
    with opened(tmp_path) as spool:
        spool.append(entries_of(Body(rows(0)), Stamp("first", 5000)))
        assert sql(tmp_path, "SELECT stretch, offset_ms FROM batches") == [("first", 5000)]


def test_the_cap_leaves_one_gap_at_the_head(tmp_path):
    with opened(tmp_path, max_bytes=100_000) as spool:
        fill(spool, range(120), 1000)
        receiver = Receiver().drain(spool)
    (gap,) = receiver.losses
    assert (gap.start_ms, gap.end_ms + 1000) == (START_MS, receiver.times[0])
    assert gap.rows + len(receiver.times) == 120_000
    assert len(receiver.times) > 25_000
    assert (tmp_path / "spool.db").stat().st_size < 120_000


def test_a_damaged_body_becomes_a_gap_at_its_own_sequence(tmp_path):
    with opened(tmp_path) as spool:
        fill(spool, range(3))
        sql(tmp_path, "UPDATE batches SET body = x'0102' WHERE sequence = 2")
        receiver = Receiver().drain(spool)
    assert [len(body.batch) for body in receiver.bodies] == [20, 0, 20]
    assert receiver.losses[0][:3] == (rows(1).start_ms, rows(1).end_ms, 20)


def overwrite(path, offset, size):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(random.Random(offset).randbytes(size))


DAMAGE = {
    "header": (lambda path: overwrite(path, 0, 4096), 1),
    "state": (lambda path: overwrite(path, 4096, 4096), 1),
    "middle": (lambda path: overwrite(path, 10 * 4096, 4096), 0.8),
    "cut": (lambda path: path.write_bytes(path.read_bytes()[: 12 * 4096]), 0.2),
    "all": (lambda path: overwrite(path, 0, path.stat().st_size), 0),
    "empty": (lambda path: path.write_bytes(b""), 0),
    "gone": (Path.unlink, 0),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_file_is_salvaged_and_the_rest_is_a_gap(tmp_path, kind):
    damage, share_saved = DAMAGE[kind]
    with opened(tmp_path) as spool:
        fill(spool, range(40), 1000)
    damage(tmp_path / "spool.db")
    with opened(tmp_path) as spool:
        fill(spool, [40], 1000)
        receiver = Receiver().drain(spool)
    assert not receiver.unexplained(41_000)
    assert len(set(receiver.times)) >= 1000 + share_saved * 40_000
    assert bool(receiver.losses) == (share_saved < 1)
    assert all(gap.rows in (None, (gap.end_ms - gap.start_ms) // 1000 + 1) for gap in receiver.losses)
    assert (tmp_path / "spool-damaged.db").exists() == (kind not in ("empty", "gone"))


def test_random_damage_leaves_nothing_unexplained(tmp_path):
    with opened(tmp_path / "sound") as spool:
        fill(spool, range(20), 300)
    chance = random.Random(1)
    for attempt in range(40):
        folder = shutil.copytree(tmp_path / "sound", tmp_path / str(attempt))
        path = folder / "spool.db"
        page = chance.randrange(path.stat().st_size // 4096)
        overwrite(path, page * 4096 + chance.choice([0, 8, 100, 4000]), chance.choice([1, 16, 2000]))
        with opened(folder) as spool:
            fill(spool, [20], 300)
            assert not Receiver().drain(spool).unexplained(6300), attempt


def test_a_full_disk_that_gets_room_again_costs_nothing(tmp_path):
    with opened(tmp_path) as spool:
        fill(spool, range(5), 1000)
        fill_disk(spool)
        fill(spool, range(5, 30), 1000)
        receiver = Receiver().drain(spool)
    assert len(receiver.times) == 30_000
    assert not receiver.losses


def test_what_memory_cannot_hold_on_a_full_disk_is_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(spool_module, "MAX_UNSAVED_BYTES", 10_000)
    with opened(tmp_path) as spool:
        fill_disk(spool)
        fill(spool, range(30), 1000)
        assert spool.backlog().bytes < 20_000
        fill_disk(spool, False)
        receiver = Receiver().drain(spool)
    assert sum(gap.rows for gap in receiver.losses) + len(receiver.times) == 30_000
    assert receiver.losses


def test_a_kill_while_the_disk_takes_nothing_leaves_a_gap(tmp_path):
    script = f"""
import os, pathlib, resource
from locowatch.edge.spool import Spool
from tests.support.edge import fill
spool = Spool(pathlib.Path({str(tmp_path)!r}), "u1", 10**7)
resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
fill(spool, range(30), 1000)
os._exit(0)
"""
    subprocess.run(
        [sys.executable, "-c", script], check=True, capture_output=True, cwd=Path(__file__).parents[2]
    )
    with opened(tmp_path) as spool:
        receiver = Receiver().drain(spool)
    assert "disk" in receiver.losses[0].reason
    assert receiver.times
    assert not receiver.unexplained(30_000)


@pytest.mark.parametrize("new_batches", [0, 5])
def test_a_restored_copy_takes_a_new_id_and_frees_nothing(tmp_path, new_batches):
    receiver = Receiver()
    with opened(tmp_path / "live") as spool:
        fill(spool, range(2))
        shutil.copytree(tmp_path / "live", tmp_path / "copy")
        fill(spool, range(2, 4))
        receiver.drain(spool)
    with opened(tmp_path / "copy") as spool:
        fill(spool, range(4, 4 + new_batches))
        receiver.drain(spool)
    assert len(receiver.positions) == 2
    assert len(set(receiver.times)) == 20 * (4 + new_batches)


def test_refused_bodies_are_kept_within_bounds(tmp_path):
    with opened(tmp_path, max_bytes=100_000) as spool:
        for number in range(20):
            fill(spool, [number], 1000)
            assert spool.set_aside(number + 1, "malformed")
            assert not spool.set_aside(number + 1, "malformed")
    ((newest, size),) = sql(tmp_path, "SELECT max(sequence), sum(length(body)) FROM set_aside")
    assert newest == 20
    assert size <= 12_500


def test_rows_that_fit_no_message_become_a_gap():
    wide = Batch.from_columns([1000, 2000], {f"s{number}": 1 for number in range(600)})
    (entry,) = entries_of(Body(wide))
    assert entry.is_gap
    assert entry.period == (1000, 2000, 2)
