import csv
import json
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.frames.recording import RecordingOptions, read_recording
from locowatch.frames.table import reader, sorting
from locowatch.model.batch import merge
from locowatch.model.times import format_iso, parse_iso
from tests.support.commands import locowatch
from tests.support.needs import ROOT, recording

EXAMPLES = ROOT / "examples/mappings"
T = "2026-03-01T08:30:00Z"


@pytest.fixture
def decode(tmp_path):
    def decode(text, *options, mapping=None, encoding="utf-8"):
        (tmp_path / "log").write_text(text, encoding)
        if mapping:
            (tmp_path / "map.yaml").write_text(mapping, "utf-8")
            options = (*options, "--mapping", tmp_path / "map.yaml")
        result = locowatch("decode", tmp_path / "log", "--json", *options)
        return json.loads(result.stdout) if result.exit_code == 0 else result.stderr

    return decode


def lasts(result):
    return {name: each["last"] for name, each in result["signals"].items()}


def test_the_real_compressor_reads_through_its_mapping():
    path = recording("rail/metro_compressor.csv")
    batch = merge(list(read_recording(path, RecordingOptions(EXAMPLES / "metro_compressor.yaml"))))
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert (format_iso(batch.start_ms), batch.rejected) == ("2022-01-01T06:00:00Z", {})
    expected = [float(row["TP3"]) * 100 for row in rows]
    np.testing.assert_allclose(batch.column("pneumatic_panel_kpa"), expected, atol=0.051)


def test_the_real_long_form_table_reads_through_its_mapping():
    path = recording("fuel/truck_tank.csv")
    batch = merge(list(read_recording(path, RecordingOptions(EXAMPLES / "truck_tank.yaml"))))
    level = batch.column("fuel_level_pct")
    level = level[~np.isnan(level)]
    assert (len(level), level[0], level[-1]) == (419, 1.2, 89.2)
    assert 880_000 < batch.end_ms - parse_iso("2026-01-01T08:00:00Z") <= 895_267


def test_plain_headings_are_read_and_each_is_announced(decode, caplog):
    header = "Date;Time;Coolant temp (°F);Oil pressure, bar;speed_mph;Fuel level [%];Fuel rate (gph);Oil temp"
    result = decode(f"{header}\n01.03.2026;10:30:00;185;4,2;50;80;9;90\n", "--timezone", "Europe/Vilnius")
    assert result["start"] == T
    assert lasts(result) == {
        "coolant_temp_c": 85,
        "oil_pressure_kpa": 420,
        "speed_kmh": 80.5,
        "fuel_level_pct": 80,
    }
    assert "'Coolant temp (°F)' as coolant_temp_c, from °F" in caplog.text
    assert "US or imperial" in caplog.text
    assert "'Oil temp'" in caplog.text


def test_a_heading_that_contradicts_itself_is_not_read(decode):
    assert "disagree" in decode(f"time,oil_pressure_kpa\n,bar\n{T},4\n")


def test_a_mapping_in_a_cyrillic_code_page(decode):
    mapping = """
time: {column: Момент, format: "%H%M %d%m%Y"}
codes_column: Коды
columns:
  Масло: {signal: oil_pressure_kpa, unit: кгс/см2, scale: 0.1, no_value: -999}
  Вода: coolant_temp_c
"""
    text = "Момент;Масло;Вода, °F;Коды\n0830 01032026;50;185;846\n0831 01032026;-999;;\n"
    result = decode(text, mapping=mapping, encoding="cp866")
    assert (result["start"], result["rejected"]) == (T, {})
    assert lasts(result) == {"oil_pressure_kpa": 490, "coolant_temp_c": 85}
    assert [(each["code"], each["active"]) for each in result["error_codes"]] == [("846", False)]


