import pytest
from sqlalchemy.exc import IntegrityError

from locowatch.collector.bundle_import import CHANNEL
from locowatch.collector.intake import Message
from locowatch.jobs import alarm_timers
from locowatch.model.errors import InputError
from locowatch.store.lifecycle.actions import StateError
from locowatch.store.queries.alarms import awaiting_acknowledgement, open_alarms
from locowatch.store.schema import units
from locowatch.store.tables.alarms import alarm_trail
from tests.support.alarms import all_alarms, at, do, live, run_job, stretch, the_alarm, told, trail
from tests.support.depot import ON_POSTGRESQL, data_message

DAY = 86_400


def summary(depot):
    return [(alarm["state"], alarm["count"]) for alarm in all_alarms(depot)], len(told(depot))


def test_a_new_alarm_is_told_once_with_verdict_evidence_and_advice(depot):
    live(depot, 0, 20, (10, 99))
    live(depot, 20, 40, (10, 99))
    [notice], alarm = told(depot), the_alarm(depot)
    assert (notice.alarm_id, notice.time_ms, notice.path) == (alarm["id"], at(10), f"/alarms/{alarm['id']}")
    assert all(word in notice.title for word in ("u1", "846", "To depot"))
    assert all(
        words in notice.text for words in (alarm["evidence"], "only run to the depot", "check its breaker")
    )


def test_repeats_fold_and_tell_nobody_again(depot):
    live(depot, 0, 30, (5, 10), (15, 20))
    live(depot, 30, 60, (40, 45))
    assert summary(depot) == ([("cleared_unacknowledged", 3)], 1)
    assert (the_alarm(depot)["start_ms"], the_alarm(depot)["end_ms"]) == (at(5), at(45))
    assert len(depot.alarms()) == 3


def test_after_a_long_quiet_it_is_a_new_alarm(depot):
    live(depot, 0, 30, (5, 10))
    live(depot, DAY + 20, DAY + 30, (DAY + 25, 2 * DAY))
    assert summary(depot) == ([("cleared_unacknowledged", 1), ("unacknowledged", 1)], 2)


def test_an_acknowledged_fault_that_comes_back_is_told_once_more(depot):
    live(depot, 0, 10, (5, 15))
    do(depot, "acknowledge")
    assert summary(depot) == ([("acknowledged", 1)], 1)
    live(depot, 10, 20, (5, 15))
    assert summary(depot) == ([("cleared", 1)], 1)
    live(depot, 20, 30, (22, 25))
    live(depot, 30, 40, (35, 99))
    assert summary(depot) == ([("unacknowledged", 3)], 2)
    assert trail(depot) == ["acknowledge", "returned"]


def test_a_graver_repeat_is_told_and_a_milder_one_does_not_keep_the_locomotive_stopped(depot):
    ecu = {"code": "SPN 100 FMI 3", "source": "j1939:0"}
    live(depot, 0, 10, (2, 5), lamp="amber", **ecu)
    live(depot, 10, 20, (12, 15), lamp="red", **ecu)
    assert [notice.severity for notice in told(depot)] == ["warning", "critical"]
    assert "red stop lamp" in the_alarm(depot)["evidence"]
    live(depot, 20, 30, (22, 99), lamp="amber", **ecu)
    assert (the_alarm(depot)["verdict"], len(told(depot))) == ("run", 2)


def test_an_import_pages_nobody_and_does_not_swallow_the_live_repeat(depot):
    depot.pipeline.add_samples("u1", stretch(0, 30, [(5, 10)]), quiet=True)
    assert summary(depot) == ([("cleared_unacknowledged", 1)], 0)
    live(depot, 30, 60, (40, 99))
    assert [notice.time_ms for notice in told(depot)] == [at(40)]


def test_a_bundle_pages_nobody_and_does_not_count_as_hearing_the_unit(depot):
    depot.send(Message(CHANNEL, data_message(1, stretch(0, 30, [(5, 99)])).payload))
    assert summary(depot) == ([("unacknowledged", 1)], 0)
    assert [(row.last_seen_ms, row.link) for row in depot.rows(units)] == [(None, None)]


def test_a_shelved_alarm_is_silent_until_its_shelf_ends(depot):
    live(depot, 0, 10, (5, 12))
    do(depot, "shelve", "Waiting for the converter", hours=1)
    live(depot, 10, 30, (5, 12), (20, 9999))
    run_job(depot, alarm_timers)
    assert summary(depot) == ([("shelved", 2)], 1)
    depot.now_ms = at(3610)
    run_job(depot, alarm_timers)
    run_job(depot, alarm_timers)
    assert summary(depot) == ([("unacknowledged", 2)], 2)
    assert trail(depot) == ["shelve", "shelf_expired"]


