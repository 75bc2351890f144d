import re

from locowatch.collector.intake import Message
from locowatch.wire.messages import Status
from tests.support.web import client_for


def gauges(client):
    return {
        name: float(value)
        for name, value in re.findall(r"(?m)^locowatch_(\S+) (\S+)", client.get("/metrics").text)
    }


def test_history_lag_grows_until_the_samples_are_written(depot, client):
    depot.now_ms += 900_000
    state = client.get("/api/v1/system").json()
    assert (state["history_lag_s"], state["pending_samples"]) == (900, 800 + 1800 + 600 + 120)
    assert "stat warning" in client.get("/system").text
    depot.settle()
    state = client.get("/api/v1/system").json()
    assert (state["history_lag_s"], state["pending_samples"], state["stale_periods"]) == (0, 0, 0)


def test_the_page_puts_a_failed_source_first_and_tells_every_problem(depot):
    source = {"name": "<gps>", "type": "nmea", "state": "down", "problem": "no such device"}
    depot.send(
        Message("status", Status(spool_batches=7, spool_bytes=2500, sources=[source]).encode()), unit="well"
    )
    depot.send(Message("data", b"junk"), unit="fan")
    client = client_for(depot, health=lambda: {"broker": "it refuses the password"})
    page = client.get("/system").text
    assert re.findall(r'id="link-(\w+)"', page)[0] == "well"
    for text in ("&lt;gps&gt;", "no such device", "7 batches, 3 kB", "not a Locowatch data message"):
        assert text in page
    state = client.get("/api/v1/system").json()
    assert (state["parts"], state["quarantined"], state["spool_batches"]) == (
        {"broker": "it refuses the password"},
        1,
        7,
    )
    assert client.get("/api/v1/locomotives/well").json()["sources"][0]["state"] == "down"


def test_channels_are_listed_without_their_addresses(depot, client):
    assert "Nobody is told" in client.get("/system").text
    depot.configure(notifications={"channels": [{"id": "fitters", "url": "json://me:hush@127.0.0.1:9/"}]})
    page = client.get("/system").text
    assert "fitters" in page and "Not used yet" in page and "hush" not in page


def test_metrics_count_the_fleet_and_name_no_unit(depot):
    found = gauges(client_for(depot, token=None))
    assert [found[f'units{{freshness="{name}"}}'] for name in ("live", "stale", "never")] == [3, 1, 1]
    assert [found[f'active_alarms{{severity="{name}"}}'] for name in ("advisory", "critical")] == [0, 2]
    assert (found["history_pending_samples"], found["failing_channels"]) == (3320, 0)
    assert len(found) == 10
