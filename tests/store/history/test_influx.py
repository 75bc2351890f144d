"""Against a real InfluxDB 1.x."""

import itertools
import traceback
from contextlib import closing
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

from locowatch.model.history_config import HistoryConfig
from locowatch.store.history.base import HistoryUnavailableError
from locowatch.store.history.opening import open_history
from tests.store.history.contract import END, T0, HistoryContract, samples, stored
from tests.support.influxdb import InfluxServer

DATABASES = (f"db{number}" for number in itertools.count())


def connect(server, **settings):
    return closing(open_history(HistoryConfig(influxdb={"url": server.url, **settings}), None))


@pytest.fixture
def database():
    return next(DATABASES)


@pytest.fixture
def history(server, database):
    with connect(server, database=database) as history:
        yield history


def write_foreign(server, database, line):
    server.query(f"CREATE DATABASE {database}")
    build_opener(ProxyHandler({})).open(
        f"{server.url}/write?db={database}&precision=ms", line.encode()
    ).close()


class TestContract(HistoryContract):
    pass


def test_points_have_three_tags_float_fields_and_milliseconds(history, server, database):
    history.write([samples([123], whole=5)])
    assert server.query("SELECT * FROM samples GROUP BY *", database) == [
        {"time": T0 + 123, "unit": "U1", "class": "2m62m", "depot": "Vilnius", "whole": 5}
    ]
    assert server.query("SHOW FIELD KEYS FROM samples", database) == [
        {"fieldKey": "whole", "fieldType": "float"}
    ]


@pytest.mark.parametrize(
    ("depot", "tag"),
    [('Šiauliai, a=b "north"',) * 2, ("", None), ("two\nlines", "two lines"), ("end\\", "end/")],
)
def test_any_depot_name_stays_text(history, server, database, depot, tag):
    assert history.write([samples([0], depot=depot, a=1)]) == []
    (row,) = server.query("SELECT * FROM samples", database)
    assert (row.get("depot"), row["a"]) == (tag, 1)


def test_a_database_with_an_odd_name_is_created(server):
    with connect(server, database='my "fleet"; x') as history:
        history.write([samples([0], a=1)])
        assert stored(history) == {(0, "a"): 1}


def test_a_first_write_may_be_large(history):
    written = samples(np.arange(12_000), **{f"s{number}": np.arange(12_000) / 8 for number in range(30)})
    assert history.write([written]) == []
    assert np.array_equal(history.read("U1", T0, END, written.batch.names).values, written.batch.values)


def test_a_field_of_another_type_costs_only_its_own_lines(history, server, database):
    write_foreign(server, database, f"samples,unit=other b=1i {T0}")
    (refusal,) = history.write([samples(range(5), a=1), samples([9], "U2", b=2)])
    assert refusal.unit == "U2" and "field type conflict" in refusal.reason
    assert refusal.line == b"samples,class=2m62m,depot=Vilnius,unit=U2 b=2 %d" % (T0 + 9)
    assert len(stored(history)) == 5


def test_points_older_than_the_servers_retention_are_refused(history, server, database):
    server.query(f"CREATE DATABASE {database} WITH DURATION 1d")
    refusals = history.write([samples([0, 1], a=1)])
    assert ["retention" in refusal.reason for refusal in refusals] == [True, True]


def test_expiry_leaves_other_measurements(history, server, database):
    write_foreign(server, database, f"weather,unit=U1 a=1 {T0}")
    history.write([samples([0], a=1)])
    history.maintain(END, END)
    assert stored(history) == {}
    assert len(server.query("SELECT * FROM weather", database)) == 1


def test_an_error_inside_a_200_is_no_empty_result(history, server, database):
    history.write([samples([0], a=1)])
    server.query(f"DROP DATABASE {database}")
    with pytest.raises(HistoryUnavailableError, match="200: database not found"):
        stored(history)
    history.write([samples([1], a=2)])
    assert stored(history) == {(1, "a"): 2}


def test_it_opens_while_the_server_is_down_and_outlives_a_kill(tmp_path):
    server = InfluxServer(tmp_path)
    with connect(server) as history:
        for step in range(2):
            with pytest.raises(HistoryUnavailableError, match="cannot reach InfluxDB"):
                history.write([samples([step], a=1)])
            with server:
                history.write([samples([step], a=1)])
                assert len(stored(history)) == step + 1


def test_the_servers_limits_cut_nothing_short(tmp_path):
    server = InfluxServer(tmp_path)
    server.env |= {"INFLUXDB_HTTP_MAX_ROW_LIMIT": "50", "INFLUXDB_COORDINATOR_MAX_SELECT_BUCKETS": "400000"}
    with server, connect(server) as history:
        history.write([samples(np.arange(200) * 1000, a=1)])
        assert len(stored(history)) == 200
        assert history.series("U1", ["a"], T0 - 30_000, END, 3000)["a"].count.tolist() == [3] * 66 + [2]


def test_user_and_password(tmp_path):
    with InfluxServer(tmp_path, auth=True) as server:
        server.query("CREATE USER depot WITH PASSWORD 'right one' WITH ALL PRIVILEGES")
        with connect(server, username="depot", password="right one") as history:
            history.write([samples([0], a=1)])
            assert stored(history) == {(0, "a"): 1}
        password = "mistyped"
        with (
            connect(server, username="depot", password=password) as history,
            pytest.raises(HistoryUnavailableError, match=r"401.*password") as caught,
        ):
            history.write([samples([0], a=1)])
        assert password not in "".join(traceback.format_exception(caught.value))
