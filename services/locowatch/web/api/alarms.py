"""Alarms, with their evidence and advice."""

from typing import Self

from fastapi import APIRouter
from sqlalchemy import RowMapping

from locowatch.model.alarm import Severity, Verdict
from locowatch.store.queries.alarms import AlarmFilter, find_alarms
from locowatch.web.advice import advice_for
from locowatch.web.api.shapes import Page, Shape, Time, page_of
from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import During, KnownAlarm, Paging, System, UnitFilter

router = APIRouter(tags=["alarms"])


class Alarm(Shape):
    id: str
    unit: str
    code: str
    name: str
    title: str
    component: str
    severity: Severity
    verdict: Verdict
    active: bool
    start: Time
    """When the condition began."""
    raised: Time
    """When it had lasted long enough to be an alarm."""
    end: Time | None
    engine_hours: float | None
    evidence: str

    @classmethod
    def of(cls, row: RowMapping, **more: object) -> Self:
        times = {name: row[f"{name}_ms"] for name in ("start", "raised", "end")}
        return cls.model_validate({**row, **times, "active": row["end_ms"] is None, **more})


class Advice(Shape):
    meaning: str
    causes: list[str]
    checks: list[str]
    """What to do, in order."""


class AlarmDetail(Alarm):
    advice: Advice


@router.get("/alarms", dependencies=[VIEWER])
def list_alarms(
    backend: System,
    period: During,
    window: Paging,
    unit: UnitFilter = None,
    active: bool | None = None,
    severity: Severity | None = None,
) -> Page[Alarm]:
    """Those active at some moment of the period. Newest first; with `active=true`, worst first."""
    with backend.ledger.read() as tx:
        rows, total = find_alarms(tx, AlarmFilter(unit, active, severity, *period), window)
    return page_of(map(Alarm.of, rows), total, window)


@router.get("/alarms/{alarm_id}", dependencies=[VIEWER])
def get_alarm(backend: System, alarm: KnownAlarm) -> AlarmDetail:
    """With the advice of today's rules, also where its unit is no longer registered."""
    advice = advice_for(backend.site(), alarm)
    return AlarmDetail.of(alarm, advice=Advice.model_validate(advice, from_attributes=True))
