import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from locowatch.model.batch import Batch
from locowatch.model.span import Span
from locowatch.store.queries.alarms import find_alarm
from locowatch.store.spells import record_spells
from tests.support.alarms import all_alarms, at, do, live, on_board, stretch, the_alarm, told, trail
from tests.support.depot import LocalDepot


def coolant(seconds, degrees):
    return Batch.from_columns(
        [at(each) for each in seconds], {"coolant_temp_c": degrees, "engine_speed_rpm": 900}
    )


def test_an_alarm_keeps_its_id_and_handling_when_late_data_moves_its_start(depot):
    live(depot, 100, 110, (50, 999))
    first_id = the_alarm(depot)["id"]
    do(depot, "acknowledge")
    depot.add(stretch(0, 100, [(10, 20), (50, 999)]))
    depot.settle()
    alarm = the_alarm(depot)
    assert (alarm["id"], alarm["start_ms"], alarm["count"]) == (first_id, at(10), 2)
    assert (alarm["state"], trail(depot), len(told(depot))) == ("acknowledged", ["acknowledge"], 1)
    with depot.ledger.read() as tx:
        assert {find_alarm(tx, spell.id)["id"] for spell in depot.alarms()} == {first_id}


def test_late_data_that_splits_a_closed_alarm_opens_no_new_one(depot):
    live(depot, 0, 20, (10, 110))
    live(depot, 100, 120, (10, 110))
    do(depot, "close", "Loose plug")
    depot.add(stretch(20, 100, [(10, 40), (60, 110)]))
    depot.settle()
    assert (the_alarm(depot)["state"], the_alarm(depot)["count"], len(told(depot))) == ("closed", 2, 1)


def test_an_alarm_that_late_data_disproves_is_withdrawn_with_its_trail(depot):
    depot.add(coolant(np.arange(0, 120, 2), 110))
    do(depot, "comment", "Looking into it")
    depot.add(coolant(np.arange(0, 120, 2), 80))
    depot.settle()
    assert depot.alarms() == []
    assert (the_alarm(depot)["state"], trail(depot)) == ("withdrawn", ["comment", "withdrawn"])
    assert the_alarm(depot)["end_ms"] is not None

    depot.add(coolant(np.arange(0, 120, 2), 110))
    depot.settle()
    assert (the_alarm(depot)["state"], len(told(depot))) == ("unacknowledged", 1)


def test_one_that_nobody_knew_of_leaves_no_trace(depot):
    depot.pipeline.add_samples("u1", coolant(range(120), 110), quiet=True)
    assert the_alarm(depot)["code"] == "LW-101"
    depot.add(coolant(range(120), 80))
    depot.settle()
    assert all_alarms(depot) == []


def test_a_rework_leaves_what_another_origin_found(depot):
    live(depot, 100, 110)
    with depot.ledger.write() as tx:
        span = Span(at(0), at(110), depot.now_ms)
        record_spells(tx, depot.site, depot.site.fleet.units["u1"], "other", span, [on_board(50, 60)], [])
    depot.add(stretch(0, 100))
    depot.settle()
    assert [spell.origin for spell in depot.alarms()] == ["other"]


@settings(max_examples=3)
@example([11, 18, 25], [0, 3, 2, 1])
@given(st.lists(st.integers(0, 47), min_size=2, max_size=8, unique=True), st.permutations(range(4)))
def test_the_order_of_arrival_does_not_change_how_spells_fold(tmp_path_factory, hours, order):
    faulty = [(hour * 3600 + 600, hour * 3600 + 1800) for hour in hours]
    quarters = [stretch(n * 43_200, (n + 1) * 43_200, faulty, step_s=600) for n in range(4)]

    def folded(pieces):
        with LocalDepot(tmp_path_factory.mktemp("depot"), alarms={"fold_within_h": 8}) as depot:
            for piece in pieces:
                depot.add(piece)
                depot.settle()
            facts = ("start_ms", "end_ms", "count", "state", "evidence")
            return [[alarm[name] for name in facts] for alarm in all_alarms(depot)]

    assert folded([quarters[n] for n in order]) == folded(quarters)
