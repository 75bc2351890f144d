"""The meter in the collector: the ledger holds the same however the samples arrived."""

from functools import cache
from zoneinfo import ZoneInfo

import pytest

from benchmarks.fuel_tanks import crude_series
from locowatch.fuel.meter import MeterSetup
from locowatch.fuel.meter.summary import summarise
from locowatch.model.profiles import find_profile
from locowatch.model.times import DAY_MS, HOUR_MS, parse_iso, to_datetime
from locowatch.store.tables.fuel import TOTALS, fuel_days, fuel_events, fuel_hours
from tests.support.depot import LocalDepot

NOW = parse_iso("2026-04-20T00:00:00Z")


@cache
def days(*without):
    """Three days across Europe's change to summer time."""
    batch = crude_series(3, 3, 6000, step_s=60).samples
    batch = batch.shifted(parse_iso("2026-03-28T00:00:00Z") - batch.start_ms)
    return batch.from_columns(batch.time_ms, {k: v for k, v in batch.columns.items() if k not in without})


def ledger_after(folder, pieces, **config):
    with LocalDepot(folder, now_ms=NOW, **{"timezone": "Europe/Vilnius"} | config) as depot:
        for piece in pieces:
            depot.add(piece)
            depot.settle()
        tables = [
            [{k: v for k, v in row._asdict().items() if k != "decided_ms"} for row in depot.rows(table)]
            for table in (fuel_hours, fuel_days, fuel_events)
        ]
        drains = [row for row in depot.alarms() if row.code == "LW-701"]
        return *tables, sorted((row.start_ms, row.end_ms) for row in drains)


@pytest.mark.parametrize("without", [(), ("fuel_total_l", "fuel_rate_lph")])
def test_batching_and_delay_leave_no_trace(tmp_path, without):
    whole = ledger_after(tmp_path / "whole", [days(*without)])
    assert {"refuel", "drain", "idle", "stop"} == {event["kind"] for event in whole[2]}
    assert whole[3], "a drain raises an alarm"
    pieces = list(days(*without).pieces(days().time_ms.size // 7 + 1))
    assert ledger_after(tmp_path / "cut", pieces) == whole
    late = ledger_after(tmp_path / "late", [pieces[index] for index in (1, 3, 6, 0, 5, 2, 4)])
    assert late[:3] == whole[:3]


def test_days_add_up_across_summer_time_and_the_account_closes(tmp_path):
    hours, daily, _, _ = ledger_after(tmp_path, [days()])
    assert sum(hour["day"] == "2026-03-29" for hour in hours) == 23
    for name in TOTALS:
        assert sum(day[name] for day in daily) == sum(hour[name] for hour in hours)
    for row in hours + daily:
        flowed = row["refuelled_ml"] - row["burnt_ml"] - row["drained_ml"]
        assert row["opening_ml"] + flowed - row["closing_ml"] == row["unexplained_ml"]
    assert [hour["opening_ml"] for hour in hours[1:]] == [hour["closing_ml"] for hour in hours[:-1]]
    alone = summarise(MeterSetup(find_profile("tep70m")), [days()])
    assert sum(day["burnt_ml"] for day in daily) == alone.totals["burnt_ml"]


def test_hours_follow_a_zone_that_is_not_a_whole_hour_from_utc(tmp_path):
    first = days().between(0, days().start_ms + DAY_MS)
    hours, *_ = ledger_after(tmp_path, [first], timezone="Asia/Kathmandu")
    for hour in hours:
        local = to_datetime(hour["hour_ms"], ZoneInfo("Asia/Kathmandu"))
        assert (local.minute, local.date().isoformat()) == (0, hour["day"])


def test_a_units_tank_keys_lie_over_those_of_its_class(tmp_path):
    tanks = {"tep70m": {"density_kg_l": 0.8}, "u1": {"calibration": [[0, 0], [6000, 3000]]}}
    first = days().between(0, days().start_ms + HOUR_MS)
    (hour,), *_ = ledger_after(tmp_path, [first], fuel={"tanks": tanks})
    assert hour["burnt_g"] == pytest.approx(0.8 * hour["burnt_ml"], abs=1)
    assert hour["opening_ml"] / 1000 == pytest.approx(first.column("fuel_level_l")[0] / 2, rel=0.03)
