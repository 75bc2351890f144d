import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client import CollectorRegistry, Counter
from sqlalchemy import insert

from locowatch.collector.intake import Message
from locowatch.model.batch import Batch
from locowatch.store.history.base import HistoryUnavailableError
from locowatch.store.schema import gaps, metadata
from locowatch.web.app import openapi_document
from locowatch.wire.messages import Status
from tests.support.depot import sqlite_only
from tests.support.web import client_for

SERIES = "/api/v1/locomotives/well/series"


def items(client, path, **params):
    response = client.get(f"/api/v1/{path}", params=params)
    assert response.status_code == 200, response.text
    return response.json()["items"]


def test_locomotives_come_worst_first_and_the_unheard_has_no_verdict(client):
    assert [(each["id"], each["verdict"], each["freshness"]) for each in items(client, "locomotives")] == [
        ("hot", "stop", "live"),
        ("fan", "depot", "live"),
        ("log", "run", "stale"),
        ("unheard", None, "never"),
        ("well", "run", "live"),
    ]


def test_a_locomotive_has_its_values_spool_and_rejected_counts(depot, client):
    depot.send(Message("status", Status(spool_batches=7, spool_bytes=900).encode()), unit="well")
    found = client.get("/api/v1/locomotives/well").json()
    assert (found["class"], found["depot"], found["link"], found["data_age_s"]) == ("tep70m", "main", "up", 1)
    assert found["latest"]["fuel_level_l"] == {"time": "2026-03-02T11:59:59Z", "value": 1000}
    assert found["spool"] == {"batches": 7, "bytes": 900, "oldest": None}
    assert found["rejected"] == {"error": 3}


def test_a_clock_that_runs_ahead_does_not_keep_a_silent_unit_live(depot, client):
    status = Status(latest_ms=depot.now_ms + 1_800_000, latest={"speed_kmh": 5})
    depot.send(Message("status", status.encode()), unit="well")
    depot.now_ms += 600_000
    assert client.get("/api/v1/locomotives/well").json()["freshness"] == "stale"


def test_pages_add_up_to_the_whole(client):
    pages = [client.get(f"/api/v1/locomotives?limit=2&offset={offset}").json() for offset in (0, 2, 4, 6)]
    assert [each for page in pages for each in page["items"]] == items(client, "locomotives", limit=1000)
    assert {page["total"] for page in pages} == {5}


@pytest.mark.parametrize(
    ("params", "codes"),
    [
        ({}, ["846", "227", "LW-101"]),
        ({"active": True}, ["LW-101", "846"]),
        ({"active": False}, ["227"]),
        ({"unit": "hot"}, ["LW-101"]),
        ({"unit": "nobody"}, []),
        ({"severity": "advisory"}, []),
        ({"start": "2026-03-02T11:58:00Z"}, ["846", "LW-101"]),
        ({"end": "2026-03-02T13:52:00+02:00"}, ["227", "LW-101"]),
        ({"limit": 1, "offset": 1}, ["227"]),
    ],
)
def test_alarm_filters(client, params, codes):
    assert [alarm["code"] for alarm in items(client, "alarms", **params)] == codes


def test_an_alarm_has_evidence_and_advice_even_once_its_unit_is_gone(depot, client):
    [listed] = items(client, "alarms", unit="hot")
    depot.configure()
    alarm = client.get(f"/api/v1/alarms/{listed['id']}").json()
    assert alarm.pop("advice")["checks"]
    assert alarm == listed
    assert (alarm["name"], alarm["end"], alarm["engine_hours"]) == ("coolant_overheat", None, 5120)
    assert alarm["start"] == "2026-03-02T11:50:00Z"
    assert "108" in alarm["evidence"]
    assert client.get(f"/alarms/{listed['id']}").status_code == 200


def test_a_series_keeps_its_peak_and_its_gap_before_and_after_reaching_history(depot, client):
    params = {"signals": "engine_speed_rpm,speed_kmh", "start": "2026-03-02T11:50:00Z", "points": 10}
    answer = client.get(SERIES, params=params).json()
    speed = answer["signals"]["engine_speed_rpm"]
    assert answer["step_ms"] == 60_000
    assert [time[14:16] for time in speed["time"]] == ["50", "51", "52", "53", "56", "57", "58", "59"]
    assert (speed["min"][1], speed["mean"][1], speed["max"][1]) == (900, 910, 1500)
    assert sum(speed["count"]) == 400
    assert answer["signals"]["speed_kmh"]["time"] == []
    depot.settle()
    assert client.get(SERIES, params=params).json() == answer


