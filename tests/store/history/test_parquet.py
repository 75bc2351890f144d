import errno
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import numpy as np
import pyarrow.parquet as pq
import pytest

from locowatch.model.errors import LocowatchError
from locowatch.model.history_config import HistoryConfig
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS
from locowatch.store.history.base import HistoryUnavailableError
from locowatch.store.history.opening import open_history
from locowatch.store.history.parquet import files, inbox
from locowatch.store.history.parquet import history as parquet
from tests.store.history.contract import END, NAN, T0, HistoryContract, cells, samples, stored
from tests.support.needs import ROOT


@pytest.fixture
def history(tmp_path):
    return open_history(HistoryConfig(), tmp_path)


def parquet_files(folder):
    return sorted(folder.rglob("*.parquet"))


class TestContract(HistoryContract):
    pass


def test_the_other_back_end_is_not_imported(tmp_path):
    script = (
        "import sys, pathlib; from locowatch.store.history.opening import *;"
        "open_history(HistoryConfig(), pathlib.Path(sys.argv[1])); print('influxdb_client' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "False\n"


def test_folders_differ_by_more_than_case(history, tmp_path):
    history.write([samples([0], "Ab", a=1), samples([0], "aB", a=1)])
    history.maintain(END, None)
    assert len({str(path).lower() for path in parquet_files(tmp_path)}) == 2


def test_a_large_fleet_keeps_few_files(history, tmp_path):
    units = [f"U{number}" for number in range(parquet.FEW_FILES + 1)]
    history.maintain(T0, None)
    for minute in range(59):
        history.write([samples([minute * MINUTE_MS], unit, a=minute) for unit in units])
        history.maintain(T0 + minute * MINUTE_MS, None)
        assert len(parquet_files(tmp_path)) <= inbox.MAX_FILES
    expected = {(minute * MINUTE_MS, "a"): minute for minute in range(59)}
    assert stored(history, "U7") == expected
    history.maintain(T0 + HOUR_MS, None)
    assert len(parquet_files(tmp_path)) == len(units)
    assert stored(history, "U7") == expected


def test_a_day_has_few_parts_and_ends_as_one_file_even_after_a_restart(history, tmp_path):
    for step in range(30):
        history.write([samples([step], a=step)])
        history.maintain(T0, None)
        assert len(parquet_files(tmp_path)) <= parquet.MAX_PARTS
    assert len(parquet_files(tmp_path)) > 1
    open_history(HistoryConfig(), tmp_path).maintain(END, None)
    assert [path.name for path in parquet_files(tmp_path)] == ["2024-10-04.parquet"]
    assert stored(history) == {(step, "a"): step for step in range(30)}


def test_compaction_that_runs_out_of_time_goes_on_next_time(history, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "COMPACTION_BUDGET_S", 0)
    for step in range(2):
        history.write([samples([step], unit, a=1) for unit in "AB"])
        history.maintain(T0, None)
    for left in (3, 2):
        history.maintain(END, None)
        assert len(parquet_files(tmp_path)) == left


def test_a_full_inbox_is_emptied_without_maintenance(history, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "MAX_INBOX_BYTES", 1)
    for step in range(3):
        history.write([samples([step], a=step)])
    assert len(parquet_files(tmp_path / "history/v1/inbox")) == 1
    assert len(stored(history)) == 3


def test_a_crash_at_any_step_loses_and_doubles_nothing(tmp_path, monkeypatch):
    class Crash(BaseException):
        pass

    def counted(original):
        def step(*arguments):
            nonlocal steps_left
            steps_left -= 1
            if steps_left < 0:
                raise Crash
            return original(*arguments)

        return step

    monkeypatch.setattr(inbox, "MAX_FILES", 4)
    history = open_history(HistoryConfig(), tmp_path / "start")
    for step in range(7):
        history.write([samples([0, step + 1], a=step)])
        if step < 3:
            history.maintain(T0, None)
    expected = stored(history)
    assert expected[0, "a"] == 6

    crashes = 0
    while True:
        folder = shutil.copytree(tmp_path / "start", tmp_path / str(crashes))
        history, steps_left = open_history(HistoryConfig(), folder), crashes
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", counted(os.fsync))
            try:
                history.write([samples([0], a=6)])
                history.maintain(END, None)
                break
            except Crash:
                crashes += 1
        history = open_history(HistoryConfig(), folder)
        assert stored(history) == expected
        history.maintain(END, None)
        assert stored(history) == expected
        assert len(parquet_files(folder)) == 1
    assert crashes > 12


def test_a_reader_sees_all_that_was_written_while_another_process_compacts(history, tmp_path):
    script = """
import sys, pathlib
from locowatch.store.history.opening import *
from tests.store.history.contract import *
history = open_history(HistoryConfig(), pathlib.Path(sys.argv[1]))
for step in range(80):
    history.write([samples([step], a=step)])
    if step % 3 == 0:
        history.maintain(END if step % 5 == 0 else T0, None)
"""

    def watch():
        seen = []
        while writer.poll() is None:
            now = history.read("U1", T0, END).column("a").tolist()
            assert now == list(range(len(now))) and len(now) >= len(seen)
            seen = now

    writing = subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=ROOT)
    with writing as writer, ThreadPoolExecutor() as pool:
        for watcher in [pool.submit(watch), pool.submit(watch)]:
            watcher.result()
    assert len(stored(history)) == 80


