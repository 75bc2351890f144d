"""The routes, pages and commands, as people use them."""

import json

import pytest
from click.testing import CliRunner

from locowatch.access.roles import Role
from locowatch.cli.main import cli
from tests.support.depot import LocalDepot
from tests.support.maintenance import day, did, run_days
from tests.support.web import client_for, token_for

API = "/api/v1/maintenance"
PAGES = [
    "/maintenance" + path for path in ("", "?state=unknown", "/units/u1", "/reliability", "/repair-plan")
]
UNITS = [
    {"id": "u1", "class": "tep70m"},
    *({"id": f"m{letter}", "class": "2m62m", "group": "2M62M-1"} for letter in "ab"),
]


def repair(**depot):
    shop = {"id": "main", "bays": 1, "repair_h": 16, "repair_cost": 1000} | depot
    return {
        "tasks": {"service": 1, "repair": 4},
        "lost_per_h": 40,
        "transfer_cost_per_h": 90,
        "depots": [shop],
    }


@pytest.fixture
def depot(tmp_path):
    with LocalDepot(tmp_path, now_ms=day(30), timezone="Europe/Vilnius", units=UNITS) as made:
        yield made


@pytest.fixture
def client(depot):
    return client_for(depot)


def test_empty_pages_say_what_to_configure(client):
    assert [client.get(page).status_code for page in PAGES] == [200] * len(PAGES)
    assert "maintenance.count_from" in client.get("/maintenance").text
    assert "engineering defaults" in client.get("/maintenance/units/u1").text
    assert "maintenance.repair" in client.get("/maintenance/repair-plan").text
    assert client.get(f"{API}/repair-plan").status_code == 409


def test_record_and_withdraw(depot, client):
    run_days(depot, range(30))
    body = {"task": "oil", "done": "2026-03-10T14:00", "done_by": "Shift 2", "note": "<b>10W-40</b>"}
    entry = client.post(f"{API}/units/u1/work", json=body).json()
    assert (entry["done"], entry["covers"]) == ("2026-03-10T12:00:00Z", ["oil", "inspection"])
    assert client.post(f"{API}/units/u1/work", json=body).json() == entry
    first = client.get(f"{API}/due?unit=u1").json()["items"][0]
    assert (first["id"], first["decided_by"], first["work_id"]) == ("inspection", "km", entry["id"])
    assert "&lt;b&gt;10W-40" in client.get("/maintenance/units/u1").text
    assert b"Oil and filters" in client.get(f"{API}/due?format=csv").content
    path = f"{API}/work/{entry['id']}/withdraw"
    assert [client.post(path, json={"reason": why}).status_code for why in (" ", "wrong", "again")] == [
        422,
        200,
        409,
    ]
    assert client.get(f"{API}/work").json()["items"][0]["withdrawn_reason"] == "wrong"
    assert client.get(f"{API}/due?state=unknown").json()["total"] == 15


def test_the_forms_with_their_blank_fields(depot, client):
    form = {"task": "oil", "done": "2026-03-10T14:00", "note": "", "down_h": "", "hour_meter_h": ""}
    assert client.post("/maintenance/units/u1/work", data=form).status_code == 303
    assert client.post("/maintenance/units/u1/work", data=form | {"down_h": "nan"}).status_code == 422
    assert client.post("/maintenance/work/1/withdraw", data={"reason": "slip"}).status_code == 303
    assert "slip" in client.get("/maintenance/units/u1").text
    assert client.get("/maintenance?state=&depot=&class=").status_code == 200
    viewer = client_for(depot, token_for(depot, Role.VIEWER))
    assert 'name="task"' not in viewer.get("/maintenance/units/u1").text
    assert viewer.post("/maintenance/units/u1/work", data=form).status_code == 403


def test_bad_input_is_refused(client):
    for change in (
        *({"done": text} for text in ("2100-01-01", "0001-01-01", "9999-12-31T23:59", "yesterday")),
        *({"note": text} for text in ("\0", "\ud800", "x" * 2001)),
        {"task": "oyl"},
        {"down_h": 1e300},
        {"hour_meter_h": -1},
    ):
        content, headers = json.dumps({"task": "oil"} | change), {"Content-Type": "application/json"}
        assert client.post(f"{API}/units/u1/work", content=content, headers=headers).status_code == 422, (
            change
        )
    for query in ("due?depot=x", "due?class=x", "due?unit=x", "due?state=x", "reliability?days=0"):
        assert client.get(f"{API}/{query}").status_code == 422, query
    assert client.post(f"{API}/work/{10**30}/withdraw", json={"reason": "x"}).status_code == 404
    assert client.get(f"{API}/work").json()["total"] == 0


def test_the_repair_plan_takes_what_is_due_and_keeps_sections_together(depot, client):
    depot.configure(units=UNITS, maintenance={"repair": repair()})
    did(depot, "repair", -1050, "ma")
    did(depot, "service", -320, "mb")
    did(depot, "repair", 0)
    report = client.get(f"{API}/repair-plan").json()
    [job] = report["plan"]["assignments"]
    assert (job["unit"], job["work"], job["costs"]["planned"]) == (
        "2M62M-1",
        "Repair (ma), Service (mb)",
        5000,
    )
    assert (job["costs"]["lost_in_repair"], report["unknown_units"]) == (5 * 16 * 80, 1)
    assert [client.get(page).status_code for page in PAGES] == [200] * len(PAGES)
    depot.configure(units=UNITS, maintenance={"repair": repair(hours_per_week=14)})
    assert "Main depot is short of 20.0 bay hours" in client.get("/maintenance/repair-plan").text


def test_the_commands(depot):
    def run(*arguments):
        return CliRunner().invoke(cli, ["maintenance", *arguments, "-c", str(depot.config_path)])

    done = run("record", "u1", "oil", "--at", "2020-01-05", "--by", "Shift 2", "--hour-meter", "120")
    assert done.stdout == "Recorded as entry 1: oil, inspection on u1.\n"
    assert "2020-02-19" in run("due", "--state", "overdue").stdout
    assert json.loads(run("due", "--json").stdout)["total"] == 15
    assert run("withdraw", "1", "--reason", "wrong unit").exit_code == 0
    assert "wrong unit" in run("log").stdout
    assert "Availability is" in run("reliability").stdout
    assert "did you mean 'oil'" in run("record", "u1", "oyl").stderr
    assert "no entry 7" in run("withdraw", "7", "--reason", "x").stderr
    assert "maintenance.repair" in run("repair-plan").stderr


def test_a_kept_list_follows_the_work_log_and_the_config_at_once(depot, client):
    def known():
        return 505 - client.get(f"{API}/due?state=unknown").json()["total"]

    units = [{"id": f"u{n}", "class": "tep70m"} for n in range(101)]
    depot.configure(units=units)
    assert known() == 0
    entry = did(depot, "oil", 3)
    assert known() == 2
    client.post(f"{API}/work/{entry}/withdraw", json={"reason": "slip"})
    assert known() == 0
    depot.configure(units=units, maintenance={"count_from": "2026-03-01"})
    assert known() == 505


def test_an_open_page_is_not_worked_out_again_and_again(client):
    for page in PAGES:
        assert "live.js" not in client.get(page).text
    assert "live.js" in client.get("/alarms").text
    refused = client.post("/maintenance/units/u1/work", data={"task": "no such task"})
    assert (refused.status_code, "<h1>" in refused.text, "live.js" in refused.text) == (422, True, False)
