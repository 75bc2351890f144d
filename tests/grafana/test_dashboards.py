"""The JSON itself."""

import json
import re

import pytest
import yaml

from locowatch.grafana import DATA_SOURCE_UID
from locowatch.grafana.dashboards import dashboard_files, generated_dashboards
from locowatch.site import load_site
from tests.support.grafana import series_style
from tests.support.needs import ROOT

FILES = generated_dashboards()
each_dashboard = pytest.mark.parametrize("path", FILES)


def test_no_file_is_left_over():
    assert {f"dashboards/{path.name}" for path in (ROOT / "dashboards").iterdir()} == FILES.keys()


@each_dashboard
def test_it_has_what_the_sdk_leaves_out(path):
    dashboard = json.loads(FILES[path])
    panels = dashboard["panels"]
    assert len(dashboard["uid"]) <= 40
    assert [panel["id"] for panel in panels] == list(range(1, len(panels) + 1))
    variables = dashboard["templating"]["list"]
    assert [(each["name"], each["refresh"]) for each in variables] == [
        ("depot", 1),
        ("class", 1),
        ("unit", 1),
    ]
    for panel in panels:
        [target] = panel["targets"]
        assert target["refId"] == "A" and target["rawQuery"] is True
        assert target["resultFormat"] == ("time_series" if panel["type"] == "timeseries" else "table")
        assert target["datasource"] == panel["datasource"] == {"type": "influxdb", "uid": DATA_SOURCE_UID}
        assert panel["description"] and panel["fieldConfig"]["defaults"]["noValue"]


@each_dashboard
def test_panels_tile_the_grid(path):
    cells = [
        (at["x"] + x, at["y"] + y)
        for at in (panel["gridPos"] for panel in json.loads(FILES[path])["panels"])
        for x in range(at["w"])
        for y in range(at["h"])
    ]
    assert sorted(cells) == [(x, y) for x in range(24) for y in range(len(cells) // 24)]


@each_dashboard
def test_queries_use_nothing_that_influxdb_3_lacks(path):
    for query in re.findall(r'"query": "(.*)"', FILES[path]):
        assert query.startswith("SELECT") and not re.search(r"SLIMIT|SOFFSET|INTO|;", query)
        assert re.search(r"\$timeFilter|time >", query)


@each_dashboard
def test_links_lead_to_dashboards_that_exist(path):
    for uid in re.findall(r"/d/([\w-]+)", FILES[path]):
        assert f"dashboards/{uid}.json" in FILES


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "own.yaml").write_text("{id: tep70m-x, name: Own, extends: tep70m, limits: {motor_max_c: 155}}")
    config = {
        "web": {"public_url": "https://depot.example/"},
        "class_files": ["own.yaml"],
        "class_limits": {"2m62m": {"coolant_max_c": 96}},
        "units": [
            {"id": "1", "class": "2m62m", "limits": {"coolant_max_c": 91, "generator_trip_a": 5000}},
            {"id": "11", "class": "2m62m"},
            {"id": "2", "class": "tep70m-x"},
            {"id": "3", "class": "tep70m"},
            {"id": "4", "class": "generic"},
        ],
    }
    (folder / "fleet.yaml").write_text(yaml.safe_dump(config))
    return load_site(folder / "fleet.yaml")


def test_each_unit_is_drawn_against_the_limit_that_judges_it(site):
    drawn = {}
    for text in dashboard_files(site).values():
        for panel in json.loads(text)["panels"]:
            if not (named := re.search(r"the limit (\w+)", panel["description"])):
                continue
            for unit in site.fleet.units.values():
                style = series_style(panel, "Any", unit=unit.id, **{"class": unit.profile.id})
                value = drawn[unit.id, named[1]] = style["thresholds"]["steps"][1]["value"] if style else None
                assert value == pytest.approx(site.rulebook.limits(unit.profile).get(named[1]))
    assert all(value for (unit, _), value in drawn.items() if unit == "3")
    assert (drawn["1", "coolant_max_c"], drawn["11", "coolant_max_c"], drawn["2", "motor_max_c"]) == (
        91,
        96,
        155,
    )
    assert drawn["4", "generator_trip_a"] is None


def test_links_lead_to_the_fleets_console(site):
    for text in dashboard_files(site).values():
        assert set(re.findall(r"https?://[^/]+", text)) == {"https://depot.example"}