def test_gaps_are_those_of_the_unit_and_the_period(depot, client):
    gap = {"kind": "lost", "start_ms": 1000, "end_ms": 5000, "rows": 5, "reason": "the spool was full"}
    with depot.ledger.write() as tx:
        tx.execute(insert(gaps), [gap | {"unit": "well"}, gap | {"unit": "hot"}])
    [found] = items(client, "locomotives/well/gaps")
    assert (found["end"], found["reason"]) == ("1970-01-01T00:00:05Z", "the spool was full")
    assert items(client, "locomotives/well/gaps", start="2026-01-01") == []
    assert "the spool was full" in client.get("/locomotives/well").text


def test_quarantine_gives_the_reason(depot, client):
    depot.send(Message("data", b"\xff\x00junk"), unit="well")
    [entry] = items(client, "quarantine")
    assert (entry["unit"], entry["kind"], entry["payload_hex"]) == ("well", "malformed", "ff006a756e6b")
    assert "LW" in entry["reason"]


def test_signals_include_the_fleets_own(depot, client):
    depot.configure(signals={"sand_pct": {"label": "Sand", "unit": "%"}})
    depot.add(Batch.from_columns([depot.now_ms], {"sand_pct": 40, "undeclared": 1.5}))
    assert items(client, "signals", limit=1000)[-1]["id"] == "sand_pct"
    assert all(text in client.get("/locomotives/u1").text for text in ("Sand", "undeclared"))


def test_bad_parameters_name_their_cause(client):
    many = ",".join(f"s{number}" for number in range(101))
    for path, status, cause in [
        ("alarms?limit=1001", 422, "limit"),
        ("alarms?offset=99999999999999999999", 422, "offset"),
        ("alarms?severity=dire", 422, "severity"),
        ("alarms?start=yesterday", 422, "start"),
        ("alarms?end=0001-01-01", 422, "1970"),
        ("alarms?start=2026-01-02&end=2026-01-01", 422, "before"),
        ("alarms/%00", 404, "no alarm"),
        ("locomotives/nobody", 404, "registered"),
        ("locomotives/well/series", 422, "signals"),
        ("locomotives/well/series?signals=a%22b", 422, "not a signal name"),
        (f"locomotives/well/series?signals={many}", 422, "at most 100"),
        ("locomotives/well/series?signals=a&start=2020-01-01", 422, "400 days"),
        ("locomotives/well/series?signals=a&start=2100-01-01", 422, "before"),
    ]:
        response = client.get(f"/api/v1/{path}")
        assert (response.status_code, cause in response.json()["detail"]) == (status, True), path


def test_no_parameter_causes_a_server_error(client):
    names = st.sampled_from(
        ["start", "end", "points", "unit", "limit", "offset", "active", "state", "next", "key"]
    )
    values = st.text(max_size=12) | st.integers().map(str) | st.datetimes().map(str)

    @given(st.dictionaries(names, values, max_size=2))
    def ask(params):
        for path in (SERIES, "/api/v1/alarms", "/alarms", "/sign-in"):
            assert client.get(path, params={"signals": "speed_kmh"} | params).status_code < 500

    ask()


def test_history_down_is_a_503_and_the_rest_works(depot, client, monkeypatch):
    def down(*_):
        raise HistoryUnavailableError("InfluxDB does not answer")

    monkeypatch.setattr(depot.history, "series", down)
    response = client.get(SERIES, params={"signals": "speed_kmh"})
    assert response.status_code == 503
    assert "InfluxDB does not answer" in response.json()["detail"]
    assert client.get("/locomotives/well").status_code == 200


@sqlite_only
def test_ledger_down_is_a_503_everywhere(depot, client):
    with depot.ledger.write() as tx:
        metadata.drop_all(tx)
    for path in ("/api/v1/locomotives", "/api/v1/alarms", "/", "/healthz"):
        response = client.get(path)
        assert (response.status_code, "ledger" in response.text) == (503, True)


def test_monitoring_is_open_and_tells_no_details(depot):
    metrics = CollectorRegistry()
    Counter("batches", "Batches stored.", registry=metrics).inc(2)
    parts = {"broker": None, "history": "http://user:secret@host refused"}
    client = client_for(depot, token=None, health=lambda: parts, metrics=metrics)
    response = client.get("/healthz")
    assert response.status_code == 200
    assert response.json() == {
        "status": "degraded",
        "parts": {"ledger": True, "broker": True, "history": False},
    }
    assert "batches_total 2.0" in client.get("/metrics").text
    assert "secret" not in client.get("/sign-in").text


def test_the_served_contract_is_the_published_one(depot):
    client = client_for(depot, token=None)
    assert client.get("/openapi.json").json() == openapi_document()
    assert client.get("/docs").status_code == 404
