import pytest

from tests.support.system import Installation


@pytest.fixture(params=["embedded", "mosquitto-influxdb"])
def system(request, tmp_path):
    with Installation(tmp_path, external=request.param != "embedded") as installation:
        yield installation
