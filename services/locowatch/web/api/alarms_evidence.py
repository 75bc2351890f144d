"""What lies behind alarms: occurrences, audit trail, freeze frame, figures, and the rules in force."""

import math
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query

from locowatch.model.alarm import Severity, Verdict
from locowatch.model.alarm_state import Action, Event
from locowatch.store.lifecycle.freeze_frames import read_frame
from locowatch.store.queries.alarms import find_spells, find_trail
from locowatch.web.alarm_handling import MAX_DAYS, alarm_figures
from locowatch.web.api.alarms import DepotFilter
from locowatch.web.api.shapes import Page, Shape, Time, page_of, with_times
from locowatch.web.auth import VIEWER
from locowatch.web.board import unit_standing
from locowatch.web.dependencies import KnownAlarm, KnownUnit, Paging, System, UnitFilter
from locowatch.web.freeze_charts import leading_signals

router = APIRouter(tags=["alarms"])


class Occurrence(Shape):
    id: str
    origin: str
    """What found it, such as `rules`, `fuel`, `link`, `on_board` or `unconfirmed`."""
    severity: Severity
    verdict: Verdict
    start: Time
    raised: Time
    end: Time | None
    engine_hours: float | None
    evidence: str


class TrailEntry(Shape):
    id: int
    time: Time
    actor: str | None
    """Null for what Locowatch did by itself."""
    role: str | None
    action: Action | Event
    text: str | None
    """The reason, assignee, comment or cause."""
    until: Time | None


class FreezeFrame(Shape):
    start: Time
    end: Time
    complete: bool
    """The unit's samples have arrived up to `end`."""
    step_ms: int | None
    """Null unless it was thinned, to the most extreme reading in each step."""
    about: list[str]
    """The signals that bear most on the alarm."""
    time: list[Time]
    signals: dict[str, list[float | None]]
    """A value for each `time`, or null."""


class CodeCount(Shape):
    code: str
    title: str
    occurrences: int
    alarms: int
    units: int


class AlarmStatistics(Shape):
    start: Time
    end: Time
    alarms: int
    """Those that began in the period. Repeats do not count."""
    per_hour: float
    most_in_ten_minutes: int
    days: dict[date, int]
    codes: list[CodeCount]
    """The most frequent first."""


class UnitRule(Shape):
    name: str
    code: str
    title: str
    active: bool
    """False if it cannot fire, for want of a signal or of a figure of the class."""


@router.get("/alarms/{alarm_id}/occurrences", dependencies=[VIEWER])
def list_alarm_occurrences(backend: System, alarm: KnownAlarm, window: Paging) -> Page[Occurrence]:
    """Newest first."""
    with backend.ledger.read() as tx:
        rows, total = find_spells(tx, alarm["id"], window)
    return page_of((Occurrence.model_validate(with_times(row)) for row in rows), total, window)


@router.get("/alarms/{alarm_id}/trail", dependencies=[VIEWER])
def list_alarm_trail(backend: System, alarm: KnownAlarm, window: Paging) -> Page[TrailEntry]:
    """Newest first. Nothing in it is ever changed or removed."""
    with backend.ledger.read() as tx:
        rows, total = find_trail(tx, alarm["id"], window)
    return page_of((TrailEntry.model_validate(with_times(row)) for row in rows), total, window)


@router.get("/alarms/{alarm_id}/freeze-frame", dependencies=[VIEWER])
def get_freeze_frame(backend: System, alarm: KnownAlarm) -> FreezeFrame:
    """Every signal from 60 s before the condition began to 30 s after the alarm was raised."""
    with backend.ledger.read() as tx:
        frame = read_frame(tx, alarm["id"])
    return FreezeFrame(
        start=frame.start_ms,
        end=frame.end_ms,
        complete=frame.complete,
        step_ms=frame.step_ms,
        about=leading_signals(backend.site(), alarm, frame.batch.names),
        time=frame.batch.time_ms.tolist(),
        signals={
            name: [None if math.isnan(value) else value for value in column.tolist()]
            for name, column in frame.batch.columns.items()
        },
    )


@router.get("/alarm-statistics", dependencies=[VIEWER])
def get_alarm_statistics(
    backend: System,
    days: Annotated[int, Query(ge=1, le=MAX_DAYS, description="Calendar days, up to and with today.")] = 30,
    depot: DepotFilter = None,
    unit: UnitFilter = None,
) -> AlarmStatistics:
    """The alarm rate and the most frequent codes."""
    figures = alarm_figures(backend, days, depot, unit)
    return AlarmStatistics.model_validate(vars(figures) | {"start": figures.start_ms, "end": figures.stop_ms})


@router.get("/locomotives/{unit_id}/rules", dependencies=[VIEWER])
def list_unit_rules(
    backend: System, unit: KnownUnit, window: Paging, active: bool | None = None
) -> Page[UnitRule]:
    """Each rule, and whether the signals that the unit sends let it fire."""
    book, standing = backend.site().rulebook, unit_standing(backend, unit)
    inactive = set(book.inactive(unit.profile, standing.signals))
    rules = [
        UnitRule(name=name, code=rule.code, title=rule.title, active=name not in inactive)
        for name, rule in book.rules.items()
        if active is None or active == (name not in inactive)
    ]
    return page_of(window.cut(rules), len(rules), window)
