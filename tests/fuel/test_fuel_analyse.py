import json
import re

import pytest

from locowatch.model.times import MINUTE_MS, format_iso
from tests.support.commands import locowatch
from tests.support.depot import MIDNIGHT
from tests.support.needs import ROOT, recording


def analyse(*arguments):
    return locowatch("fuel", "analyse", *arguments)


@pytest.fixture
def table(tmp_path):
    """An hour of idling at 12 l/h, with 40 % of a 2,000 l tank filled from minute 20 to 30."""
    rows = [
        f"{format_iso(MIDNIGHT + n * MINUTE_MS)},{30 + 4 * min(max(n - 20, 0), 10) - n / 100},12,600,0"
        for n in range(61)
    ]
    path = tmp_path / "tank.csv"
    path.write_text("\n".join(["time,fuel_level_pct,fuel_rate_lph,engine_speed_rpm,speed_kmh", *rows]))
    return path


def test_the_account_as_json(table):
    report = json.loads(analyse(table, "--class", "generic", "--tank-l", 2000, "--json").stdout)
    expected = {
        "consumed_l": 12,
        "idle_l": 12,
        "idle_hours": 1,
        "engine_hours": 1,
        "distance_km": 0,
        "coverage": 1,
    }
    assert {key: report[key] for key in expected} == pytest.approx(expected)
    assert (report["method"], report["unexplained_l"]) == ("rate", pytest.approx(0, abs=0.1))
    (event,) = report["events"]
    assert (event["kind"], event["litres"]) == ("refuel", pytest.approx(800, abs=0.1))
    assert "2026-03-02T00:18" < event["start"] < "2026-03-02T00:21"
    assert event["end"] == "2026-03-02T00:30:00Z"


def test_the_account_as_text_with_a_calibration_table(table, tmp_path):
    (tmp_path / "tank.yaml").write_text("calibration: [[0, 0], [100, 1000]]")
    text = analyse(table, "--class", "generic", "--tank", tmp_path / "tank.yaml").stdout
    assert "Burnt 12.0 l (10.1 kg) by the fuel rate" in text
    assert re.search(r"Refuel      40\d l  2026-03-02 00:", text)


def test_per_cent_of_an_unknown_tank_is_not_guessed_at(table):
    result = analyse(table, "--class", "generic", "--json")
    assert "--tank-l" in result.stderr
    assert json.loads(result.stdout)["opening_l"] is None


@pytest.mark.parametrize("size", ["0", "-5", "nan", "inf"])
def test_a_senseless_tank_size_is_refused(table, size):
    result = analyse(table, "--class", "generic", "--tank-l", size)
    assert result.exit_code == 2 and "--tank-l" in result.stderr


def test_a_file_without_fuel_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("time,speed_kmh\n2026-03-02T00:00:00Z,5\n")
    result = analyse(tmp_path / "a.csv", "--class", "generic")
    assert result.exit_code == 1 and "no fuel readings" in result.stderr


@pytest.mark.parametrize("size", [100, 400, 5000])
def test_a_real_trucks_slosh_and_key_on_climb_are_no_events(size):
    mapping = ROOT / "examples" / "mappings" / "truck_tank.yaml"
    options = ["--class", "generic", "--tank-l", size, "--mapping", mapping, "--json"]
    report = json.loads(analyse(recording("fuel/truck_tank.csv"), *options).stdout)
    assert (report["events"], report["method"]) == ([], "level")
    assert report["consumed_l"] < 0.05 * size
