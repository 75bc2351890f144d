import numpy as np
import pytest
import yaml
from filelock import FileLock

from locowatch.collector import file_import, import_depot
from locowatch.frames.recording import read_recording
from locowatch.model.batch import Batch
from locowatch.model.times import DAY_MS, format_iso, system_clock
from locowatch.store import schema
from locowatch.store.tables.notifications import notices
from locowatch.web.export import as_parquet
from locowatch.wire.bundle import write_bundle
from tests.support.commands import locowatch
from tests.support.depot import LocalDepot, data_message
from tests.support.needs import ROOT, recording
from tests.support.processes import wait_for
from tests.support.system import Installation

START = (system_clock() // DAY_MS - 3) * DAY_MS
UNITS = [{"id": "u1", "class": "tep70m"}, {"id": "u2", "class": "tep70m"}]


def overheating(path, start_ms=START):
    rows = (f"{format_iso(start_ms + n * 1000)},1500,{118 if 100 <= n < 200 else 85}\n" for n in range(600))
    path.write_text("time,engine_speed_rpm,coolant_temp_c\n" + "".join(rows))
    return path


def run_import(config, *arguments):
    return locowatch("import", "-c", config, *arguments)


@pytest.fixture
def folder(tmp_path):
    """A depot with no server, and no history open."""
    with LocalDepot(tmp_path, units=UNITS):
        return tmp_path


def stored(folder, unit="u1", **config):
    with LocalDepot(folder, units=UNITS, **config) as depot:
        return depot.samples.read(unit, 0, START + 2 * DAY_MS), depot.alarms(), depot.rows(schema.pending)


def test_older_data_lands_in_its_place_and_a_second_import_changes_nothing(folder):
    files = [overheating(folder / "new.csv", START + DAY_MS), overheating(folder / "old.csv")]
    results = []
    for _ in range(2):
        result = run_import(folder / "fleet.yaml", *files, "--unit", "u1")
        assert "old.csv: u1: stored 1,200 samples in 600 rows" in result.stdout
        batch, alarms, pending = stored(folder)
        results.append((batch.values.tolist(), alarms))
        assert (len(batch), pending) == (1200, [])
    assert results[0] == results[1]
    assert sum(alarm.name == "coolant_overheat" for alarm in alarms) == 2
    with LocalDepot(folder, units=UNITS) as depot:
        assert depot.rows(notices) == []


def test_a_column_names_the_unit(folder):
    (folder / "both.csv").write_text(f"unit,time,speed_kmh\nu2,{START},2\nu1,{START},1\n")
    assert run_import(folder / "fleet.yaml", folder / "both.csv").exit_code == 0
    assert [stored(folder, unit)[0].latest()["speed_kmh"][1] for unit in ("u1", "u2")] == [1, 2]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (f"time,speed_kmh\n{START},1\n", [], "give --unit"),
        (f"time,speed_kmh\n{START},1\n", ["--unit", "u3"], "not registered"),
        (f"unit,time,speed_kmh\nu1,{START},1\nu3,{START},1\n", [], "'u3': the unit is not registered"),
        (f"time,speed_kmh\n{START},1\n2150-01-01T00:00:00Z,1\n", ["--unit", "u1"], "in the future"),
        (f"time,speed_kmh\n{START},1\n01/02/2026,1\n", ["--unit", "u1"], "--date-order"),
        ("can0 18FEFC00#FF20\n", ["--unit", "u1"], "--start"),
    ],
)
def test_a_refused_file_stores_nothing(folder, content, options, cause):
    (folder / "bad").write_text(content)
    result = run_import(folder / "fleet.yaml", folder / "bad", *options)
    assert (result.exit_code, result.stdout) == (1, "")
    assert cause in result.stderr
    assert not len(stored(folder)[0])


def test_one_bad_file_does_not_stop_the_others(folder):
    result = run_import(folder / "fleet.yaml", folder / "none", overheating(folder / "a"), "--unit", "u1")
    assert (result.exit_code, len(stored(folder)[0])) == (1, 600)


@pytest.mark.parametrize("text", ["time,speed_kmh\n{},1\n", "({}) can0 18FEFC00#FF20\n"])
def test_a_depot_outside_utc_must_say_what_bare_times_mean(tmp_path, text):
    with LocalDepot(tmp_path, timezone="Europe/Vilnius"):
        (tmp_path / "log").write_text(text.format(format_iso(START)[:-1]))
    arguments = (tmp_path / "fleet.yaml", tmp_path / "log", "--unit", "u1")
    assert "--timezone Europe/Vilnius or --timezone UTC" in run_import(*arguments).stderr
    assert run_import(*arguments, "--timezone", "UTC").exit_code == 0


