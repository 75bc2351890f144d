"""From samples to messages: evidence, escalation, backlogs and the digest."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from locowatch.collector.intake import Message
from locowatch.model.alarm import Alarm
from locowatch.model.batch import ActiveCode, Batch, CodeReport
from locowatch.model.times import DAY_MS, HOUR_MS, MINUTE_MS, parse_iso
from locowatch.store.lifecycle.actions import act
from locowatch.store.lifecycle.record import Actor
from locowatch.store.tables.notifications import notice_backlogs, notice_holds
from locowatch.wire.messages import Status
from tests.support.depot import data_message
from tests.support.receivers import WebhookServer, text_of


class Locomotive:
    def __init__(self, depot, unit="u1"):
        self.depot, self.unit, self.sequence = depot, unit, 0

    def send(self, end_ms, *faults):
        """A minute of samples. `faults` are numbers of ECU codes, each of which is critical."""
        time_ms = end_ms + np.arange(-59, 1) * 1000
        codes = tuple(ActiveCode(f"SPN {520_000 + fault} FMI 0", lamp="red") for fault in faults)
        reports = [CodeReport(int(time_ms[0]), "j1939:0", codes)]
        self.sequence += 1
        batch = Batch.from_columns(time_ms, {"speed_kmh": 0}, reports)
        self.depot.send(data_message(self.sequence, batch), unit=self.unit)


def types(hook):
    return [message["type"] for message in hook.messages]


def acknowledge(depot, alarm_id):
    with depot.ledger.write() as tx:
        act(tx, depot.site, alarm_id, "acknowledge", Actor("fitter", "technician"), depot.now_ms)


@pytest.fixture
def boss():
    with WebhookServer() as server:
        yield server


@pytest.fixture
def escalating(depot, hook, boss):
    steps = [{"after_minutes": 10, "to": ["boss"]}, {"after_minutes": 30, "to": ["boss", "hook"]}]
    depot.notify(hook.channel(), boss.channel("boss"), routes=[{"to": ["hook"], "escalate": steps}])


def test_a_message_carries_the_evidence_the_advice_and_a_link(depot, hook, mail):
    depot.notify(hook.channel(), mail.channel())
    time_ms = depot.now_ms + np.arange(-90, 0) * 1000
    readings = {"engine_speed_rpm": 1798 + time_ms // 1000 % 3, "oil_pressure_kpa": 92 + time_ms // 1000 % 2}
    depot.send(data_message(1, Batch.from_columns(time_ms, readings)))
    depot.run()
    [spell] = depot.alarms()
    [notice] = hook.messages[0]["notices"]
    assert (notice["unit"], notice["depot"]) == ("u1", "north")
    facts = notice["alarm"]
    assert (facts["id"], facts["name"], facts["verdict"]) == (spell.id, "oil_pressure_low", "stop")
    assert (parse_iso(facts["start"]), facts["end"]) == (spell.start_ms, None)
    advice = depot.site.rulebook.advice(spell.code, depot.site.fleet.units["u1"].profile)
    for part in (spell.evidence, advice.checks[0], f"https://depot.example/alarms/{spell.id}"):
        assert part in text_of(mail.mails[0])


@pytest.mark.usefixtures("escalating")
def test_an_alarm_escalates_until_somebody_acknowledges_it(depot, hook, boss):
    Locomotive(depot).send(depot.now_ms, 1, 2)
    depot.run()
    depot.run(599)
    assert boss.messages == []
    depot.run(1)
    [message] = boss.messages
    assert message["title"].startswith("Not acknowledged after 10 min: u1")
    first, second = (notice["alarm"]["id"] for notice in message["notices"])
    acknowledge(depot, first)
    depot.run(1200)
    assert types(hook) == ["notice", "escalation"]
    assert [notice["alarm"]["id"] for notice in boss.messages[1]["notices"]] == [second]
    assert depot.rows(notice_holds) == []


@pytest.mark.usefixtures("escalating")
def test_the_alarm_of_a_unit_that_has_left_the_fleet_does_not_escalate(depot, hook, boss):
    Locomotive(depot).send(depot.now_ms, 1)
    depot.run()
    notifications = yaml.safe_load(depot.config_path.read_text())["notifications"]
    depot.configure(units=[], notifications=notifications)
    depot.run(1800)
    assert (types(hook), boss.messages, depot.rows(notice_holds)) == (["notice"], [], [])


@pytest.mark.usefixtures("escalating")
def test_a_backlog_of_a_week_gives_one_summary_across_minutes_and_a_restart(depot, hook, boss):
    start_ms = depot.now_ms - 7 * DAY_MS
    locomotives = [Locomotive(depot, "u1"), Locomotive(depot, "u3")]
    for step in range(80):
        # Each fault looks active until the next batch, and for four minutes there is none at all.
        faults = [step] if step % 2 == 0 and not 10 < step < 60 else []
        for locomotive in locomotives:
            locomotive.send(start_ms + step * 2 * HOUR_MS, *faults)
        depot.run()
        depot.run(5)
        if step == 40:
            depot.notifier = depot.another_notifier()
    assert hook.messages == []
    depot.run(120)
    [summary] = hook.messages
    assert summary["title"] == "Arrived late: 32 alarms of 2 locomotives"
    assert "32 critical. Still active: 0." in summary["text"]
    assert len(summary["notices"]) == 32
    depot.run(3600)
    assert boss.messages == depot.rows(notice_holds) == depot.rows(notice_backlogs) == []


@pytest.mark.parametrize("sign", ["caught up", "stalled"])
def test_a_critical_fault_that_still_stands_does_not_wait_for_the_summary(depot, hook, sign):
    depot.notify(hook.channel())
    locomotive, start_ms = Locomotive(depot), depot.now_ms - DAY_MS
    locomotive.send(start_ms, 1)
    locomotive.send(start_ms + MINUTE_MS, 2)
    depot.run(1)
    assert hook.messages == []
    [standing] = [spell for spell in depot.alarms() if spell.end_ms is None]
    if sign == "caught up":
        locomotive.send(depot.now_ms, 2)
    depot.run(10 if sign == "stalled" else 1)
    assert [notice["alarm"]["code"] for notice in hook.messages[0]["notices"]] == [standing.code]
    depot.run(130)
    assert types(hook) == ["notice", "backlog"]
    assert len(hook.messages[1]["notices"]) == 1


def test_a_fault_that_stands_on_board_is_told_ahead_of_its_backlog(depot, hook):
    depot.notify(hook.channel())
    start_ms = depot.now_ms - HOUR_MS
    standing = Alarm(
        "LW-102", "oil_pressure_low", "engine", "critical", "stop", "Low oil", "92 kPa", start_ms, start_ms
    )
    over = replace(standing, code="LW-101", name="coolant_overheat", end_ms=start_ms + MINUTE_MS)
    depot.send(Message("status", Status(spool_batches=999, alarms=[standing, over]).encode()))
    Locomotive(depot).send(start_ms - DAY_MS, 1)
    depot.run()
    [message] = hook.messages
    assert [notice["alarm"]["code"] for notice in message["notices"]] == ["LW-102"]


def test_a_backlog_delays_no_other_units_alarm_and_is_told_within_an_hour(depot, hook):
    depot.notify(hook.channel())
    behind, start_ms = Locomotive(depot), depot.now_ms - DAY_MS
    behind.send(start_ms, 1)
    behind.send(start_ms + MINUTE_MS)
    Locomotive(depot, "u3").send(depot.now_ms, 1)
    depot.run()
    for minute in range(2, 62):
        assert types(hook) == ["notice"]
        behind.send(start_ms + minute * MINUTE_MS)
        depot.run(60)
    assert types(hook) == ["notice", "backlog"]


def test_each_depot_gets_one_digest_a_day_by_its_own_clock(depot, hook):
    depot.notify(hook.channel(), digest_at="06:30", routes=[{"to": ["hook"], "kinds": ["digest"]}])
    Locomotive(depot).send(depot.now_ms, 1)

    def titles_at(time):
        depot.now_ms = parse_iso(time)
        depot.upkeep()
        depot.run()
        depot.run(30)
        return [message["title"] for message in hook.messages]

    assert titles_at("2026-04-01T03:29Z") == []
    assert titles_at("2026-04-01T03:30Z") == ["North, 2026-04-01: 1 open alarm"]
    assert "- u1: SPN 520001 FMI 0" in hook.messages[0]["text"]
    assert "New alarms in the last 24 hours: 1." in hook.messages[0]["text"]
    assert titles_at("2026-04-01T09:00Z")[1:] == ["South, 2026-04-01: no open alarms"]
    assert len(titles_at("2026-04-01T12:00Z")) == 2
    assert len(titles_at("2026-04-05T12:00Z")) == 4
