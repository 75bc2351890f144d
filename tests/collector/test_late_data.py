from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locowatch.collector.ingest import EXPIRED
from locowatch.collector.rework import INCOMPLETE
from locowatch.model.batch import ActiveCode, Batch, CodeReport, merge
from locowatch.model.times import DAY_MS
from locowatch.model.validation import SENSOR_ERROR, validate
from locowatch.store import schema
from tests.support.depot import MIDNIGHT, LocalDepot


def three_nights():
    """Ten minutes round each of three midnights, with faults within and across them."""
    offsets = np.concatenate([np.arange(-300, 300) + night * 86_400 for night in (0, 1, 3)])
    time_ms = MIDNIGHT + offsets * 1000
    coolant = np.full(len(offsets), 85.0)
    coolant[100:200] = coolant[280:400] = coolant[1100:1400] = 118
    reports = [
        CodeReport(int(time_ms[row]), "control", (ActiveCode("846"),) if 500 <= row < 950 else ())
        for row in range(0, len(offsets), 5)
    ]
    return Batch.from_columns(time_ms, {"engine_speed_rpm": 1500, "coolant_temp_c": coolant}, reports)


WHOLE = three_nights()


def alarms_after(folder, pieces, settle_between=False):
    with LocalDepot(folder) as depot:
        for piece in pieces:
            depot.add(piece)
            if settle_between:
                depot.settle()
        depot.settle()
        np.testing.assert_array_equal(
            depot.samples.read("u1", 0, WHOLE.end_ms + 1).column("coolant_temp_c"),
            WHOLE.column("coolant_temp_c"),
        )
        return depot.alarms()


@settings(max_examples=12)
@given(st.data(), st.sets(st.integers(1, len(WHOLE) - 1), min_size=1, max_size=4), st.booleans())
def test_the_order_of_arrival_leaves_no_trace(tmp_path_factory, data, cuts, settle_between):
    pieces = [WHOLE.rows(start, stop) for start, stop in pairwise([0, *sorted(cuts), len(WHOLE)])]
    expected = alarms_after(tmp_path_factory.mktemp("whole"), [WHOLE])
    assert sorted(row.name == "coolant_overheat" for row in expected) == [False, True, True, True]
    shuffled = data.draw(st.permutations(pieces))
    assert alarms_after(tmp_path_factory.mktemp("pieces"), shuffled, settle_between) == expected


def test_the_same_samples_again_change_nothing(tmp_path):
    assert alarms_after(tmp_path / "twice", [WHOLE, WHOLE]) == alarms_after(tmp_path / "once", [WHOLE])


def test_live_samples_that_arrive_during_a_rework_are_part_of_it(tmp_path, monkeypatch):
    expected = alarms_after(tmp_path / "whole", [WHOLE])
    with LocalDepot(tmp_path / "raced") as depot:
        depot.add(WHOLE.rows(0, 320))
        depot.add(WHOLE.rows(340, 360))
        depot.add(WHOLE.rows(320, 340))
        arriving = [WHOLE.rows(360, 450)]
        read = depot.samples.read

        def read_while_more_arrives(*period):
            found = read(*period)
            if arriving:
                depot.add(arriving.pop())
            return found

        monkeypatch.setattr(depot.samples, "read", read_while_more_arrives)
        depot.settle()
        depot.add(WHOLE.rows(450, len(WHOLE)))
        assert not arriving
        assert depot.alarms() == expected


def test_retention_takes_samples_and_leaves_alarms_even_if_their_day_is_sent_again(tmp_path):
    with LocalDepot(tmp_path, now_ms=MIDNIGHT + 4 * DAY_MS, history={"retention_days": 2}) as depot:
        depot.add(WHOLE)
        depot.settle()
        before = depot.alarms()
        depot.drain.maintain()
        assert depot.history.first_time("u1", 0) == MIDNIGHT + 3 * DAY_MS - 300_000
        depot.add(WHOLE.rows(0, 50))
        depot.settle()
        assert depot.alarms() == before


def quiet_minutes(codes_at=lambda second: ()):
    reports = [CodeReport(MIDNIGHT + 1000 * n, "control", codes_at(n)) for n in range(0, 600, 5)]
    return Batch.from_columns(MIDNIGHT + 1000 * np.arange(600), {"engine_speed_rpm": 900}, reports)


