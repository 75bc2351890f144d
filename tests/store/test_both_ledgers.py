"""One depot's day on SQLite and on PostgreSQL: every job runs, and every route must answer alike."""

import re

from locowatch.discovery import discover
from locowatch.model.profiles import find_profile
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS
from locowatch.simulator.faults import Fault
from locowatch.simulator.locomotive import Locomotive
from locowatch.store.lifecycle.actions import act
from locowatch.store.tables.alarms import alarms
from locowatch.store.tables.fuel import fuel_days
from locowatch.web import subjects
from locowatch.web.app import openapi_document
from tests.support.alarms import FITTER
from tests.support.depot import MIDNIGHT, LocalDepot, data_message
from tests.support.postgresql import shared_postgres
from tests.support.web import client_for

START_MS = MIDNIGHT - HOUR_MS


def answers(folder, ledger, samples):
    with LocalDepot(folder, now_ms=MIDNIGHT + DAY_MS // 4, ledger=ledger) as depot:
        first, late, last = samples.pieces(len(samples) // 3)
        depot.send(data_message(1, first.rows(0, 20)), data_message(1, first.rows(0, 20), spool="ff" * 8))
        depot.send(data_message(1, first.rows(0, 20)), unit="a\0stranger")
        for piece in (first, last, late):
            depot.add(piece)
        depot.settle()
        alarm_id = depot.rows(alarms)[0].id
        with depot.ledger.write() as tx:
            act(tx, depot.site, alarm_id, "acknowledge", FITTER, depot.now_ms, "", None)
        for job in discover("locowatch.jobs", "JOB").values():
            step = job.make(depot.job_context)
            while step():
                pass
        assert sum(row.burnt_ml for row in depot.rows(fuel_days)) > 0

        paths = [path for path, methods in openapi_document()["paths"].items() if "get" in methods]
        paths += [
            route.path for router in subjects.PAGES for route in router.routes if "GET" in route.methods
        ]
        client, found = client_for(depot), {}
        for path in paths:
            response = client.get(
                re.sub(r"{\w+}", lambda name: alarm_id if "alarm" in name[0] else "u1", path)
            )
            is_json = response.headers.get("content-type") == "application/json"
            found[path] = response.status_code, is_json and response.text
        return found


def test_every_route_answers_the_same_on_both(tmp_path):
    faults = [Fault("coolant_overheat", START_MS + 10 * MINUTE_MS, size=45)]
    samples = Locomotive(find_profile("tep70m"), start_ms=START_MS, faults=faults, roster="busy").run(7200)
    expected = answers(tmp_path / "sqlite", {}, samples)
    assert sum(status == 200 for status, _ in expected.values()) > 40
    assert answers(tmp_path / "postgresql", shared_postgres().ledger(tmp_path), samples) == expected
