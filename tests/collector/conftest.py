import pytest

from tests.support.depot import LocalDepot


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path) as opened:
        yield opened
