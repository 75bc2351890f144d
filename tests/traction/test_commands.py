import json

import pytest

from locowatch.frames.table import open_table
from tests.support.commands import locowatch
from tests.support.depot import LocalDepot
from tests.support.traction import pulling


def run(*words):
    return locowatch("traction", *words)


def answer(*words):
    result = run(*words, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.parametrize("name", ["hz1141", "TEP-70M", "2m62m", "tem-tmh", "tem-lth", "cme3m"])
def test_every_class_is_rated_with_no_config(name):
    found = answer("rating", "--class", name, "--train", "heavy-freight")
    assert set(found["rows"][0]) == {"gradient_permille", "speed_kmh", "mass_t"}
    assert found["about"]["basis"] == ("published" if name == "hz1141" else "derived")
    for topic in ("effort", "rating", "stall", "demand"):
        assert "approved load tables" in run(topic, "--class", name).stdout


def test_a_unit_is_taken_as_measured_with_the_config_s_trains(tmp_path):
    trains = {"tanks": {"name": "Tank wagons", "resistance": {"a": 2, "c": 0.03}}}
    with LocalDepot(tmp_path, traction={"trains": trains}) as depot:
        depot.add(pulling(2040))
    unit = "-c", depot.config_path, "--unit", "u1"
    rows = answer("rating", *unit, "--train", "tanks")["rows"]
    mass = next(row["mass_t"] for row in rows if (row["gradient_permille"], row["speed_kmh"]) == (5, 100))
    assert mass == pytest.approx((100 * 0.85 * 167 * 46 / 100 - 133 * 11) / 10, abs=0.1)
    assert "85 % of its class" in run("effort", *unit).stdout
    assert "Load profile: u1" in run("demand", *unit).stdout


def test_a_unit_that_must_stop_is_rated_with_a_warning(tmp_path):
    with LocalDepot(tmp_path) as depot:
        depot.add(pulling(2400, oil_pressure_kpa=92))
    found = answer("rating", "-c", depot.config_path, "--unit", "u1")
    assert "must not work trains now" in found["about"]["warnings"][0]


def test_a_class_file_gives_a_published_curve(tmp_path):
    path = tmp_path / "own.yaml"
    curve = "effort_curves: {continuous: {source: Passport, points: %s}}"
    path.write_text("id: own\nextends: tem-tmh\n" + curve % "[[10, 250], [50, 50]]")
    found = answer("effort", "--class", path)
    assert (found["class_curve"], len(found["points"]), found["points"][30]["class_kn"]) == (
        "published",
        51,
        150,
    )
    assert "cuts the published curve" in run("rating", "--class", path, "--adhesion", "poor").stdout
    path.write_text("id: own\nextends: tem-tmh\n" + curve % "[[50, 250], [10, 50]]")
    assert "speeds must rise" in run("effort", "--class", path).stderr


def test_a_table_is_written_and_a_line_is_read(tmp_path):
    assert run("rating", "--class", "hz1141", "-o", tmp_path / "t.xlsx").exit_code == 0
    table = open_table(tmp_path / "t.xlsx", ["Gradient", "40 km/h"])
    assert next(iter(table)).text(table.require("40 km/h"))[4] == "2874"
    (tmp_path / "line.csv").write_text("length,gradient\n2000,1\n3000,8.1\n")
    assert answer("demand", "--class", "2m62m", "--line", tmp_path / "line.csv")["gradient_permille"] == 8.1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("rating", "--class or --unit"),
        ("rating --unit u1", "-c FILE"),
        ("rating --class hz114", "did you mean 'hz1141'"),
        ("rating --class generic", "mass_t"),
        ("rating --class hz1141 --train freight", "heavy-freight"),
        ("rating --class hz1141 --regime hourly", "no regime"),
        ("rating --class hz1141 --heating", "no train heating"),
        ("stall --class 2m62m --mass-t nan", "mass_t"),
        ("stall --class 2m62m --speed-kmh 120", "at most 100"),
        ("demand --class 2m62m --line nowhere.csv", "nowhere.csv"),
    ],
)
def test_bad_input_names_its_cause(words, cause):
    result = run(*words.split())
    assert result.exit_code != 0
    assert cause in result.stderr
