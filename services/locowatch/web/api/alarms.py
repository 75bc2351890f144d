"""Alarms, with their evidence and advice."""

from typing import Annotated, Self

from fastapi import APIRouter, Query
from sqlalchemy import RowMapping

from locowatch.model.alarm import Severity, Verdict
from locowatch.model.alarm_state import Action, State, actions_in
from locowatch.model.base import ID_PATTERN
from locowatch.store.queries.alarms import AlarmFilter, find_alarms
from locowatch.web.advice import advice_for
from locowatch.web.alarm_handling import narrowed
from locowatch.web.api.shapes import Page, Shape, Time, page_of, with_times
from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import During, KnownAlarm, Paging, System, UnitFilter

router = APIRouter(tags=["alarms"])

DepotFilter = Annotated[str | None, Query(pattern=ID_PATTERN, description="A depot's id.")]
_TextFilter = Annotated[str | None, Query(max_length=120, pattern=r"^[^\x00]*$")]


class Alarm(Shape):
    """One fault of one component, with its repeats."""

    id: str
    unit: str
    code: str
    name: str
    title: str
    component: str
    severity: Severity
    verdict: Verdict
    active: bool
    """The fault is there as far as is known, whatever people have done with the alarm."""
    start: Time
    """When the condition first began."""
    raised: Time
    """When it had lasted long enough to be an alarm: the moment of the evidence."""
    end: Time | None
    """When it last cleared. Null while it is active."""
    engine_hours: float | None
    evidence: str
    count: int
    """How often it has occurred."""
    last_start: Time
    confirmed: bool
    """False if only the locomotive's agent has found it."""
    state: State
    actions: list[Action]
    """What its state allows."""
    acknowledged: Time | None
    acknowledged_by: str | None
    reason: str | None
    """Why it is shelved or out of service."""
    shelved_until: Time | None
    assignee: str | None
    closed: Time | None
    closed_by: str | None
    cause: str | None

    @classmethod
    def of(cls, row: RowMapping, **more: object) -> Self:
        derived = {"active": row["end_ms"] is None, "actions": actions_in(row["state"])}
        return cls.model_validate(with_times(row) | derived | more)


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
    state: Annotated[
        list[State] | None, Query(description="Repeatable. All but `withdrawn` by default.")
    ] = None,
    is_open: Annotated[
        bool | None, Query(alias="open", description="People have not finished with it.")
    ] = None,
    code: _TextFilter = None,
    assignee: _TextFilter = None,
    depot: DepotFilter = None,
) -> Page[Alarm]:
    """Those that touch the period. Newest first.

    With `active=true` or `open=true` the worst come first, and units that have left the fleet are left out.
    """
    wanted = AlarmFilter(
        unit, active, severity, *period, states=set(state or ()), open=is_open, code=code, assignee=assignee
    )
    with backend.ledger.read() as tx:
        rows, total = find_alarms(tx, narrowed(backend.site(), wanted, depot), window)
    return page_of(map(Alarm.of, rows), total, window)


@router.get("/alarms/{alarm_id}", dependencies=[VIEWER])
def get_alarm(backend: System, alarm: KnownAlarm) -> AlarmDetail:
    """With the advice of today's rules, also where its unit is no longer registered."""
    advice = advice_for(backend.site(), alarm)
    return AlarmDetail.of(alarm, advice=Advice.model_validate(advice, from_attributes=True))
