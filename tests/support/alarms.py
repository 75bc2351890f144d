"""Makes a fault come and go at a `LocalDepot`, and reads what becomes of it."""

from dataclasses import replace

import numpy as np

from locowatch.collector.intake import Message
from locowatch.model.alarm import Alarm
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, Batch, CodeReport
from locowatch.store.lifecycle.actions import act
from locowatch.store.lifecycle.record import Actor
from locowatch.store.tables.alarms import alarm_trail, alarms
from locowatch.store.tables.notifications import notices
from locowatch.wire.messages import Status
from tests.support.depot import MIDNIGHT

FITTER = Actor("Ona", "technician")


def at(second):
    return MIDNIGHT + round(second * 1000)


def stretch(start_s, stop_s, faulty=(), code="846", source=CONTROL_SOURCE, lamp="", step_s=1):
    """Rows in which the code is reported during each (start, stop) of `faulty`."""
    seconds = np.arange(start_s, stop_s, step_s)
    reports = [
        CodeReport(
            at(second), source, (ActiveCode(code, lamp=lamp),) * any(a <= second < b for a, b in faulty)
        )
        for second in seconds.tolist()
    ]
    return Batch.from_columns([at(each) for each in seconds], {"altitude_m": seconds % 1000}, reports)


def live(depot, start_s, stop_s, *faulty, **options):
    depot.now_ms = at(stop_s)
    depot.add(stretch(start_s, stop_s, faulty, **options))


def on_board(start_s, end_s=None, **changes):
    """Code 846 as an agent reports it."""
    end_ms = None if end_s is None else at(end_s)
    words = (
        "846",
        "motor_fan_converter_failed",
        "motor_fan",
        "critical",
        "depot",
        "Fan failed",
        "It reports 846",
    )
    return replace(Alarm(*words, at(start_s), at(start_s), end_ms), **changes)


def send_status(depot, unit="u1", **fields):
    depot.send(Message("status", Status(**fields).encode()), unit=unit)


def all_alarms(depot):
    return sorted((row._mapping for row in depot.rows(alarms)), key=lambda row: row["start_ms"])


def the_alarm(depot):
    [alarm] = all_alarms(depot)
    return alarm


def told(depot):
    return [row for row in depot.rows(notices) if row.kind == "alarm"]


def trail(depot):
    return [row.action for row in depot.rows(alarm_trail)]


def do(depot, action, text="", hours=None):
    """To the newest alarm."""
    alarm_id = all_alarms(depot)[-1]["id"]
    with depot.ledger.write() as tx:
        act(tx, depot.site, alarm_id, action, FITTER, depot.now_ms, text, hours)


def run_job(depot, module):
    step = module.JOB.make(depot.job_context)
    while step():
        pass
