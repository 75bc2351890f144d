import json

import pytest

from locowatch.diagnostics.diagnoser import Diagnoser
from locowatch.edge import faultlog
from locowatch.edge.config import load_rules
from locowatch.model.batch import merge
from locowatch.model.times import DAY_MS
from locowatch.wire.errors import WireError
from locowatch.wire.messages import Status
from tests.support.edge import START_MS
from tests.support.onboard import Gateway

RUNNING = {"engine_speed_rpm": 1798, "oil_pressure_kpa": 385, "engine_hours_h": 1234.5}
LOW_OIL = RUNNING | {"oil_pressure_kpa": 92}


def on_board(gateway):
    return sorted(
        gateway.agent.reporter.status(alarms=True, ended=True).alarms, key=lambda alarm: alarm.start_ms
    )


def logged(gateway):
    faults = gateway.agent.faults
    return [faults.placed(fault) for fault in faults.faults()]


def at_the_depot(gateway):
    return Diagnoser(*load_rules(gateway.config)).feed(
        merge([each.batch for each in gateway.deliver().bodies])
    )


@pytest.mark.parametrize("error_ms", [0, -START_MS, -DAY_MS, DAY_MS])
@pytest.mark.parametrize("corrected_after_s", [1, 40])
def test_alarms_equal_the_depots_through_restarts_reboots_and_corrections(
    tmp_path, error_ms, corrected_after_s
):
    with Gateway(tmp_path, error_ms) as gateway:
        gateway.run(60, **RUNNING)
        gateway.run(1, **LOW_OIL)
        gateway.restart()
        gateway.run(corrected_after_s, ["846"], **LOW_OIL)
        assert not on_board(gateway)
        gateway.hear_depot()
        gateway.run(30, ["846"], **LOW_OIL)
        gateway.reboot(error_ms)
        gateway.run(60, ["846"], **RUNNING)
        gateway.run(5, ["846", "227"], gps=True, **RUNNING)
        reported, log = on_board(gateway), logged(gateway)
        expected = at_the_depot(gateway)
    assert {alarm.name for alarm in expected} >= {"oil_pressure_low"}
    assert len(expected) == 3
    assert reported == sorted(log, key=lambda alarm: alarm.start_ms) == expected
    assert {alarm.engine_hours for alarm in log} == {1234.5}


def test_a_new_alarm_closes_the_batch(tmp_path):
    with Gateway(tmp_path, batch_seconds=600) as gateway:
        gateway.run(60, **RUNNING)
        while not logged(gateway):
            assert not gateway.agent.spool.backlog().batches
            gateway.run(1, **LOW_OIL)
        assert gateway.agent.spool.newest().period.end_ms == logged(gateway)[0].raised_ms


def test_a_kill_between_the_spool_and_the_fault_log_loses_no_fault(tmp_path, monkeypatch):
    with Gateway(tmp_path) as gateway:
        gateway.run(20, gps=True)
        monkeypatch.setattr(gateway.agent.faults, "save", lambda state: None)
        gateway.run(1, ["846"])
        gateway.agent.close()
        gateway.start()
        gateway.run(5, ["846"])
        assert logged(gateway) == at_the_depot(gateway) != []


def test_limits_and_rule_files_apply(tmp_path):
    rules = tmp_path / "own.yaml"
    rule = {"code": "X-1", "title": "Fast", "component": "engine", "severity": "warning", "verdict": "run"}
    rule |= {"when": "speed_kmh > top_kmh", "evidence": "Too fast"}
    rules.write_text(
        json.dumps({"limits": {"top_kmh": {"default": 160, "about": "Top"}}, "rules": {"fast": rule}})
    )
    with Gateway(tmp_path, rule_files=[rules], limits={"top_kmh": 40}) as gateway:
        gateway.run(30, speed_kmh=50)
        assert [alarm.code for alarm in logged(gateway)] == ["X-1"]


def test_the_log_is_bounded_and_keeps_what_is_active(tmp_path, monkeypatch):
    monkeypatch.setattr(faultlog, "MAX_FAULTS", 4)
    with Gateway(tmp_path) as gateway:
        for number in range(10):
            gateway.run(2, ["846", f"E{number}"])
        gateway.restart()
        assert [alarm.code for alarm in logged(gateway)] == ["846", "E7", "E8", "E9"]


def test_a_damaged_log_is_set_aside_and_the_rules_go_on(tmp_path):
    (tmp_path / "faults.db").write_bytes(b"junk" * 2000)
    with Gateway(tmp_path) as gateway:
        gateway.run(2, ["846"])
        assert len(logged(gateway)) == 1
    assert (tmp_path / "faults-damaged.db").exists()


@pytest.mark.parametrize(
    "flaw",
    [
        {"code": "x" * 65},
        {"title": "\0"},
        {"start_ms": -1},
        {"raised_ms": 10**30},
        {"end_ms": 4},
        {"engine_hours": 1e300},
    ],
)
def test_an_alarm_in_a_status_is_bounded(flaw):
    alarm = dict.fromkeys(("code", "name", "component", "title", "evidence"), "x")
    alarm |= {"severity": "warning", "verdict": "run", "start_ms": 5, "raised_ms": 5}
    assert Status.decode(json.dumps({"alarms": [alarm]}).encode()).alarms
    with pytest.raises(WireError, match="alarm"):
        Status.decode(json.dumps({"alarms": [alarm | flaw]}).encode())