@pytest.mark.parametrize("active_in_hole", [True, False])
def test_a_code_that_changes_only_within_a_short_late_batch(tmp_path, active_in_hole):
    whole = quiet_minutes(lambda n: (ActiveCode("846"),) if (20 <= n < 40) == active_in_hole else ())
    with LocalDepot(tmp_path / "whole") as in_order, LocalDepot(tmp_path / "late") as late:
        in_order.add(whole)
        for start, stop in [(0, 20), (40, 600), (20, 40)]:
            late.add(whole.rows(start, stop))
        late.settle()
        assert late.alarms() == in_order.alarms() != []


def test_the_past_stays_judged_by_the_limits_that_it_had(tmp_path):
    with LocalDepot(tmp_path) as depot:
        depot.add(WHOLE.rows(0, 250))
        depot.configure(class_limits={"tep70m": {"coolant_max_c": 130}})
        depot.add(WHOLE.rows(250, len(WHOLE)))
        before = depot.alarms()
        assert [row.name == "coolant_overheat" for row in before].count(True) == 1
        (tmp_path / "off.yaml").write_text("disable: [coolant_overheat]")
        depot.configure(rule_files=["off.yaml"])
        depot.add(WHOLE)
        depot.settle()
        assert depot.alarms() == before


def test_results_stand_when_history_has_lost_their_samples(tmp_path, monkeypatch):
    with LocalDepot(tmp_path) as depot:
        depot.add(WHOLE)
        depot.settle()
        before = depot.alarms()
        monkeypatch.setattr(depot.history, "read", lambda *_: Batch.empty())
        depot.add(WHOLE.rows(0, 1))
        depot.settle()
        assert depot.alarms() == before
        assert INCOMPLETE in depot.rows(schema.units)[0].rejected


def test_a_failed_sensor_survives_a_rework_though_its_rows_hold_no_reading(tmp_path):
    coolant = np.where((np.arange(400) >= 20) & (np.arange(400) < 220), SENSOR_ERROR, 80)
    raw = Batch.from_columns(MIDNIGHT + 1000 * np.arange(400), {"coolant_temp_c": coolant})
    with LocalDepot(tmp_path) as depot:
        batch = validate(raw, depot.site.fleet.catalogue)
        depot.add(batch)
        before = depot.alarms()
        assert [row.name for row in before] == ["sensor_implausible"]
        depot.add(batch)
        depot.settle()
        assert depot.alarms() == before
        assert depot.rows(schema.units)[0].rejected == {"coolant_temp_c: sensor error": 200}


def test_one_units_failing_rework_holds_up_no_other(tmp_path, monkeypatch):
    with LocalDepot(tmp_path, units=[{"id": unit, "class": "tep70m"} for unit in ("u1", "u2")]) as depot:
        for unit in ("u1", "u2"):
            depot.add(WHOLE.rows(250, 260), unit)
            depot.add(WHOLE.rows(0, 250), unit)
            depot.now_ms += 1
        read = depot.samples.read
        monkeypatch.setattr(
            depot.samples, "read", lambda unit, *rest: 1 / 0 if unit == "u1" else read(unit, *rest)
        )
        with pytest.raises(ZeroDivisionError):
            depot.settle()
        depot.settle()
        assert [row.unit for row in depot.alarms()] == ["u2"]


def test_what_came_while_the_depots_clock_was_behind_is_analysed_afterwards(tmp_path):
    with LocalDepot(tmp_path / "slow", now_ms=MIDNIGHT - DAY_MS) as depot:
        depot.add(WHOLE.rows(0, 1000))
        assert depot.alarms() == []
        depot.now_ms = WHOLE.end_ms
        depot.add(WHOLE.rows(1000, len(WHOLE)))
        depot.settle()
        assert depot.alarms() == alarms_after(tmp_path / "right", [WHOLE])


def test_rows_that_arrive_already_expired_are_counted(tmp_path):
    with LocalDepot(tmp_path, history={"retention_days": 2}) as depot:
        depot.add(WHOLE.rows(0, 50))
        assert depot.rows(schema.units)[0].rejected == {EXPIRED: 50}


@pytest.mark.parametrize("ends_at", [30, 500])
def test_engine_hours_that_are_read_only_after_the_alarm_reach_it_for_any_batching(tmp_path, ends_at):
    codes = quiet_minutes(lambda n: (ActiveCode("846"),) if 10 <= n < ends_at else ())
    whole = merge([codes, Batch.from_columns([MIDNIGHT + 200_000], {"engine_hours_h": 107.35})])
    with LocalDepot(tmp_path) as depot:
        for piece in whole.pieces(20):
            depot.add(piece)
        found = [(row.code, row.end_ms, row.engine_hours) for row in depot.alarms()]
        assert found == [("846", MIDNIGHT + 1000 * ends_at, 107.35)]
