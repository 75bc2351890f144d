"""Whatever happens, InfluxDB ends up with what the ledger has, once."""

import itertools

import numpy as np
import pytest
from sqlalchemy import delete, update

from locowatch.grafana.copy import ROUND_MS, copier
from locowatch.jobs import grafana_copy
from locowatch.model.batch import Batch
from locowatch.model.times import DAY_MS
from locowatch.store.history.base import HistoryUnavailableError
from locowatch.store.tables.alarms import alarms
from locowatch.store.tables.exports import export_queue
from locowatch.store.tables.fuel import fuel_events, fuel_hours
from tests.support.alarms import at, do, live, stretch, the_alarm
from tests.support.depot import MIDNIGHT, LocalDepot
from tests.support.fuel import put_event, put_hour
from tests.support.grafana import copy
from tests.support.influxdb import InfluxServer

DATABASES = (f"db{number}" for number in itertools.count())


class Depot(LocalDepot):
    def __init__(self, folder, influx):
        self.influx, self.database = influx, next(DATABASES)
        self.settings = {"history": {"influxdb": {"url": influx.url, "database": self.database}}}
        super().__init__(folder, at(0), **self.settings)
        # As on InfluxDB 3, nothing can be deleted.
        execute = self.history.server.execute
        self.history.server.execute = lambda text: execute(text) if text.startswith("CREATE") else 1 / 0

    def shown(self, measurement):
        return self.influx.query(f"SELECT * FROM {measurement} WHERE present = 1", self.database)

    def assert_converges(self):
        self.settle()
        copy(self)
        assert self.rows(export_queue) == []
        assert sorted(
            (row["time"], row["id"], row["state"], row["active"]) for row in self.shown("alarms")
        ) == sorted(
            (row.start_ms, row.id, row.state, row.end_ms is None)
            for row in self.rows(alarms)
            if row.state != "withdrawn"
        )
        assert sorted((row["unit"], row["time"], row["burnt_l"]) for row in self.shown("fuel_hours")) == [
            (row.unit, row.hour_ms, row.burnt_ml / 1000) for row in self.rows(fuel_hours)
        ]
        assert sorted((row["unit"], row["kind"], row["time"]) for row in self.shown("fuel_events")) == [
            (row.unit, row.kind, row.start_ms) for row in self.rows(fuel_events)
        ]

    def change(self, statement):
        with self.ledger.write() as tx:
            tx.execute(statement)


@pytest.fixture
def depot(influx, tmp_path):
    with Depot(tmp_path, influx) as depot:
        copy(depot)
        yield depot


def idling(start_s, stop_s):
    seconds = np.arange(start_s, stop_s, 10)
    readings = {"engine_speed_rpm": 600 + seconds % 7, "speed_kmh": 0, "fuel_rate_lph": 30}
    return Batch.from_columns(MIDNIGHT + 1000 * seconds, readings)


def test_an_alarms_life(depot):
    live(depot, 0, 60, (10, 100))
    depot.assert_converges()
    assert [row["id"] for row in depot.shown("active_alarms")] == [the_alarm(depot)["id"]]
    assert depot.shown("units")[0]["urgency"] == 2
    do(depot, "acknowledge")
    depot.assert_converges()
    live(depot, 60, 400, (10, 100))
    depot.assert_converges()
    assert depot.shown("alarms")[0]["end_ms"] == the_alarm(depot)["end_ms"]
    assert depot.shown("active_alarms") == [] and depot.shown("units")[0]["urgency"] == 0


def test_late_data_moves_an_alarm(depot):
    live(depot, 100, 400, (50, 200))
    depot.assert_converges()
    depot.add(stretch(0, 100, [(50, 200)]))
    copy(depot)
    assert depot.shown("units")[0]["data"] == "reworking"
    depot.assert_converges()
    assert [row["time"] for row in depot.shown("alarms")] == [at(50)]


def test_a_rework_withdraws_an_alarm(depot):
    depot.now_ms = at(400)
    seconds = np.arange(400)
    for coolant_c, expected in [(112, 1), (85, 0)]:
        readings = {"engine_speed_rpm": 1200 + seconds % 7, "coolant_temp_c": coolant_c + seconds % 2 / 10}
        depot.add(Batch.from_columns(MIDNIGHT + 1000 * seconds, readings))
        depot.assert_converges()
        assert len(depot.shown("alarms")) == len(depot.shown("active_alarms")) == expected


def test_late_data_changes_totals_and_moves_an_event(depot):
    depot.now_ms = at(20_000)
    depot.add(idling(3600, 7200))
    depot.add(
        Batch.from_columns(
            [at(s) for s in range(7200, 9000, 10)],
            {"engine_speed_rpm": 0, "speed_kmh": 0, "fuel_rate_lph": 0},
        )
    )
    depot.assert_converges()
    [before] = depot.shown("fuel_events")
    depot.add(idling(0, 3600))
    depot.assert_converges()
    [after] = depot.shown("fuel_events")
    assert after["time"] < before["time"]
    assert sum(row["burnt_l"] for row in depot.shown("fuel_hours")) == pytest.approx(60, abs=0.2)


