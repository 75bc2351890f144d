import json
from pathlib import Path

import pytest

from tests.support.commands import locowatch
from tests.support.needs import recording

CASES = Path(__file__).parents[1] / "cases/diagnostics"


def run(*args):
    return locowatch("diagnose", *args)


def alarms_of(*args):
    result = run(*args, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["alarms"]


@pytest.mark.parametrize("case", sorted(each.parent.name for each in CASES.glob("*/expected.json")))
def test_case(case):
    expected = json.loads((CASES / case / "expected.json").read_text())
    alarms = alarms_of(CASES / case / "input.csv", "--class", expected["class"])
    shown = [
        {key: alarm[key] for key in keys} for alarm, keys in zip(alarms, expected["alarms"], strict=True)
    ]
    assert shown == expected["alarms"]


@pytest.mark.parametrize(
    "name", ["diesel_idle.mf4", "ride.candump.log", "key_on.asc", "engine_start.candump.txt"]
)
def test_real_recordings_give_their_own_faults_and_no_rule_alarm(name):
    faults = json.loads(recording("j1939/expected.json").read_text())[name]["faults"]
    alarms = alarms_of(recording(f"j1939/{name}"), "--class", "generic")
    assert {alarm["code"] for alarm in alarms} == {f"SPN {each['spn']} FMI {each['fmi']}" for each in faults}


def test_the_text_gives_verdict_evidence_and_checks():
    text = run(CASES / "cab_motor_cut_out/input.csv", "--class", "TEP-70M").stdout
    for part in ("may only run to the depot", "Motor 4 carries 0 A", "1. See whether", "Not checked"):
        assert part in text
    assert "No alarms." in run(CASES / "cab_healthy/input.csv", "--class", "tep70m").stdout


def test_own_rule_and_class_files(tmp_path):
    (tmp_path / "rules.yaml").write_text("limits:\n  coolant_max_c: {default: 90}\n")
    (tmp_path / "class.yaml").write_text("extends: tep70m\nlimits: {oil_min_rated_kpa: 400}\n")
    alarms = alarms_of(
        CASES / "cab_healthy/input.csv",
        "--class",
        tmp_path / "class.yaml",
        "--rules",
        tmp_path / "rules.yaml",
    )
    assert [alarm["name"] for alarm in alarms] == ["coolant_overheat", "oil_pressure_low"]


@pytest.mark.parametrize("content", [None, "", "time,coolant_temp_c\n"])
def test_a_file_without_readings_is_an_error_and_no_clean_bill(tmp_path, content):
    path = tmp_path / "trip.csv"
    if content is not None:
        path.write_text(content)
    result = run(path, "--class", "tep70m")
    assert result.exit_code == 1
    assert "trip.csv" in result.stderr


def test_a_single_row_is_called_too_brief(tmp_path):
    path = tmp_path / "row.csv"
    path.write_text("time,engine_speed_rpm,oil_pressure_kpa\n2026-03-01T08:00:00Z,1798,92\n")
    assert "Too brief" in run(path, "--class", "tep70m").stdout


def test_alarms_take_the_engine_hours_that_the_log_gives_minutes_later():
    alarms = alarms_of(recording("j1939/ride.candump.log"), "--class", "generic")
    assert alarms
    assert None not in {alarm["engine_hours"] for alarm in alarms}