def test_a_fault_that_cleared_on_the_shelf_stays_quiet(depot):
    live(depot, 0, 10, (5, 8))
    do(depot, "shelve", "Test run", hours=1)
    depot.now_ms = at(4000)
    run_job(depot, alarm_timers)
    assert summary(depot) == ([("cleared", 1)], 1)


def test_out_of_service_outlasts_any_quiet_until_it_is_restored(depot):
    live(depot, 0, 10, (5, 8))
    do(depot, "out_of_service", "The converter is removed")
    live(depot, 9 * DAY, 9 * DAY + 10, (9 * DAY + 5, 99 * DAY))
    run_job(depot, alarm_timers)
    assert summary(depot) == ([("out_of_service", 2)], 1)
    do(depot, "restore")
    assert summary(depot) == ([("unacknowledged", 2)], 1)


def test_after_closing_a_repeat_is_a_new_alarm(depot):
    live(depot, 0, 10, (5, 12))
    do(depot, "close", "Loose plug")
    live(depot, 10, 30, (5, 12), (20, 99))
    assert summary(depot) == ([("closed", 1), ("unacknowledged", 1)], 2)
    assert all_alarms(depot)[0]["cause"] == "Loose plug"


def test_an_alarm_that_was_closed_uncured_is_reopened_by_the_samples_and_not_by_the_clock(depot):
    live(depot, 0, 10, (5, DAY))
    do(depot, "close", "Loose plug")
    depot.now_ms = at(5000)
    run_job(depot, alarm_timers)
    assert summary(depot) == ([("closed", 1)], 1)
    live(depot, 5000, 5010, (5, DAY))
    run_job(depot, alarm_timers)
    assert summary(depot) == ([("unacknowledged", 1)], 2)
    assert [(row.action, row.text) for row in depot.rows(alarm_trail)] == [
        ("close", "Loose plug"),
        ("reopened", None),
    ]


def test_a_cleared_alarm_is_open_until_it_is_acknowledged_and_while_it_is_assigned(depot):
    def asked():
        with depot.ledger.read() as tx:
            return len(awaiting_acknowledgement(tx, [the_alarm(depot)["id"], "other"])), len(open_alarms(tx))

    live(depot, 0, 10, (5, 8))
    assert asked() == (1, 1)
    do(depot, "acknowledge")
    assert asked() == (0, 0)
    do(depot, "assign", "Night shift")
    assert asked() == (0, 1)
    do(depot, "close", "Loose plug")
    assert asked() == (0, 0)


@pytest.mark.parametrize(
    ("action", "text", "hours", "error", "words"),
    [
        ("shelve", " ", 1, InputError, "reason"),
        ("shelve", "why", 169, InputError, "168 hours"),
        ("shelve", "why", float("nan"), InputError, "168 hours"),
        ("close", "", None, InputError, "cause"),
        ("comment", "x" * 2001, None, InputError, "2000"),
        ("comment", "a\0\ud800", None, InputError, "cannot be stored"),
        ("restore", "", None, StateError, "is unacknowledged"),
    ],
    ids=lambda value: ascii(value)[:12],
)
def test_a_refused_action_changes_nothing(depot, action, text, hours, error, words):
    live(depot, 0, 10, (5, 99))
    before = the_alarm(depot)
    with pytest.raises(error, match=words):
        do(depot, action, text, hours)
    assert (the_alarm(depot), trail(depot)) == (before, [])


def test_the_database_refuses_to_change_the_trail(depot):
    live(depot, 0, 10, (5, 99))
    do(depot, "comment", "Seen")
    statements = ["UPDATE alarm_trail SET actor = 'somebody else'", "DELETE FROM alarm_trail"]
    if not ON_POSTGRESQL:
        statements.append(
            "REPLACE INTO alarm_trail (id, alarm_id, time_ms, action) VALUES (1, 'x', 0, 'comment')"
        )
    for statement in statements:
        with pytest.raises(IntegrityError, match="append-only"), depot.ledger.write() as tx:
            tx.exec_driver_sql(statement)
    [entry] = depot.rows(alarm_trail)
    assert (entry.actor, entry.role, entry.text, entry.time_ms) == ("Ona", "technician", "Seen", at(10))
