import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.frames.recording import read_recording
from locowatch.model.batch import CONTROL_SOURCE, merge
from locowatch.model.errors import InputError
from locowatch.model.times import format_iso, parse_iso
from tests.support.needs import ROOT, recording

START = parse_iso("2026-03-01T08:30:00Z")
CASES = ROOT / "tests/cases/frames"


@pytest.fixture
def read(tmp_path):
    def read(lines, **options):
        path = tmp_path / "recording"
        path.write_text("".join(f"{line}\n" for line in lines))
        os.utime(path, (START // 1000, START // 1000))
        return list(read_recording(path, **options))

    return read


def log(seconds):
    return [f"({second:.6f}) can0 0CF00400#FFFFFF401FFFFFFF" for second in seconds]


def table(seconds):
    return ["time,speed_kmh", *(f"{format_iso(START + second * 1000)},{second % 100}" for second in seconds)]


def seconds_of(batches):
    return ((np.concatenate([batch.time_ms for batch in batches]) - START) // 1000).tolist()


def test_the_real_mf4_keeps_its_time_and_its_four_faults():
    batch = merge(list(read_recording(recording("j1939/diesel_idle.mf4"))))
    assert (format_iso(batch.start_ms), len(batch)) == ("2021-10-25T19:00:55Z", 128)
    assert max(len(each.codes) for each in batch.reports if each.source == "j1939:0") == 4


@pytest.mark.parametrize("lines", [log(range(START // 1000, START // 1000 + 7000)), table(range(7000))])
def test_a_long_recording_comes_in_bounded_batches(read, lines):
    batches = read(lines)
    assert seconds_of(batches) == list(range(7000))
    assert max(map(len, batches)) < 2500


def test_start_ms_shifts_rows_and_reports():
    [batch] = read_recording(CASES / "table/input.csv", start_ms=5000)
    assert batch.time_ms.tolist() == [5000, 6000, 6500]
    reports = [each for each in batch.reports if each.source == CONTROL_SOURCE]
    assert [(each.time_ms, len(each.codes)) for each in reports] == [(5000, 0), (6000, 1), (6500, 2)]


@pytest.mark.parametrize("stamps", [range(11), [0] + [1] * 10, [0] + [0.001, 0.999] * 10])
def test_an_undated_log_ends_when_it_was_saved(read, stamps, caplog):
    assert seconds_of(read(log(stamps))) == list(range(-10, 1))
    assert "has no date" in caplog.text


def test_a_log_without_timestamps_is_timed_by_a_periodic_group(read, caplog):
    second = ["can0 18FEEE00 [1] 7D"] + ["can0 123 [0]"] * 19
    assert len(merge(read(second * 30))) == 30
    assert "every 50.0 ms" in caplog.text


@pytest.mark.parametrize(
    ("stamps", "rows"),
    [([0, 1, 99999, 2, 3], 4), ([0, 1, -99999, 2, 3], 4), ([0, 1, 2, 3, 0, 1, 2], 6), ([0, 1e12, 1], 2)],
)
def test_wild_timestamps_lose_no_rows(read, stamps, rows):
    assert seconds_of(read(log(START / 1000 + stamp for stamp in stamps))) == list(range(rows))


def test_the_first_rows_already_come_from_the_lowest_source(read):
    [batch] = read(["(1772353800.0) can0 18FEFC27#FF64", "(1772353801.0) can0 18FEFC00#FF0A"])
    assert batch.column("fuel_level_pct").tolist() == [4]


def test_a_log_without_j1939_is_not_taken_for_a_healthy_engine(read):
    with pytest.raises(InputError, match="no J1939"):
        read(["(1772353800.0) can0 123#00"])


def test_table_rows_are_sorted_and_a_repeated_time_is_kept_once(read):
    batches = read(table([*range(1, 2500), 0, 7]))
    assert seconds_of(batches) == list(range(2500))
    assert merge(batches).rejected == {"row repeats a time": 1}


def test_a_long_table_may_be_newest_first(read):
    assert seconds_of(read(table(range(6999, -1, -1)))) == list(range(7000))


def test_a_spreadsheets_table(read, caplog):
    [batch] = read(["Trip 12", "Time; Speed_kmh ;Driver", "2026-03-01 08:30:00;12,5;x", ";;"])
    assert (batch.latest(), batch.rejected) == ({"speed_kmh": (START, 12.5)}, {})
    assert "'Driver'" in caplog.text


@given(
    st.sampled_from(sorted(CASES.glob("*/input.*"))),
    st.integers(0, 600),
    st.binary(max_size=20),
    st.booleans(),
)
def test_damage_gives_ordered_rows_or_a_clear_error(tmp_path, case, at, junk, cut):
    content = case.read_bytes()
    (tmp_path / "damaged").write_bytes(content[:at] + junk + (b"" if cut else content[at:]))
    try:
        seconds = merge(list(read_recording(tmp_path / "damaged"))).time_ms
    except InputError as error:
        assert "damaged" in str(error)
    else:
        assert (np.diff(seconds) > 0).all()


def test_no_server_library_is_imported():
    script = """
import sys, locowatch.frames.recording, locowatch.frames.j1939.encode
print(*{"asammdf", "pandas", "pyarrow", "duckdb", "scipy", "sqlalchemy", "openpyxl"} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