def test_a_full_disk_is_a_reason_to_try_again(history, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    history.write([samples([0], a=1)])
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(HistoryUnavailableError, match="No space left"):
            history.write([samples([1], a=2)])
        with pytest.raises(HistoryUnavailableError, match="No space left"):
            history.maintain(END, None)
    assert stored(history) == {(0, "a"): 1}
    assert not list(tmp_path.rglob("*.tmp"))


@pytest.mark.parametrize("filed", [False, True])
def test_no_damaged_byte_gives_wrong_data(history, tmp_path, filed):
    written = samples(np.arange(70), a=np.arange(70) / 10, b=[1.125, NAN] * 35)
    history.write([written])
    if filed:
        history.maintain(END, None)
    (path,) = parquet_files(tmp_path)
    good, noticed = path.read_bytes(), 0
    for place in range(len(good)):
        path.write_bytes(good[:place] + bytes([good[place] ^ 1 << place % 8]) + good[place + 1 :])
        try:
            assert stored(open_history(HistoryConfig(), tmp_path)) == cells(written.batch), place
        except LocowatchError as error:
            assert path.name in str(error)
            noticed += 1
    assert noticed > len(good) / 2


@pytest.mark.parametrize("filed", [False, True])
def test_the_writer_sets_a_damaged_file_aside_and_goes_on(history, tmp_path, caplog, filed):
    history.write([samples([0], a=1)])
    if filed:
        history.maintain(END, None)
    (path,) = parquet_files(tmp_path)
    path.write_bytes(path.read_bytes()[:100])
    history.write([samples([1], a=2)])
    history.maintain(END, None)
    assert stored(history) == {(1, "a"): 2}
    assert f"{path} is damaged" in caplog.text
    assert len(list(tmp_path.rglob("*.damaged"))) == 1


def test_a_newer_format_is_refused_and_left_alone(history, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(files, "VERSION", 2)
        history.write([samples([0], a=1)])
    with pytest.raises(LocowatchError, match="version 2; upgrade"):
        history.maintain(END, None)
    assert len(parquet_files(tmp_path)) == 1
    (tmp_path / "history/v2").mkdir()
    with pytest.raises(LocowatchError, match="layout v2; upgrade"):
        open_history(HistoryConfig(), tmp_path)


def test_noisy_signals_take_under_one_and_a_half_bytes(history, tmp_path):
    rng, seconds = np.random.default_rng(1), np.arange(20_000)
    columns = {
        f"s{number}": np.rint(2000 + 300 * np.sin(seconds / 600 + number) + rng.normal(0, 20, len(seconds)))
        / (1, 8, 10, 20)[number % 4]
        for number in range(40)
    }
    written = samples(seconds * 1000, **columns)
    history.write([written])
    history.maintain(END, None)
    (path,) = parquet_files(tmp_path)
    assert path.stat().st_size / written.batch.sample_count < 1.5
    assert np.array_equal(history.read("U1", T0, END, list(columns)).values, written.batch.values)
    assert pq.read_table(path)["s1"][0].as_py() == columns["s1"][0]


def test_the_query_in_the_manual_gives_the_readings(history, tmp_path, monkeypatch):
    history.write([samples([0, 1], "2M62M-1", coolant_temp_c=[80, 82]), samples([0], "other", a=1)])
    history.write([samples([DAY_MS], "2M62M-1", coolant_temp_c=90.5)])
    history.maintain(END, None)
    (query,) = re.findall(r"```sql\n(.*?)```", Path(ROOT, "docs/history.md").read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    with duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1}) as database:
        database.execute("SET TimeZone = 'UTC'")
        rows = database.execute(query).fetchall()
    assert [(str(day), float(peak)) for day, peak in rows] == [("2024-10-04", 82), ("2024-10-05", 90.5)]
