import json
import re
from pathlib import Path

import numpy as np
import pytest

from locowatch.model.batch import ActiveCode, Batch, CodeReport
from tests.support.commands import locowatch
from tests.support.depot import MIDNIGHT, LocalDepot

MANUAL = Path(__file__).parents[2] / "docs/rules.md"
PERIOD = ("--from", "1999-01-01", "--to", "2026-04-01")


def run(*args):
    return locowatch("rules", *args)


def run_case(tmp_path, case):
    path = tmp_path / "cases.yaml"
    path.write_text(f"tests:\n  coolant_overheat:\n    - {{about: Mine, {case}}}\n")
    return run("test", path)


def test_every_shipped_rule_has_a_case_that_fires_and_one_that_does_not():
    result = run("test")
    assert (result.exit_code, result.stderr) == (0, ""), result.output


def test_the_manuals_cases_pass_with_its_rules(tmp_path):
    for start in ("limits", "tests"):
        (tmp_path / start).write_text(
            re.search(rf"```yaml\n({start}:.*?)```", MANUAL.read_text(), re.DOTALL)[1]
        )
    result = run("test", tmp_path / "tests", "--rules", tmp_path / "limits")
    assert result.output == "2 passed, 0 failed.\n"


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("readings: {coolant_temp_c: 90}, alarms: [coolant_overheat]", "coolant_overheat was not raised"),
        ("readings: {coolant_temp_c: 110}, alarms: []", "raised at 10 s (Coolant is at 110.0"),
        ("readings: {coolant_temp_c: 110}, alarms: [coolant_overheat motor1]", "motor1 was not raised"),
        ("readings: {coolant_temp_c: 110}, alarms: [coolant_overheat], evidence: cold", "the evidence is"),
        ("readings: {coolant_tmp_c: 90}, alarms: []", "did you mean 'coolant_temp_c'"),
        ("readings: {coolant_temp_c: 90}, alarms: [coolant_overhet]", "did you mean 'coolant_overheat'"),
        ("readings: {motor_current_a: [1, 2]}, alarms: []", "one for each of 6"),
        ("readings: {coolant_temp_c: 90}, limits: {coolant_max: 1}, alarms: []", "unknown limit"),
        ("readings: {coolant_temp_c: 90}, noise: {oil_temp_c: 1}, alarms: []", "noise but no readings"),
    ],
)
def test_a_failing_or_faulty_case_says_where_and_why(tmp_path, case, message):
    result = run_case(tmp_path, case)
    assert result.exit_code == 1
    assert "cases.yaml:3" in result.output
    assert message in result.output


@pytest.fixture(scope="module")
def depot(tmp_path_factory):
    """Coolant at 101 °C, in history; a day later at 106 °C, still in the ledger."""
    with LocalDepot(tmp_path_factory.mktemp("depot")) as depot:
        time_s = np.arange(600)
        for start_ms, peak in ((MIDNIGHT, 101), (MIDNIGHT + 86_400_000, 106)):
            depot.settle()
            columns = {"coolant_temp_c": np.where(abs(time_s - 300) < 60, peak, 85), "insulation_kohm": 450}
            reports = [CodeReport(start_ms, "control", (ActiveCode("227"),))]
            depot.add(Batch.from_columns(start_ms + 1000 * time_s, columns, reports))
        yield depot


def test_a_lower_limit_shows_what_it_adds_and_changes_nothing(depot):
    before = depot.alarms()
    result = run("backtest", "-c", depot.config_path, "--limit", "coolant_max_c=100", *PERIOD, "--json")
    found = json.loads(result.stdout)
    (row,) = (row for row in found["alarms"] if row["code"] == "LW-101")
    assert (found["samples"], row["present"], row["changed"], row["dropped"]) == (2400, 1, 2, [])
    assert [each["start"] for each in row["added"]] == ["2026-03-02T00:04:01Z"]
    assert depot.alarms() == before


def test_a_rule_file_shows_what_it_drops(depot, tmp_path):
    (tmp_path / "new.yaml").write_text("limits:\n  coolant_max_c: {default: 108}\n")
    text = run("backtest", "-c", depot.config_path, "--rules", tmp_path / "new.yaml", *PERIOD).stdout
    assert "0 new, 1 gone" in text
    assert "- 2026-03-03T00:04:01Z  Coolant is at 106.0" in text


def test_stored_codes_suppress_in_a_backtest_too(depot):
    result = run("backtest", "-c", depot.config_path, "--limit", "insulation_min_kohm=500", *PERIOD)
    assert "0 new, 0 gone" in result.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "name a change"),
        ("--limit coolant_max_c=nan", "write it like"),
        ("--limit coolant_max=9", "did you mean 'coolant_max_c'"),
        ("--limit coolant_max_c=9 --unit u2", "unknown unit"),
        ("--limit coolant_max_c=9 --class cme3m", "no unit"),
        ("--limit coolant_max_c=9 --to 2020-01-01", "no samples are stored"),
        ("--limit coolant_max_c=9 --from 2021-01-01 --to 2020-01-01", "must lie before"),
    ],
)
def test_a_backtest_that_cannot_run_says_why(depot, options, message):
    result = run("backtest", "-c", depot.config_path, *options.split())
    assert result.exit_code == 1
    assert message in result.stderr
