import pytest

from tests.support.mqtt import Clients


@pytest.fixture
def clients():
    with Clients() as made:
        yield made
