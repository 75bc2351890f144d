import io

import numpy as np
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from locowatch.cli.main import cli
from locowatch.model.profiles import find_profile
from locowatch.model.times import DAY_MS, MAX_TIME_MS, format_iso, system_clock
from locowatch.simulator.locomotive import Locomotive
from locowatch.store.history.base import HistoryUnavailableError
from tests.support.depot import LocalDepot
from tests.support.web import client_for

# `import` goes by the real clock, and leaves out what has expired.
START = (system_clock() // DAY_MS - 2) * DAY_MS - 100_000
EXPORT = "/api/v1/locomotives/u1/export"
PERIOD = {"start": format_iso(START), "end": format_iso(START + DAY_MS)}


@pytest.fixture
def sent(tmp_path):
    """Samples across midnight, half of them still in the ledger, and a client of their depot."""
    batch = Locomotive(find_profile("tep70m"), start_ms=START, roster="busy").run(200)
    batch.values[3, 50:60] = np.nan
    with LocalDepot(tmp_path / "first", START + DAY_MS) as depot:
        depot.add(batch.rows(0, 120))
        depot.settle()
        depot.add(batch.rows(120, 200))
        yield batch, client_for(depot)


def test_import_reads_an_export_back_to_the_same_samples(sent, tmp_path):
    batch, client = sent
    path = tmp_path / "export.csv"
    path.write_bytes(client.get(EXPORT, params=PERIOD).content)
    with LocalDepot(tmp_path / "second") as other:
        result = CliRunner().invoke(cli, ["import", "-c", str(other.config_path), str(path)])
        assert result.exit_code == 0, result.output
        read = other.samples.read("u1", 0, MAX_TIME_MS)
    np.testing.assert_array_equal(read.time_ms, batch.time_ms)
    np.testing.assert_equal(read.columns, batch.columns)


def test_parquet_holds_the_same_samples_with_nulls_for_absent_ones(sent):
    batch, client = sent
    table = pq.read_table(io.BytesIO(client.get(EXPORT, params=PERIOD | {"format": "parquet"}).content))
    assert table["time"].cast("int64").to_pylist() == batch.time_ms.tolist()
    np.testing.assert_equal({name: table[name].to_numpy() for name in batch.names}, batch.columns)
    assert table[batch.names[3]].null_count == 10


def test_an_empty_period_gives_a_file_with_only_its_columns(client):
    path = "/api/v1/locomotives/log/export"
    assert client.get(path).text == "time,unit,engine_speed_rpm\n"
    assert pq.read_table(io.BytesIO(client.get(f"{path}?format=parquet").content)).shape == (0, 3)


@pytest.mark.parametrize(
    ("query", "cause"),
    [("start=2025-01-01", "31 days"), ("signals==1%2B1", "not a signal"), ("signals=time", "not a signal")],
)
def test_what_cannot_be_exported_is_refused(client, query, cause):
    answer = client.get(f"/api/v1/locomotives/well/export?{query}")
    assert answer.status_code == 422 and cause in answer.json()["detail"]


def test_a_history_that_is_away_gives_an_error_and_no_empty_file(depot, client, monkeypatch):
    def fail(*_):
        raise HistoryUnavailableError("it does not answer")

    monkeypatch.setattr(depot.history, "read", fail)
    assert client.get("/api/v1/locomotives/well/export").status_code == 503
