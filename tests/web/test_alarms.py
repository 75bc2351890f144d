import pytest

from locowatch.jobs import freeze_frames
from locowatch.web import auth
from tests.support.alarms import run_job

MARKUP = '=1+1 <b onclick="x">"bold"</b>'


def listed(client, **params):
    return client.get("/api/v1/alarms", params=params).json()["items"]


@pytest.fixture
def hot(client):
    return f"/api/v1/alarms/{listed(client, unit='hot')[0]['id']}"


def sign_in_as(client, name, role):
    client.app.dependency_overrides[auth.identify] = lambda: auth.Principal(name, role)


def test_every_action_is_in_the_trail_under_the_principals_name(client, hot):
    sign_in_as(client, "Ona", auth.Role.TECHNICIAN)
    steps = [
        ("acknowledge", None, "acknowledged"),
        ("assign", {"assignee": "Night shift"}, "acknowledged"),
        ("shelve", {"hours": 2, "reason": "Load test"}, "shelved"),
        ("out_of_service", {"reason": "Sensor removed"}, "out_of_service"),
        ("restore", None, "unacknowledged"),
        ("close", {"cause": MARKUP}, "closed"),
        ("comment", {"text": "Done"}, "closed"),
    ]
    for action, body, state in steps:
        assert client.post(f"{hot}/{action}", json=body).json()["state"] == state
    trail = client.get(f"{hot}/trail").json()["items"][::-1]
    assert [(each["actor"], each["action"]) for each in trail] == [("Ona", step[0]) for step in steps]
    assert (trail[2]["until"], client.get(hot).json()["cause"]) == ("2026-03-02T14:00:00Z", MARKUP)
    for path in (hot.removeprefix("/api/v1"), "/alarms?state=closed"):
        assert "=1+1 &lt;b onclick" in client.get(path).text
        assert "<b onclick" not in client.get(path).text


def test_a_viewer_can_neither_act_nor_see_the_forms(client, hot):
    sign_in_as(client, "guest", auth.Role.VIEWER)
    page = hot.removeprefix("/api/v1")
    for path in (f"{hot}/acknowledge", f"{page}/acknowledge", "/alarms/acknowledge"):
        assert client.post(path).status_code == 403
    assert all('method="post" action="/alarms' not in client.get(path).text for path in (page, "/alarms"))


def test_refusals_name_their_cause(client, hot):
    for action, body, status, words in [
        ("restore", None, 409, "is unacknowledged"),
        ("shelve", {"hours": 1}, 422, "reason"),
        ("shelve", {"hours": 1e300, "reason": "x"}, 422, "168 hours"),
        ("close", {"cause": " "}, 422, "cause"),
    ]:
        response = client.post(f"{hot}/{action}", json=body)
        assert (response.status_code, words in response.json()["detail"]) == (status, True)


@pytest.mark.parametrize(
    ("action", "body"),
    [("shelve", {"hours": 1, "reason": "x"}), ("out_of_service", {"reason": "x"}), ("close", {"cause": "x"})],
)
def test_no_action_lets_an_unsafe_locomotive_run(client, hot, action, body):
    assert client.post(f"{hot}/{action}", json=body).status_code == 200
    assert client.get("/api/v1/locomotives/hot").json()["verdict"] == "stop"
    assert "still counts towards" in client.get(hot.removeprefix("/api/v1")).text


def test_the_queue_has_the_worst_first_and_the_shelved_last(client, hot):
    def codes(**params):
        return [alarm["code"] for alarm in listed(client, **params)]

    assert codes(open=True) == ["LW-101", "846", "227"]
    client.post(f"{hot}/shelve", json={"hours": 1, "reason": "x"})
    client.post(f"{hot}/assign", json={"assignee": "Jonas"})
    assert codes(open=True) == ["846", "227", "LW-101"]
    assert codes(state=["shelved", "cleared_unacknowledged"]) == ["227", "LW-101"]
    assert (codes(assignee="Jonas"), codes(code="846"), codes(depot="elsewhere")) == (["LW-101"], ["846"], [])


def test_a_unit_that_leaves_the_fleet_leaves_the_queue_and_comes_back_as_it_was(depot, client, hot):
    client.post(f"{hot}/out_of_service", json={"reason": "Sensor removed"})
    before, fleet = listed(client, open=True), depot.site
    depot.configure(units=[{"id": "fan", "class": "tem-tmh"}])
    for present in ("open", "active"):
        assert {alarm["unit"] for alarm in listed(client, **{present: True})} == {"fan"}
    page = client.get("/alarms?state=out_of_service").text
    assert all(words in page for words in ("2 open", "0 out of service", "No alarm matches"))
    assert "LW-101" in client.get("/alarms?state=all").text
    assert "no longer in the fleet" in client.get(hot.removeprefix("/api/v1")).text
    depot.site = fleet
    assert listed(client, open=True) == before
    assert "LW-101" in client.get("/alarms?state=out_of_service").text


def test_acknowledging_from_the_queue_passes_over_those_dealt_with_and_keeps_the_filters(client, hot):
    client.post(f"{hot}/acknowledge")
    form = {"id": [alarm["id"] for alarm in listed(client)], "filters": "severity=critical"}
    assert client.post("/alarms/acknowledge", data=form).headers["location"] == "/alarms?severity=critical"
    assert [alarm["state"] for alarm in listed(client)] == ["acknowledged", "cleared", "acknowledged"]
    assert client.get(f"{hot}/trail").json()["total"] == 1


def test_the_freeze_frame_leads_with_the_rules_signal(depot, client, hot):
    run_job(depot, freeze_frames)
    frame = client.get(f"{hot}/freeze-frame").json()
    assert (frame["about"][0], frame["complete"], frame["start"]) == (
        "coolant_temp_c",
        True,
        "2026-03-02T11:49:00Z",
    )
    assert frame["signals"].keys() == {"coolant_temp_c", "engine_speed_rpm", "engine_hours_h"}
    assert (frame["time"][-1], frame["signals"]["coolant_temp_c"][0]) == (frame["end"], 108)
    [occurrence] = client.get(f"{hot}/occurrences").json()["items"]
    assert (occurrence["origin"], occurrence["start"]) == ("rules", "2026-03-02T11:50:00Z")


def test_statistics(client):
    figures = client.get("/api/v1/alarm-statistics?days=2").json()
    assert (figures["start"], figures["days"]) == ("2026-02-28T22:00:00Z", {"2026-03-01": 0, "2026-03-02": 3})
    assert (figures["most_in_ten_minutes"], figures["per_hour"]) == (3, pytest.approx(3 / 38))
    assert [each["code"] for each in client.get("/api/v1/alarm-statistics?unit=fan").json()["codes"]] == [
        "227",
        "846",
    ]
    assert "<title>2026-03-02: 3</title>" in client.get("/alarms/statistics").text
    assert "No alarm began" in client.get("/alarms/statistics?unit=well").text


def test_a_unit_lists_the_rules_that_it_lacks_signals_for(client):
    def inactive(unit):
        return {
            rule["name"]
            for rule in client.get(f"/api/v1/locomotives/{unit}/rules?active=false&limit=1000").json()[
                "items"
            ]
        }

    assert "coolant_overheat" in inactive("well") - inactive("hot")
