import pytest
from argon2 import PasswordHasher, profiles

from locowatch.access import passwords
from tests.support.depot import LocalDepot
from tests.support.web import app_for


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path) as depot:
        yield depot


@pytest.fixture
def app(depot, monkeypatch):
    """With hashes that cost little, as these tests make hundreds."""
    cheap = PasswordHasher.from_parameters(profiles.CHEAPEST)
    monkeypatch.setattr(passwords, "_hasher", cheap)
    monkeypatch.setattr(passwords, "_decoy", lambda: cheap.hash("decoy"))
    return app_for(depot)
