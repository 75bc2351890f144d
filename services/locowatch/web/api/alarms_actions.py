"""What a technician does with an alarm. Each answers with the alarm as it then stands."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import RowMapping

from locowatch.model.alarm_state import Action
from locowatch.store.lifecycle.actions import MAX_NAME, MAX_TEXT
from locowatch.store.queries.alarms import find_alarm
from locowatch.web.alarm_handling import Technician, take_action
from locowatch.web.api.alarms import Alarm
from locowatch.web.api.shapes import Problem
from locowatch.web.auth import Principal
from locowatch.web.backend import Backend
from locowatch.web.dependencies import KnownAlarm, System

router = APIRouter(
    tags=["alarms"],
    responses={409: {"model": Problem, "description": "The alarm's state does not allow it."}},
)

_Text = Annotated[str, Field(min_length=1, max_length=MAX_TEXT)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Reason(_Body):
    reason: _Text


class Shelving(Reason):
    hours: float = Field(gt=0)
    """At most `alarms.max_shelve_h` of the fleet config."""


class Assignment(_Body):
    assignee: Annotated[str, Field(max_length=MAX_NAME)] | None
    """A person or a team. Null takes the assignment back."""


class Comment(_Body):
    text: _Text


class Closing(_Body):
    cause: _Text
    """What was found."""


@router.post("/alarms/{alarm_id}/acknowledge")
def acknowledge_alarm(who: Technician, backend: System, alarm: KnownAlarm) -> Alarm:
    return _take(backend, who, alarm, "acknowledge")


@router.post("/alarms/{alarm_id}/shelve")
def shelve_alarm(who: Technician, backend: System, alarm: KnownAlarm, body: Shelving) -> Alarm:
    """Nobody is told of it for some hours. The locomotive's verdict stays."""
    return _take(backend, who, alarm, "shelve", body.reason, body.hours)


@router.post("/alarms/{alarm_id}/out_of_service")
def take_alarm_out_of_service(who: Technician, backend: System, alarm: KnownAlarm, body: Reason) -> Alarm:
    """Nobody is told of it until it is restored. The locomotive's verdict stays."""
    return _take(backend, who, alarm, "out_of_service", body.reason)


@router.post("/alarms/{alarm_id}/restore")
def restore_alarm(who: Technician, backend: System, alarm: KnownAlarm) -> Alarm:
    """Takes it off the shelf, or back into service."""
    return _take(backend, who, alarm, "restore")


@router.post("/alarms/{alarm_id}/assign")
def assign_alarm(who: Technician, backend: System, alarm: KnownAlarm, body: Assignment) -> Alarm:
    return _take(backend, who, alarm, "assign", body.assignee or "")


@router.post("/alarms/{alarm_id}/comment")
def comment_on_alarm(who: Technician, backend: System, alarm: KnownAlarm, body: Comment) -> Alarm:
    return _take(backend, who, alarm, "comment", body.text)


@router.post("/alarms/{alarm_id}/close")
def close_alarm(who: Technician, backend: System, alarm: KnownAlarm, body: Closing) -> Alarm:
    """If the fault comes back, it is a new alarm."""
    return _take(backend, who, alarm, "close", body.cause)


def _take(
    backend: Backend,
    who: Principal,
    alarm: RowMapping,
    action: Action,
    text: str = "",
    hours: float | None = None,
) -> Alarm:
    take_action(backend, who, alarm, action, text, hours)
    with backend.ledger.read() as tx:
        return Alarm.of(find_alarm(tx, alarm["id"]) or alarm)
