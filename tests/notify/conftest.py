import io
import logging

import pytest

from tests.support.notifying import NotifyingDepot
from tests.support.receivers import MailServer, WebhookServer


@pytest.fixture
def depot(tmp_path):
    with NotifyingDepot(tmp_path) as made:
        yield made


@pytest.fixture
def hook():
    with WebhookServer() as server:
        yield server


@pytest.fixture
def mail():
    with MailServer() as server:
        yield server


@pytest.fixture
def log(caplog):
    """What would reach the server's log. `caplog` alone also hears the loggers that are cut off from it."""
    caplog.set_level(logging.DEBUG)
    handler = logging.StreamHandler(io.StringIO())
    handler.addFilter(lambda record: record.name != "mail.log")
    logging.root.addHandler(handler)
    yield handler.stream
    logging.root.removeHandler(handler)
