import re

from locowatch.collector.intake import Message
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, Batch, CodeReport
from locowatch.wire.messages import Status
from tests.support.web import client_for


def board_row(client, unit):
    [row] = re.findall(rf'<tr id="unit-{unit}".*?</tr>', client.get("/").text, re.DOTALL)
    return " ".join(re.sub(r"<[^>]*>", " ", row).split())


def test_only_a_unit_with_current_data_may_run(depot, client):
    assert board_row(client, "well").startswith("May run")
    assert "25 %" in board_row(client, "well")
    assert board_row(client, "unheard").startswith("No data yet")
    depot.now_ms += 600_000
    assert board_row(client, "well").startswith("Old data")
    assert board_row(client, "hot").startswith("Stop")
    assert board_row(client, "hot").endswith("10 min old")


def test_a_unit_whose_backlog_is_not_diagnosed_is_not_shown_as_fine(depot, client):
    status = Status(spool_batches=900, latest_ms=depot.now_ms, latest={"speed_kmh": 40})
    depot.send(Message("status", status.encode()), unit="log")
    assert board_row(client, "log").startswith("Catching up")
    assert "backlog" in client.get("/locomotives/log").text


def test_times_are_in_the_zone_of_the_units_depot(depot, client):
    assert ">2026-03-02 13:50:00<" in client.get("/alarms").text
    depots = [{"id": "west"}, {"id": "east", "timezone": "Asia/Tokyo"}]
    depot.configure(depots=depots, units=[{"id": "hot", "class": "cme3m", "depot": "east"}])
    assert ">2026-03-02 20:50:00<" in client.get("/alarms").text
    assert 'data-zone="Asia/Tokyo"' in client.get("/locomotives/hot").text


def test_empty_pages_say_what_to_do(depot, client):
    assert "locowatch edge" in client.get("/locomotives/unheard").text
    assert "No alarm matches" in client.get("/alarms?unit=well&severity=").text
    depot.configure(units=[])
    assert "locowatch unit add" in client.get("/").text


def test_a_long_list_of_alarms_is_paged_and_keeps_its_filters(depot, client):
    codes = tuple(ActiveCode(str(code)) for code in range(9000, 9055))
    times = [depot.now_ms + 1000 * second for second in range(30)]
    depot.add(
        Batch.from_columns(times, {"speed_kmh": 0}, [CodeReport(times[0], CONTROL_SOURCE, codes)]), "well"
    )
    assert 'href="?unit=well&amp;offset=50"' in client.get("/alarms?unit=well").text
    assert client.get("/alarms?unit=well&offset=50").text.count('<tr id="alarm-') == 5


def test_a_problem_of_the_server_shows_on_every_page(depot):
    client = client_for(depot, health=lambda: {"broker": "it refuses the password", "history": None})
    assert all("it refuses the password" in client.get(path).text for path in ("/", "/alarms"))
