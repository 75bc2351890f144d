import html
import re

from locowatch.model.batch import Batch
from locowatch.model.profiles import find_profile
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive
from locowatch.web import machine
from locowatch.web.board import unit_standing


def machine_of(client, depot, unit_id):
    unit, site = depot.site.fleet.units[unit_id], depot.site
    standing = unit_standing(client.app.state.backend, unit)
    return machine.machine_of(standing, site.fleet.catalogue, site.rulebook.limits(unit.profile))


def test_the_layout_names_only_rules_and_limits_that_exist(depot):
    book = depot.site.rulebook
    for watched in machine._WATCHED.values():
        assert set(watched.rules.split()) <= book.rules.keys()
        assert {*watched.high.split(), *watched.low.split()} <= book.limit_notes.keys()


def test_the_faulty_motor_alone_is_marked(depot, client):
    fault = Fault("motor_open_circuit", depot.now_ms, component="motor4")
    locomotive = Locomotive(find_profile("tep70m"), start_ms=depot.now_ms, faults=[fault], roster="busy")
    depot.add(locomotive.run(1800), "well")
    found = machine_of(client, depot, "well")
    assert [number for number, alarm in found.motors.alarms.items() if alarm] == [4]
    marked = [each.name for _, cells in found.motors.rows for each in cells.values() if each.alarm]
    assert marked == ["motor4_current_a"]
    assert not any(part.alarm for part in found.parts.values())
    assert "Motor 4: " in client.get("/locomotives/well").text


def test_a_value_shows_the_units_own_limit_and_its_alarm(depot, client):
    depot.configure(units=[{"id": "hot", "class": "cme3m", "limits": {"coolant_max_c": 99.5}}])
    engine = machine_of(client, depot, "hot").parts["engine"]
    assert [(each.name, each.limit) for each in engine.values if each.alarm] == [
        ("coolant_temp_c", "max 99.5")
    ]
    assert engine.alarm["name"] == "coolant_overheat"


def test_a_plain_engine_with_signals_of_its_own_has_no_empty_parts(depot, client):
    depot.configure(units=[{"id": "new", "class": "generic"}], signals={"blade_pct": {"label": "<Blade>"}})
    readings = {"engine_speed_rpm": 900, "blade_pct": 40, "undeclared": 1}
    depot.add(Batch.from_columns([depot.now_ms], readings, rejected={"oil_temp_c: not available": 9}), "new")
    page = client.get("/locomotives/new").text
    assert re.findall(r'id="part-(\w+)"', page) == ["engine", "other"]
    assert "&lt;Blade&gt;" in page and "<Blade>" not in page
    assert "which is normal: Oil temperature" in page and "Refused" not in page
    assert depot.site.rulebook.rules["motor_overheat"].title in page


def test_the_characteristic_counts_samples_that_have_both_readings(depot, client):
    readings = {"generator_current_a": [3010, 2990, 1000, 500], "generator_voltage_v": [601, 599, 300, None]}
    depot.add(Batch.from_columns([depot.now_ms + n for n in range(4)], readings), "well")
    depot.now_ms += 1000
    found = client.get("/api/v1/locomotives/well/characteristic").json()
    assert found["cells"] == [[1000, 300, 1], [3000, 600, 2]]
    assert (found["power_kw"], found["max_current_a"], found["max_voltage_v"]) == (2400, 6600, 800)
    assert client.get("/api/v1/locomotives/log/characteristic").json()["power_kw"] is None


def test_each_link_to_more_on_a_unit_leads_to_a_page(client):
    for unit in ("well", "log"):
        [links] = re.findall(
            r'<nav class="links".*?</nav>', client.get(f"/locomotives/{unit}").text, re.DOTALL
        )
        paths = [html.unescape(each) for each in re.findall(r'href="(/.*?)"', links)]
        assert {client.get(path).status_code for path in paths} == {200}


def test_each_page_of_a_unit_leads_to_all_the_others(client):
    def links(path):
        response = client.get(path)
        assert response.status_code == 200, path
        nav = re.search(r'(?s)<nav class="links".*?</nav>', response.text)[0]
        assert nav.count("aria-current") == 1
        return [html.unescape(each) for each in re.findall(r'href="([^"]+)"', nav)]

    paths = links("/locomotives/well")
    assert len(paths) == 7
    assert all(links(path) == paths for path in paths)