def test_the_real_compressor_imports_with_signals_that_the_catalogue_lacks(folder, caplog):
    mapping = ROOT / "examples/mappings/metro_compressor.yaml"
    arguments = (
        folder / "fleet.yaml",
        recording("rail/metro_compressor.csv"),
        "--unit",
        "u1",
        "--mapping",
        mapping,
    )
    assert "stored 13,000 samples in 1,000 rows" in run_import(*arguments).stdout
    assert "bare names" in caplog.text
    signals = yaml.safe_load(mapping.read_text("utf-8"))["signals"]
    signals["compressor_outlet_kpa"]["unit"] = "bar"
    assert stored(folder, signals=signals)[0].column("compressor_oil_temp_c")[0] == 63.35
    assert "the depot keeps it in 'bar'" in run_import(*arguments).stderr


def exported(*times):
    batches = [Batch.from_columns(each, {"speed_kmh": 61.5, "unheard_of": 1}) for each in times]
    return b"".join(as_parquet("u2", ["speed_kmh", "unheard_of"], batches))


def test_a_parquet_export_is_read_back_to_the_same_samples(folder):
    columns = {"speed_kmh": [61.5, np.nan, 0], "latitude_deg": [np.nan, 54.687012, 54.687013]}
    batch = Batch.from_columns([START, START + 1, START + 5000], columns)
    (folder / "export").write_bytes(b"".join(as_parquet("u2", batch.names, batch.pieces(2))))
    result = run_import(folder / "fleet.yaml", folder / "export")
    assert "u2: stored 4 samples in 3 rows" in result.stdout
    again = stored(folder, "u2")[0]
    np.testing.assert_array_equal(again.time_ms, batch.time_ms)
    for name, column in columns.items():
        np.testing.assert_array_equal(again.column(name), column)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (exported([START]), ["--unit", "u1"], "of the unit 'u2', not of 'u1'"),
        (exported([START]), ["--start", "2026-01-01"], "leave out --start"),
        (exported([START], [START]), [], "times do not rise"),
        (exported([START])[:-20], [], "a damaged Parquet file"),
        (exported(), [], "no rows"),
    ],
    ids=range(5),
)
def test_a_refused_parquet_file_stores_nothing(folder, content, options, cause):
    (folder / "export").write_bytes(content)
    result = run_import(folder / "fleet.yaml", folder / "export", *options)
    assert (result.exit_code, len(stored(folder, "u2")[0])) == (1, 0)
    assert cause in result.stderr


def test_a_bundle_is_known_by_its_content(folder):
    [batch] = read_recording(overheating(folder / "log"))
    with (folder / "stick").open("wb") as file:
        write_bundle(file, "u2", [data_message(1, batch).payload], b"")
    assert "not of 'u1'" in run_import(folder / "fleet.yaml", folder / "stick", "--unit", "u1").stderr
    assert run_import(folder / "fleet.yaml", folder / "stick").exit_code == 0
    np.testing.assert_array_equal(stored(folder, "u2")[0].time_ms, batch.time_ms)


def test_beside_a_server_that_does_not_drain_the_ledger_stays_bounded(folder, monkeypatch):
    monkeypatch.setattr(file_import, "PIECE_SAMPLES", 200)
    monkeypatch.setattr(import_depot, "MAX_PENDING_SAMPLES", 400)
    monkeypatch.setattr(import_depot, "MAX_WAIT_S", 0)
    with LocalDepot(folder) as depot, FileLock(depot.site.config.data_dir / "server.lock"):
        result = run_import(folder / "fleet.yaml", overheating(folder / "log"), "--unit", "u1")
        assert "then import again" in result.stderr
        assert sum(row.samples for row in depot.rows(schema.pending)) == 400


def test_a_running_server_takes_up_what_is_imported(tmp_path):
    with Installation(tmp_path, external=False, unit_class="tep70m") as depot:
        files = [overheating(tmp_path / "new.csv", START + DAY_MS), overheating(tmp_path / "old.csv")]
        assert "running server" in run_import(tmp_path / "fleet.yaml", *files, "--unit", "u1").stderr
        began = format_iso(START + 100_000)
        wait_for(lambda: began in [each["start"] for each in depot.items("/alarms")], "the older alarm")
