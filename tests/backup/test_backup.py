import hashlib
import io
import os
import sqlite3
import subprocess
import tarfile
from contextlib import closing

import numpy as np
import pytest
from filelock import FileLock

from benchmarks.fuel_tanks import crude_series
from locowatch.model.batch import Batch
from locowatch.model.errors import InputError, LocowatchError
from locowatch.model.times import DAY_MS
from locowatch.site import load_site
from locowatch.store.backup.archive import MANIFEST, SUMS, Archive
from locowatch.store.backup.config_files import unpack_config
from locowatch.store.backup.restore import restore_backup
from locowatch.store.backup.take import take_backup
from locowatch.store.data_files import LEDGER_FILE
from locowatch.store.history.base import HistoryUnavailableError
from locowatch.store.tables.fuel import fuel_days
from tests.support.depot import MIDNIGHT, LocalDepot, sqlite_only
from tests.support.influxdb import InfluxServer
from tests.support.needs import program
from tests.support.processes import LOCOWATCH, free_port

pytestmark = sqlite_only

_RUN = crude_series(3, 4, 6000, step_s=300).samples
RUN = _RUN.shifted(MIDNIGHT - _RUN.start_ms)


def day(number, count=1):
    return RUN.between(MIDNIGHT + number * DAY_MS, MIDNIGHT + (number + count) * DAY_MS)


def contents(depot):
    depot.settle()
    batch = depot.samples.read("u1", 0, 3 * MIDNIGHT)
    series = {name: np.nan_to_num(values, nan=-1).tolist() for name, values in batch.columns.items()}
    return batch.time_ms.tolist(), series, depot.rows(fuel_days), depot.alarms()


def empty_site(folder, **config):
    LocalDepot(folder, **config | {"data_dir": "unused"}).__exit__()
    path = folder / "fleet.yaml"
    path.write_text(path.read_text().replace("unused", "data"))
    return load_site(path)


def restored(backup, folder, **config):
    assert restore_backup(Archive(backup), empty_site(folder, **config)).refused == []
    with LocalDepot(folder, **config) as depot:
        return contents(depot)


def files_in(folder):
    return {
        path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock"
    }


def rewritten(backup, change):
    """With `change` made to its members, and checksums to match."""
    with tarfile.open(backup) as tar:
        members = {each.name: tar.extractfile(each).read() for each in tar if each.name != SUMS}
    members |= change(members)
    sums = "".join(f"{hashlib.sha256(body).hexdigest()}  {name}\n" for name, body in members.items())
    with tarfile.open(backup, "w") as tar:
        for name, body in (members | {SUMS: sums.encode()}).items():
            member = tarfile.TarInfo(name)
            member.size = len(body)
            tar.addfile(member, io.BytesIO(body))
    return backup


@pytest.fixture
def depot(tmp_path):
    """The first day is a finished file, the second is in the inbox, and the third waits in the ledger."""
    with LocalDepot(tmp_path / "live") as depot:
        depot.add(day(0))
        depot.settle()
        depot.drain.maintain()
        depot.add(day(1))
        depot.settle()
        depot.add(day(2))
        yield depot


@pytest.fixture
def backup(depot, tmp_path):
    return take_backup(depot.config_path, tmp_path / "backup.tar").path


def test_samples_that_move_during_the_backup_come_back_once_and_newer_ones_not_at_all(depot, tmp_path):
    def meanwhile(_):
        expected.extend(contents(depot))
        depot.add(day(3))
        depot.settle()
        depot.drain.maintain()

    expected = []
    taken = take_backup(depot.config_path, tmp_path, progress=meanwhile)
    assert expected[0] == day(0, 3).time_ms.tolist() and expected[2]
    assert list(restored(taken.path, tmp_path / "new")) == expected


def test_a_late_day_that_arrives_during_the_backup_is_in_the_totals_as_in_the_series(depot, tmp_path):
    def meanwhile(_):
        depot.add(day(1).shifted(-2 * DAY_MS))
        depot.settle()

    taken = take_backup(depot.config_path, tmp_path, progress=meanwhile)
    assert restored(taken.path, tmp_path / "new") == contents(depot)


def test_samples_dated_ahead_come_back(depot, tmp_path):
    depot.add(Batch.from_columns([2 * MIDNIGHT], {"speed_kmh": 5}))
    expected = contents(depot)
    assert expected[0][-1] == 2 * MIDNIGHT
    assert restored(take_backup(depot.config_path, tmp_path).path, tmp_path / "new") == expected


def test_history_moves_to_influxdb_and_back(depot, backup, tmp_path):
    with InfluxServer(tmp_path / "influxdb") as influx:
        history = {"influxdb": {"url": influx.url}}
        assert restored(backup, tmp_path / "there", history=history) == contents(depot)
        assert influx.query("SELECT * FROM samples LIMIT 1")[0]["class"] == "tep70m"
        again = take_backup(tmp_path / "there" / "fleet.yaml", tmp_path / "again.tar")

        site = empty_site(tmp_path / "twice", history=history)
        with pytest.raises(InputError, match="already holds samples of u1"):
            restore_backup(Archive(backup), site)
        restore_backup(Archive(backup), site, skip_history=True)
        with LocalDepot(tmp_path / "twice", history=history) as twice:
            assert contents(twice) == contents(depot)
    assert restored(again.path, tmp_path / "back") == contents(depot)


def test_a_failed_backup_leaves_the_earlier_one_and_nothing_else(depot, backup, tmp_path):
    depot.configure(history={"influxdb": {"url": f"http://127.0.0.1:{free_port()}"}})
    before = backup.read_bytes()
    with pytest.raises(HistoryUnavailableError):
        take_backup(depot.config_path, backup)
    assert backup.read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup.tar", "live"]
    assert Archive(take_backup(depot.config_path, backup, skip_history=True).path).manifest.history is None