@pytest.mark.parametrize(
    ("mapping", "cause"),
    [
        ("columns: {v: sped_kmh}", "map.yaml:1: columns.v: unknown signal 'sped_kmh'"),
        ("columns: {v: {signal: speed_kmh, unit: bar}}", "measures pressure"),
        ("columns: {w: speed_kmh}", "has no column 'w'"),
        ("time: {column: time, unit: s}", "both 'unit' and 'start'"),
        ("encoding: rot13", "unknown encoding"),
    ],
)
def test_a_bad_mapping_names_its_cause(decode, mapping, cause):
    assert cause in decode(f"time,v\n{T},1\n", mapping=mapping)


def test_seconds_of_the_day_are_not_taken_for_spreadsheet_days(decode):
    text = "time,speed_kmh\n36000,1\n36001,2\n"
    assert "see 'time' in a mapping" in decode(text)
    result = decode(text, mapping="time: {column: time, unit: s, start: 2026-03-01}")
    assert result["end"] == "2026-03-01T10:00:01Z"


def test_units_are_never_mixed(decode):
    text = f"time,Locomotive,speed_kmh\n{T},a,1\n{T},TEP 7,2\n"
    assert "'a', 'TEP 7'; choose one with --unit" in decode(text)
    assert "no rows of the unit 'c'" in decode(text, "--unit", "c")
    assert lasts(decode(text, "--unit", "b", mapping="unit_ids: {TEP 7: b}")) == {"speed_kmh": 2}


def test_a_proposed_mapping_loads_and_guesses_nothing(decode, tmp_path):
    text = f"Title\nLogged at,Coolant temp (°F),Oil temperature,X: 1\n{T},185,90,1\n"
    assert "--propose-mapping" in decode(text)
    draft = locowatch("decode", tmp_path / "log", "--propose-mapping").stdout
    assert '# "Oil temperature": {signal: oil_temp_c, unit: UNIT}' in draft
    assert lasts(decode(text, mapping=draft)) == {"coolant_temp_c": 85}


@given(st.integers(1, 400), st.integers(0, 99))
def test_neither_row_order_nor_chunks_change_the_result(tmp_path, monkeypatch, chunk, seed):
    monkeypatch.setattr(reader, "CHUNK_ROWS", chunk + 20)
    monkeypatch.setattr(sorting, "RUN_BYTES", 1)
    seconds = random.Random(seed).sample(range(600), 600)
    lines = (f"{1772353800 + each};{each % 100},5\n" for each in seconds)
    (tmp_path / "log").write_text("time;speed_kmh\n" + "".join(lines))
    batches = list(read_recording(tmp_path / "log"))
    assert np.concatenate([each.time_ms for each in batches]).tolist() == [
        parse_iso(T) + n * 1000 for n in range(600)
    ]
    assert merge(batches).column("speed_kmh").tolist() == [n % 100 + 0.5 for n in range(600)]


def test_an_nmea_log_is_a_recording(tmp_path):
    path = tmp_path / "gps"
    path.write_text("$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\n")
    [batch] = read_recording(path)
    assert batch.latest()["latitude_deg"] == (parse_iso("1994-03-23T12:35:19Z"), 48.1173)
    assert json.loads(locowatch("decode", path, "--json").stdout)["format"] == "nmea"


def test_a_dbc_agrees_with_the_built_in_table_on_a_real_log():
    log, dbc = recording("j1939/key_on.asc"), recording("j1939/demo.dbc")
    plain, by_dbc = (
        json.loads(locowatch("decode", log, "--json", *more).stdout) for more in ([], ["--dbc", dbc])
    )
    assert (lasts(by_dbc), by_dbc["faults"]) == (lasts(plain), plain["faults"])
    assert "pgn" not in by_dbc["signals"]["engine_speed_rpm"]
    speeds = [merge(list(read_recording(log, RecordingOptions(dbc=each)))) for each in (None, dbc)]
    np.testing.assert_array_equal(*(each.column("engine_speed_rpm") for each in speeds))


def test_a_loggers_local_time_takes_the_zone():
    result = locowatch("decode", recording("j1939/key_on.asc"), "--json", "--timezone", "Europe/Vilnius")
    assert json.loads(result.stdout)["start"] == "2019-05-26T16:15:02Z"
