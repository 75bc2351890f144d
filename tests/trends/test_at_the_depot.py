import json

import numpy as np
import pytest

from locowatch.jobs import trends as job
from locowatch.model.times import DAY_MS, HOUR_MS, format_iso
from locowatch.store.lifecycle import folding
from locowatch.store.queries.trends import current_warnings
from locowatch.store.tables.trends import trend_days, trend_outlooks
from tests.support.commands import locowatch
from tests.support.depot import MIDNIGHT, LocalDepot
from tests.support.web import client_for

DAYS = 17
NOW_MS = MIDNIGHT + DAYS * DAY_MS


def falling(day):
    return np.maximum(day - 8, 0) * 0.03


def warnings(depot):
    found = [row for row in depot.alarms() if row.code.startswith("LW-6")]
    return [(row.code, row.start_ms, row.raised_ms, row.end_ms, row.evidence) for row in found]


def results(depot):
    return warnings(depot), depot.rows(trend_days), depot.rows(trend_outlooks)


@pytest.fixture
def announced(monkeypatch):
    codes = []
    monkeypatch.setattr(folding, "announce", lambda tx, site, unit, record, **_: codes.append(record.code))
    return codes


def test_live_all_at_once_and_late_data_give_the_same(tmp_path, shifts, judge_all, monkeypatch):
    monkeypatch.setattr(job, "_DAYS_A_TURN", 5)
    batch, found = shifts(DAYS, oil=falling), []
    late = [batch.rows(0, 3000), batch.rows(4500, len(batch)), batch.rows(3000, 4500)]
    for name, pieces in {"whole": [batch], "live": batch.pieces(250), "late": late}.items():
        with LocalDepot(tmp_path / name, NOW_MS) as depot:
            for piece in pieces:
                depot.add(piece)
                judge_all(depot)
            found.append(results(depot))
    assert found[0] == found[1] == found[2]
    assert [each[0] for each in found[0][0]] == ["LW-602"]


def test_reworking_the_first_half_of_a_day_keeps_the_second(tmp_path, shifts, judge_all):
    batch = shifts(2)
    with LocalDepot(tmp_path, NOW_MS) as depot:
        depot.add(batch.rows(0, 200))
        depot.configure(units=[{"id": "u1", "class": "tep70m", "limits": {"coolant_max_c": 101}}])
        depot.add(batch.rows(200, 720))
        judge_all(depot)
        before = results(depot)
        depot.add(batch.rows(100, 110))
        judge_all(depot)
        assert results(depot) == before


@pytest.mark.parametrize(("age_days", "imported", "told"), [(0, False, 1), (0, True, 0), (20, False, 0)])
def test_only_news_is_announced(tmp_path, shifts, judge_all, announced, age_days, imported, told):
    with LocalDepot(tmp_path, NOW_MS + age_days * DAY_MS) as depot:
        depot.pipeline.add_samples("u1", shifts(DAYS, oil=falling), quiet=imported)
        judge_all(depot)
        judge_all(depot)
        assert (len(warnings(depot)), announced.count("LW-602")) == (1, told)


def test_a_units_last_day_is_judged_an_hour_after_its_end(tmp_path, shifts, judge_all):
    with LocalDepot(tmp_path, MIDNIGHT + DAY_MS) as depot:
        depot.add(shifts(1))
        judge_all(depot)
        assert depot.rows(trend_outlooks) == []
        depot.now_ms += HOUR_MS
        judge_all(depot)
        assert {row.as_of_ms for row in depot.rows(trend_outlooks)} == {MIDNIGHT + DAY_MS}


def test_the_rest_of_a_day_that_was_judged_in_part_is_still_news(tmp_path, shifts, judge_all, announced):
    batch = shifts(5, oil=lambda day: 0.04 * day)
    with LocalDepot(tmp_path, MIDNIGHT + 6 * DAY_MS) as depot:
        for piece, told in (
            (batch.rows(0, 1445), 0),
            (batch.rows(1445, 1700), 1),
            (batch.rows(1700, 1800), 1),
        ):
            depot.add(piece)
            judge_all(depot)
            assert (len(warnings(depot)), announced.count("LW-602")) == (told, told)


