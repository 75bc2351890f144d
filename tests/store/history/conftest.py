import pytest

from tests.support.influxdb import InfluxServer

pytest.register_assert_rewrite("tests.store.history.contract")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with InfluxServer(tmp_path_factory.mktemp("influx")) as server:
        yield server
