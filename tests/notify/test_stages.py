import pytest

from locowatch.model.notice import Notice
from locowatch.model.times import parse_iso
from locowatch.store.outbox import post_notice
from locowatch.store.tables.notifications import deliveries, notice_holds, notices

NIGHT = {"start": "22:00", "end": "6:00"}


def told(hook):
    return sorted(sorted(notice["id"] for notice in message["notices"]) for message in hook.messages)


@pytest.mark.parametrize(
    ("route", "expected"),
    [
        ({}, "abcde"),
        ({"depots": ["south"]}, "bcd"),
        ({"classes": ["tep70m"]}, "ac"),
        ({"min_severity": "warning"}, "ab"),
        ({"kinds": ["maintenance", "fuel_report"]}, "cde"),
        ({"depots": ["south"], "classes": ["tep70m"]}, "c"),
    ],
)
def test_a_route_picks_by_kind_depot_class_and_severity(depot, hook, route, expected):
    depot.notify(hook.channel(), routes=[{"to": ["hook"], **route}])
    depot.post("a", "critical", unit="u1")
    depot.post("b", "warning", unit="u2")
    depot.post("c", "advisory", unit="u3", kind="maintenance")
    depot.post("d", "advisory", unit=None, depot="south", kind="fuel_report")
    depot.post("e", "advisory", unit=None, kind="fuel_report")
    depot.run()
    depot.run(30)
    assert sorted(id for ids in told(hook) for id in ids) == list(expected)


def test_two_routes_to_one_channel_and_a_repeated_post_tell_once(depot, hook):
    depot.notify(hook.channel(), routes=[{"to": ["hook"]}, {"to": ["hook"], "depots": ["north"]}])
    for _ in range(2):
        depot.post("a")
        depot.run(86_400 * 40)
        depot.upkeep()
    assert told(hook) == [["a"]]


def test_a_notice_of_a_transaction_that_failed_is_not_told(depot, hook):
    depot.notify(hook.channel())
    with pytest.raises(KeyError), depot.ledger.write() as tx:
        post_notice(tx, Notice("a", "alarm", "critical", "Title", "Text", "/", depot.now_ms), depot.now_ms)
        raise KeyError
    depot.run()
    assert hook.requests == []


def test_warnings_wait_for_each_other_and_a_critical_alarm_waits_for_nothing(depot, hook):
    depot.notify(hook.channel())
    depot.post("a", "advisory")
    depot.run()
    depot.run(20)
    depot.post("b", "warning", unit="u2")
    depot.post("c", "critical")
    depot.run()
    assert told(hook) == [["c"]]
    depot.run(10)
    assert told(hook) == [["a", "b"], ["c"]]
    group = hook.messages[-1]
    assert (group["title"], group["severity"]) == ("Title b (and 1 more)", "warning")
    assert "Title a\nText a\n2026-04-01 03:00 EEST\nhttps://depot.example/alarms/a" in group["text"]


@pytest.mark.parametrize(
    ("posted", "morning"),
    [
        ("2026-01-10T20:00Z", "2026-01-11T04:00Z"),
        ("2026-01-11T01:00Z", "2026-01-11T04:00Z"),
        # The nights in which the clocks go forward and back.
        ("2026-03-28T21:00Z", "2026-03-29T03:00Z"),
        ("2026-10-24T21:00Z", "2026-10-25T04:00Z"),
    ],
)
def test_quiet_hours_end_by_the_clock_of_the_depot(depot, hook, posted, morning):
    depot.notify(hook.channel(), routes=[{"to": ["hook"], "quiet_hours": NIGHT}])
    depot.now_ms = parse_iso(posted)
    for id, severity in {"a": "warning", "b": "critical"}.items():
        depot.post(id, severity)
    depot.run()
    depot.run(1800)
    depot.post("c", "advisory")
    depot.run()
    depot.now_ms = parse_iso(morning) - 1000
    depot.run()
    assert told(hook) == [["b"]]
    depot.run(1)
    assert told(hook) == [["a", "c"], ["b"]]


def test_quiet_hours_may_hold_everything_and_differ_by_depot_and_be_lifted(depot, hook):
    hours = {"start": "12:00", "end": "14:00", "let_through": "nothing"}
    depot.notify(hook.channel(), routes=[{"to": ["hook"], "quiet_hours": hours}])
    depot.now_ms = parse_iso("2026-01-10T10:30Z")
    depot.post("north", unit="u1")
    depot.post("south", unit="u2")
    depot.run()
    assert told(hook) == [["south"]]
    depot.notify(hook.channel())
    depot.run(60)
    assert told(hook) == [["north"], ["south"]]


def test_with_no_channel_nothing_piles_up_and_a_new_one_is_not_told_the_past(depot, hook):
    depot.post("old")
    depot.run()
    assert [(row.stage, row.text) for row in depot.rows(notices)] == [("spent", "")]
    assert depot.rows(notice_holds) == depot.rows(deliveries) == []
    depot.notify(hook.channel())
    depot.post("new")
    depot.run()
    assert told(hook) == [["new"]]


def test_a_channel_that_was_taken_out_is_told_no_more(depot, hook):
    depot.notify(hook.channel())
    depot.post("a", "warning")
    depot.run()
    depot.notify()
    depot.run(30)
    assert hook.requests == depot.rows(notice_holds) == []