def test_a_damaged_day_is_named_and_keeps_no_other_out(depot, tmp_path):
    (path,) = depot.site.config.data_dir.rglob("2026-03-02.parquet")
    path.write_bytes(path.read_bytes()[:-20])
    taken = take_backup(depot.config_path, tmp_path)
    assert len(taken.left_out) == 1 and str(path) in taken.left_out[0]
    assert restored(taken.path, tmp_path / "new")[0] == day(1, 2).time_ms.tolist()


def test_backup_overwrites_only_a_backup_and_needs_a_ledger(depot, tmp_path):
    with pytest.raises(InputError, match="is no backup"):
        take_backup(depot.config_path, depot.config_path)
    depot.configure(data_dir="other")
    with pytest.raises(InputError, match="Check data_dir"):
        take_backup(depot.config_path, tmp_path)


def test_the_archive_is_private_and_standard_tools_verify_it(backup, tmp_path):
    assert backup.stat().st_mode & 0o777 == 0o600
    subprocess.run([program("tar"), "-xf", backup], cwd=tmp_path, check=True)
    subprocess.run([program("sha256sum"), "--quiet", "-c", SUMS], cwd=tmp_path, check=True)


def test_a_flipped_bit_or_a_cut_in_any_member_is_found(backup):
    whole = backup.read_bytes()
    with tarfile.open(backup) as tar:
        places = [place for each in tar for place in (each.offset + 3, each.offset_data + each.size // 2)]
    for place in places:
        for spoilt in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            backup.write_bytes(spoilt)
            with pytest.raises(InputError, match="damaged"):
                Archive(backup)


@pytest.mark.parametrize("name", ["../x", "config/../x", "config//x", "history/../2026-03-02.parquet", "x"])
def test_a_name_that_could_lead_elsewhere_is_refused(backup, name):
    with pytest.raises(InputError, match="does not belong"):
        Archive(rewritten(backup, lambda _: {name: b""}))


def test_a_newer_archive_is_refused(backup):
    with pytest.raises(InputError, match="version 2; upgrade"):
        Archive(rewritten(backup, lambda _: {MANIFEST: b'{"version": 2}'}))


def test_a_newer_ledger_is_refused_before_anything_is_replaced(depot, backup, tmp_path):
    def newer(members):
        (tmp_path / LEDGER_FILE).write_bytes(members[LEDGER_FILE])
        with closing(sqlite3.connect(tmp_path / LEDGER_FILE)) as connection, connection:
            connection.execute("UPDATE alembic_version SET version_num = 'future'")
        return {LEDGER_FILE: (tmp_path / LEDGER_FILE).read_bytes()}

    before = files_in(depot.site.config.data_dir)
    with pytest.raises(LocowatchError, match="newer Locowatch"):
        restore_backup(Archive(rewritten(backup, newer)), depot.site, replace=True)
    assert files_in(depot.site.config.data_dir) == before


def test_data_is_replaced_only_on_request_and_then_kept(depot, backup):
    expected = contents(depot)
    depot.add(day(3))
    depot.settle()
    depot.__exit__()
    data_dir = depot.site.config.data_dir
    before = files_in(data_dir)
    with pytest.raises(InputError, match="--replace"):
        restore_backup(Archive(backup), depot.site)
    with FileLock(data_dir / "server.lock"), pytest.raises(InputError, match="stop it first"):
        restore_backup(Archive(backup), depot.site, replace=True)

    aside = restore_backup(Archive(backup), depot.site, replace=True).set_aside
    assert files_in(aside) == {aside / path.relative_to(data_dir): body for path, body in before.items()}
    with LocalDepot(data_dir.parent) as again:
        assert contents(again) == expected


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_what_root_restores_belongs_to_the_folders_owner(backup, tmp_path):
    site = empty_site(tmp_path / "new")
    site.config.data_dir.mkdir()
    os.chown(site.config.data_dir, 10001, 10001)
    restore_backup(Archive(backup), site)
    assert {path.stat().st_uid for path in site.config.data_dir.rglob("*")} == {10001}


def test_the_config_comes_back_with_the_files_that_it_names(depot, tmp_path):
    folder = depot.config_path.parent
    (folder / "units.d").mkdir()
    (folder / "units.d" / "u2.yaml").write_text("{version: 1, id: u2, class: generic, password_hash: null}")
    (folder / "web.crt").write_text("certificate")
    (tmp_path / "web.key").write_text("key")
    depot.configure(
        web={"tls": {"cert_file": "web.crt", "key_file": "../web.key"}},
        broker={"embedded": {"tls": {"cert_file": "web.crt", "key_file": "gone.key"}}},
    )
    taken = take_backup(depot.config_path, tmp_path)
    assert taken.left_out == [f"{folder / 'gone.key'}: No such file or directory"]

    new = tmp_path / "new"
    written = {str(path.relative_to(new)) for path in unpack_config(Archive(taken.path), new)}
    assert written == {"fleet.yaml", "units.d/u2.yaml", "web.crt", f"elsewhere{tmp_path}/web.key"}
    assert load_site(new / "fleet.yaml").fleet.units.keys() == {"u1", "u2"}
    with pytest.raises(InputError, match="not empty"):
        unpack_config(Archive(taken.path), new)


def test_the_command_verifies_without_a_config(backup):
    result = subprocess.run([*LOCOWATCH, "restore", backup, "--check"], capture_output=True, text=True)
    assert result.returncode == 0 and "is intact" in result.stdout and "series: 1" in result.stdout
