"""One message per real fault, from an agent or a tank to what the fitter reads."""

import numpy as np
import pytest

from locowatch.collector.bundle_import import CHANNEL
from locowatch.collector.intake import Message
from locowatch.jobs import alarm_timers
from locowatch.model.batch import Batch
from locowatch.model.span import Span
from locowatch.model.times import DAY_MS, HOUR_MS
from locowatch.store.spells import record_spells
from tests.support.alarms import all_alarms, at, do, live, on_board, run_job, the_alarm, trail
from tests.support.onboard import Gateway
from tests.support.receivers import text_of

ECU = {"code": "SPN 100 FMI 3", "source": "j1939:0"}


def let_pass(depot, seconds=150):
    for step_s in (0, 1, seconds):
        run_job(depot, alarm_timers)
        depot.run(step_s)


@pytest.fixture
def gateway(tmp_path):
    with Gateway(tmp_path / "agent") as made:
        made.run(5, gps=True)
        yield made


def report(gateway, depot):
    status = gateway.agent.reporter.status(readings=True, alarms=True, ended=True)
    depot.send(Message("status", status.encode()))


def carry_by_usb(gateway, depot):
    gateway.agent.recorder.finish()
    spool, sequence = gateway.agent.spool, 1
    while outgoing := spool.outgoing(sequence):
        sequence = depot.send(Message(CHANNEL, outgoing.payload)).through + 1


@pytest.mark.parametrize("away_s", [0, 7 * 86_400])
@pytest.mark.parametrize(
    "order", ["status radio", "status usb radio", "usb status radio", "status radio usb"]
)
def test_a_standing_fault_is_one_mail_whichever_way_it_comes_first(depot, mail, gateway, order, away_s):
    depot.notify(mail.channel())
    gateway.run(20, codes=["846"], gps=True)
    gateway.wait(away_s)
    gateway.run(5, codes=["846"], gps=True)
    depot.now_ms = gateway.true_ms
    ways = {"status": report, "usb": carry_by_usb, "radio": Gateway.deliver}
    for way in order.split():
        ways[way](gateway, depot)
        let_pass(depot, 20)
    gateway.wait(60)
    gateway.run(5, codes=["846"], gps=True)
    gateway.deliver(depot)
    depot.settle()
    let_pass(depot)
    [text] = map(text_of, mail.mails)
    alarm = the_alarm(depot)
    assert all(words in text for words in ("846", "check its breaker", f"/alarms/{alarm['id']}"))
    assert (alarm["state"], alarm["confirmed"]) == ("unacknowledged", True)


def test_a_bundle_alone_pages_nobody_though_its_fault_stands(depot, hook, gateway):
    depot.notify(hook.channel())
    gateway.run(20, codes=["846"], gps=True)
    depot.now_ms = gateway.true_ms
    carry_by_usb(gateway, depot)
    let_pass(depot)
    assert (the_alarm(depot)["state"], hook.messages) == ("unacknowledged", [])


def test_a_fault_that_flaps_between_two_grades_is_told_once_for_each(depot, hook):
    depot.notify(hook.channel())
    for turn in range(8):
        start_s = 20 * turn
        faulty = (start_s + 5, start_s + 99)
        live(depot, start_s, start_s + 20, faulty, lamp=("amber", "red")[turn % 2], **ECU)
    let_pass(depot)
    assert sorted(message["severity"] for message in hook.messages) == ["critical", "warning"]
    assert (the_alarm(depot)["verdict"], trail(depot)) == ("stop", ["worsened"])


def test_a_shelf_does_not_hide_a_fault_that_becomes_graver_than_it_ever_was(depot, hook):
    depot.notify(hook.channel())
    live(depot, 0, 10, (2, 5), lamp="amber", **ECU)
    do(depot, "shelve", "Only a warning", hours=100)
    live(depot, 10, 20, (12, 15), lamp="red", **ECU)
    depot.run()
    assert "It has become worse." in hook.messages[0]["text"]
    do(depot, "shelve", "The sender is loose", hours=100)
    live(depot, 20, 30, (22, 99), lamp="amber", **ECU)
    live(depot, 30, 40, (32, 99), lamp="red", **ECU)
    assert (the_alarm(depot)["state"], the_alarm(depot)["notices"]) == ("shelved", 2)


