import pytest

from tests.support.depot import MIDNIGHT, LocalDepot


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path, MIDNIGHT) as depot:
        yield depot
