from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.model.times import DAY_MS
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
        return depot.rows(schema.alarms)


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
        assert depot.rows(schema.alarms) == expected


def test_retention_takes_samples_and_leaves_alarms_even_if_their_day_is_sent_again(tmp_path):
    with LocalDepot(tmp_path, now_ms=MIDNIGHT + 4 * DAY_MS, history={"retention_days": 2}) as depot:
        depot.add(WHOLE)
        depot.settle()
        before = depot.rows(schema.alarms)
        depot.drain.maintain()
        assert depot.history.first_time("u1", 0) == MIDNIGHT + 3 * DAY_MS - 300_000
        depot.add(WHOLE.rows(0, 50))
        depot.settle()
        assert depot.rows(schema.alarms) == before