def test_an_acknowledgement_stops_its_escalation_even_if_the_fault_returns(depot, hook):
    steps = [{"after_minutes": 10, "to": ["hook"]}]
    depot.notify(hook.channel(), routes=[{"to": ["hook"], "escalate": steps}])
    live(depot, 0, 10, (2, 5))
    depot.run()
    do(depot, "acknowledge")
    live(depot, 490, 500, (495, 9999))
    depot.run()
    depot.run(200)
    assert [message["type"] for message in hook.messages] == ["notice", "notice"]
    depot.run(400)
    assert [message["type"] for message in hook.messages[2:]] == ["escalation"]


def test_a_message_that_waited_tells_how_the_alarm_stands_now(depot, hook):
    depot.notify(hook.channel())
    live(depot, 0, 10, (2, 5), lamp="amber", **ECU)
    depot.run()
    live(depot, 10, 20, (12, 99), lamp="amber", **ECU)
    do(depot, "acknowledge")
    depot.run(30)
    [message] = hook.messages
    assert "2 times so far, acknowledged by Ona" in message["text"]
    assert "cleared" not in message["text"] and "ended" not in message["text"]


def test_an_early_warning_did_not_arrive_late_for_being_judged_next_morning(depot, hook):
    depot.notify(hook.channel())

    def judge(day, *changed):
        depot.now_ms = at(0) + (day + 1) * DAY_MS + 6 * HOUR_MS
        with depot.ledger.write() as tx:
            span = Span(at(0) + day * DAY_MS, at(0) + (day + 1) * DAY_MS, depot.now_ms)
            record_spells(tx, depot.site, depot.site.fleet.units["u1"], "trends", span, changed, [])
        let_pass(depot)

    judge(9, on_board(0, code="LW-601", severity="advisory", raised_ms=at(0) + 10 * DAY_MS - 1))
    assert [message["type"] for message in hook.messages] == ["notice"]


def parked(start_h, stop_h, *drains):
    """Each drain is its hour and litres, and takes six minutes."""
    seconds = np.arange(round(start_h * 3600), round(stop_h * 3600), 10)
    level = 4000 - sum(litres * np.clip((seconds / 3600 - hour) * 10, 0, 1) for hour, litres in drains)
    readings = {"fuel_level_l": level + seconds // 10 % 2, "engine_speed_rpm": 0, "speed_kmh": 0}
    return Batch.from_columns(at(0) + 1000 * seconds, readings)


def drain_alarms(depot):
    return [alarm for alarm in all_alarms(depot) if alarm["code"] == "LW-701"]


def test_a_second_drain_within_a_day_is_a_second_fault(depot, hook):
    depot.notify(hook.channel())
    for quarter in range(20):
        depot.now_ms = at(900 * (quarter + 1))
        depot.add(parked(quarter / 4, (quarter + 1) / 4, (1, 300), (3, 500)))
        let_pass(depot, 30)
    first, second = (message["text"] for message in hook.messages)
    assert "lost 300 l" in first and "lost 500 l" in second
    assert [alarm["count"] for alarm in drain_alarms(depot)] == [1, 1]


def test_late_data_that_moves_a_drain_leaves_it_its_own_alarm(depot):
    drains = (1, 300), (3, 500)
    depot.now_ms = at(5 * 3600)
    for start_h, stop_h in ((0, 0.8), (1.2, 2.8), (3.2, 5)):
        depot.add(parked(start_h, stop_h, *drains))
    do(depot, "acknowledge")
    before = drain_alarms(depot)
    depot.add(parked(0, 5, *drains))
    depot.settle()
    after = drain_alarms(depot)
    assert [alarm["state"] for alarm in after] == ["unacknowledged", "acknowledged"]
    for old, new in zip(before, after, strict=True):
        assert (new["id"], new["count"], new["notices"]) == (old["id"], 1, 1)
        assert new["start_ms"] > old["start_ms"]
