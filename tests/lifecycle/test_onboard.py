import pytest

from locowatch.jobs import alarm_timers
from locowatch.store.lifecycle.onboard import MAX_WAITING
from locowatch.store.schema import quarantine
from tests.support.alarms import (
    all_alarms,
    at,
    do,
    live,
    on_board,
    run_job,
    send_status,
    stretch,
    the_alarm,
    told,
    trail,
)


@pytest.mark.parametrize("depots_start_s", [1000, 960, 1040])
def test_it_is_told_at_once_and_is_one_alarm_with_the_depots_own(depot, depots_start_s):
    depot.now_ms = at(1100)
    reported = on_board(1000)
    send_status(depot, alarms=[reported])
    assert (the_alarm(depot)["confirmed"], len(told(depot)), depot.alarms()) == (False, 1, [])
    do(depot, "acknowledge")
    for start_s in range(900, 1100, 20):
        depot.add(stretch(start_s, start_s + 20, [(depots_start_s, 9999)]))
        send_status(depot, alarms=[reported])
    alarm = the_alarm(depot)
    assert (alarm["id"], alarm["start_ms"], alarm["count"]) == (reported.id("u1"), at(depots_start_s), 1)
    assert (alarm["state"], alarm["confirmed"], len(told(depot))) == ("acknowledged", True, 1)


def test_a_report_after_the_depots_own_finding_adds_nothing(depot):
    live(depot, 0, 60, (10, 50))
    send_status(depot, alarms=[on_board(14)])
    assert (the_alarm(depot)["count"], the_alarm(depot)["end_ms"], len(told(depot))) == (1, at(50), 1)


def test_older_repeats_in_the_backlog_do_not_undo_an_acknowledgement(depot):
    depot.configure(alarms={"fold_within_h": 1})
    depot.now_ms = at(9100)
    send_status(depot, alarms=[on_board(9000)])
    do(depot, "acknowledge")
    faulty = [(600, 660), (3000, 3060), (6000, 6060), (9000, 9999)]
    for start_s in range(0, 9100, 1800):
        depot.add(stretch(start_s, min(start_s + 1800, 9100), faulty, step_s=60))
    alarm = the_alarm(depot)
    assert (alarm["id"], alarm["state"], alarm["count"]) == (on_board(9000).id("u1"), "acknowledged", 4)


def test_the_message_has_the_time_of_the_newest_repeat_and_the_agent_can_end_it(depot):
    depot.now_ms = at(9100)
    send_status(depot, alarms=[on_board(9000), on_board(100, 200)])
    assert [notice.time_ms for notice in told(depot)] == [at(9000)]
    send_status(depot, alarms=[on_board(9000, 9050)])
    assert the_alarm(depot)["state"] == "cleared_unacknowledged"


def test_one_that_the_samples_do_not_show_ends_and_is_not_revived(depot):
    live(depot, 0, 600, step_s=10)
    send_status(depot, alarms=[on_board(500)])
    run_job(depot, alarm_timers)
    assert the_alarm(depot)["state"] == "unacknowledged"
    live(depot, 600, 1500, step_s=10)
    run_job(depot, alarm_timers)
    send_status(depot, alarms=[on_board(500)])
    run_job(depot, alarm_timers)
    assert (the_alarm(depot)["state"], the_alarm(depot)["confirmed"]) == ("cleared_unacknowledged", False)
    assert (trail(depot), len(told(depot))) == (["not_confirmed"], 1)


def test_one_that_the_depot_found_much_earlier_is_not_counted_twice(depot):
    depot.now_ms = at(5000)
    send_status(depot, alarms=[on_board(3000)])
    for start_s in (0, 1000, 4000):
        depot.add(stretch(start_s, start_s + 1000, [(500, 9999)], step_s=100))
    run_job(depot, alarm_timers)
    assert (the_alarm(depot)["count"], the_alarm(depot)["end_ms"], trail(depot)) == (1, None, [])


def test_one_whose_samples_never_come_ends_after_a_week(depot):
    send_status(depot, alarms=[on_board(0)])
    for days, state in ((6, "unacknowledged"), (8, "cleared_unacknowledged")):
        depot.now_ms = at(days * 86_400)
        run_job(depot, alarm_timers)
        assert the_alarm(depot)["state"] == state


def test_a_report_from_the_future_is_quarantined_and_the_good_ones_are_kept(depot):
    send_status(depot, alarms=[on_board(86_400), on_board(0, code="227")])
    assert the_alarm(depot)["code"] == "227"
    assert "clock" in depot.rows(quarantine)[0].reason


def test_an_agent_cannot_fill_the_ledger(depot):
    for page in range(5):
        send_status(depot, alarms=[on_board(0, 1, code=f"{page}-{n}") for n in range(64)])
    assert len(all_alarms(depot)) == MAX_WAITING
    assert "wait for their samples" in depot.rows(quarantine)[0].reason
