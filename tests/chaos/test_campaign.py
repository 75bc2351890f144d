from collections import Counter

import pytest

from tests.chaos.campaign import run_campaign
from tests.chaos.faults import KINDS
from tests.support.needs import program


@pytest.fixture(autouse=True)
def _servers():
    program("mosquitto")
    program("influxd")


@pytest.mark.timeout(600)
def test_every_kind_of_fault_loses_and_doubles_nothing(tmp_path):
    report = run_campaign(tmp_path, 2 * len(KINDS), seed=1)
    assert report.problems == []
    assert set(sum(report.hits.values(), Counter())) == {kind.name for kind in KINDS}
    assert report.totals["other rows missing"] > 0


def test_the_check_fails_when_the_brokers_word_frees_the_spool(tmp_path):
    kinds = [kind for kind in KINDS if kind.name == "kill the server"]
    report = run_campaign(tmp_path, 2, seed=1, setups=["mosquitto-influxdb"], kinds=kinds, trust_broker=True)
    assert any("rows are lost" in problem for problem in report.problems)
    assert not any(problem.startswith("undisturbed") for problem in report.problems)