def test_an_amount_that_is_no_longer_known_does_not_linger(depot):
    put_event(depot, "u1", "idle", "2026-03-02T01:00Z", 20, 9, latitude_deg=54.0, longitude_deg=25.0)
    copy(depot)
    depot.change(update(fuel_events).values(volume_ml=None, latitude_deg=None))
    copy(depot)
    [event] = depot.shown("fuel_events")
    assert (event["volume_l"], event["place"]) == (-1, "")


def test_a_unit_moves_leaves_and_passes_midnight(depot):
    put_hour(depot, "u1", "2026-03-02T01:00Z", 7)
    for step, place in enumerate(["north", "south", "north"]):
        units = [{"id": "u1", "class": "tep70m", "depot": place}, {"id": f"u{step + 2}", "class": "cme3m"}]
        depot.configure(depots=[{"id": "north"}, {"id": "south"}], units=units, **depot.settings)
        depot.now_ms += DAY_MS // 2
        depot.assert_converges()
        assert sorted((row["unit"], row["depot"]) for row in depot.shown("units")) == [
            ("u1", place),
            (f"u{step + 2}", "north"),
        ]


def test_the_past_is_copied_in_steps_and_said_to_be_incomplete(influx, tmp_path, monkeypatch):
    monkeypatch.setattr(copier, "ROWS_PER_STEP", 2)
    with Depot(tmp_path, influx) as depot:
        for unit, hour in itertools.product(("a", "b", "u1"), range(3)):
            put_hour(depot, unit, f"2026-03-01T0{hour}:00Z", hour)
        assert depot.rows(export_queue) == []
        for behind in (1, 0):
            depot.assert_converges()
            assert influx.query("SELECT behind FROM copies", depot.database)[0]["behind"] == behind


def test_a_database_that_was_lost_is_filled_again(depot):
    put_hour(depot, "u1", "2026-03-02T01:00Z", 7)
    depot.assert_converges()
    depot.influx.query(f"DROP DATABASE {depot.database}")
    depot.assert_converges()


def test_an_outage(tmp_path):
    influx = InfluxServer(tmp_path / "influx")
    with Depot(tmp_path, influx) as depot:
        with influx:
            put_hour(depot, "u1", "2026-03-02T01:00Z", 7)
            depot.assert_converges()
        depot.change(delete(fuel_hours))
        live(depot, 0, 60, (10, 100))
        with pytest.raises(HistoryUnavailableError):
            copy(depot)
        with influx:
            depot.assert_converges()


@pytest.mark.parametrize("meanwhile", ["a crash", "a change", "another server"])
def test_what_happens_while_a_point_is_on_its_way(depot, monkeypatch, meanwhile):
    server = depot.history.server
    send = server.send_points

    def send_slowly(lines):
        if not lines[0].text.startswith(b"fuel_hours"):
            return send(lines)
        monkeypatch.undo()
        depot.change(delete(fuel_hours))
        if meanwhile == "another server":
            copy(depot)
        send(lines)
        if meanwhile == "a crash":
            raise KeyboardInterrupt
        return []

    put_hour(depot, "u1", "2026-03-02T01:00Z", 7)
    monkeypatch.setattr(server, "send_points", send_slowly)
    try:
        copy(depot)
    except KeyboardInterrupt:
        assert meanwhile == "a crash"
    assert len(depot.shown("fuel_hours")) == 1
    depot.assert_converges()


def test_a_quiet_round_writes_only_the_present(depot, monkeypatch):
    put_hour(depot, "u1", "2026-03-02T01:00Z", 7)
    copy(depot)
    sent = []
    monkeypatch.setattr(depot.history.server, "send_points", sent.extend)
    depot.now_ms += ROUND_MS
    copy(depot)
    assert [line.text.split()[0] for line in sent] == [b"units,unit=u1", b"copies"]


def test_text_stays_text(depot):
    live(depot, 0, 60, (10, 100))
    depot.change(update(alarms).values(code="SPN 1, x=y", evidence='<img src="x"> \\\nunits present=1'))
    depot.assert_converges()
    [alarm] = depot.shown("alarms")
    assert (alarm["code"], alarm["evidence"]) == ("SPN 1, x=y", '<img src="x"> \\ units present=1')
    assert alarm["evidence_html"].startswith("&lt;img")


def test_nothing_is_queued_once_influxdb_is_out_of_the_config(depot):
    put_hour(depot, "u1", "2026-03-02T01:00Z", 7)
    depot.configure()
    assert not grafana_copy.JOB.make(depot.job_context)()
    put_hour(depot, "u1", "2026-03-02T02:00Z", 7)
    assert depot.rows(export_queue) == []