def test_a_repair_ends_the_alarm(tmp_path, shifts, judge_all):
    with LocalDepot(tmp_path, NOW_MS + 3 * DAY_MS) as depot:
        depot.add(shifts(DAYS + 2, oil=lambda day: falling(day) * (day < 15)))
        judge_all(depot)
        assert [each[3] for each in warnings(depot)] == [NOW_MS - 1]
        with depot.ledger.read() as tx:
            assert current_warnings(tx) == []


def test_it_learns_from_days_that_history_does_not_keep(tmp_path, shifts, judge_all):
    with LocalDepot(tmp_path, NOW_MS, history={"retention_days": 2}) as depot:
        depot.add(shifts(DAYS, oil=falling))
        judge_all(depot)
        assert len(warnings(depot)) == 1


def test_a_unit_that_fails_is_tried_again_later_and_holds_up_no_other(tmp_path, shifts, monkeypatch):
    with LocalDepot(tmp_path, NOW_MS, units=[{"id": f"u{n}", "class": "tep70m"} for n in (1, 2)]) as depot:
        for unit in depot.site.fleet.units:
            depot.add(shifts(2), unit)
        step = job.JOB.make(depot.job_context)
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(job, "judge_days", lambda *_: 1 / 0)
            step()
        assert (step(), step()) == (True, False)
        depot.now_ms += HOUR_MS
        assert (step(), step()) == (True, False)
        assert {row.unit for row in depot.rows(trend_outlooks)} == {"u1", "u2"}


def test_the_api_and_the_page(tmp_path, shifts, judge_all):
    units = [{"id": f"u{n}", "class": "tep70m", "name": f"<b>{n}"} for n in range(1, 6)]
    with LocalDepot(tmp_path, NOW_MS, units=units) as depot:
        depot.add(shifts(DAYS, oil=lambda day: falling(day) * 0.7), "u1")
        depot.add(shifts(DAYS, oil=falling, coolant=5), "u2")
        depot.add(shifts(3), "u3")
        depot.add(shifts(9), "u4")
        judge_all(depot)
        client = client_for(depot)

        first, second = client.get("/api/v1/early-warnings").json()["items"]
        assert (first["unit"], first["indicator"], second["unit"]) == ("u2", "oil_pressure", "u1")
        assert first["days_soonest"] < first["days_to_limit"] < first["days_latest"]
        assert client.get(f"/api/v1/alarms/{first['alarm_id']}").json()["advice"]["checks"]

        coolant, oil, *_ = client.get("/api/v1/locomotives/u2/trends").json()["items"]
        assert coolant["status"] == "steady"
        assert coolant["in_class"] == {"peers": 3, "difference": pytest.approx(5, abs=0.5), "worse": True}
        assert oil["limit"] < oil["now"] < oil["normal"]
        assert client.get("/api/v1/locomotives/u5/trends").json()["items"][0]["status"] == "no_data"

        for unit, words in {
            "u2": "At its limit around",
            "u3": "Still learning",
            "u4": "No trend",
            "u5": "No data",
        }.items():
            page = client.get(f"/locomotives/{unit}/trends").text
            assert words in page
            assert "<b>" not in page
        assert client.get("/api/v1/locomotives/u9/trends").status_code == 404
        assert client_for(depot, token=None).get("/api/v1/early-warnings").status_code == 401


@pytest.mark.parametrize(("oil", "codes"), [(falling, ["LW-602"]), (0, [])])
def test_diagnose_finds_in_a_file_what_the_depot_finds(tmp_path, shifts, judge_all, oil, codes):
    batch, path = shifts(DAYS, oil=oil), tmp_path / "weeks.csv"
    table = np.vstack([batch.time_ms, batch.values]).T
    np.savetxt(path, table, "%.15g", ",", header=",".join(["time", *batch.names]), comments="")
    with LocalDepot(tmp_path / "depot", NOW_MS + HOUR_MS) as depot:
        depot.add(batch)
        judge_all(depot)
        expected = [(code, format_iso(raised_ms)) for code, _, raised_ms, *_ in warnings(depot)]
        newest = [row.evidence for row in depot.rows(trend_outlooks) if row.status == "warning"]
    alarms = json.loads(locowatch("diagnose", path, "--class", "tep70m", "--json").stdout)["alarms"]
    assert [each["code"] for each in alarms] == codes
    assert [(each["code"], each["raised"]) for each in alarms] == expected
    assert [each["evidence"] for each in alarms] == newest
