"""The queue of alarms, one alarm with its evidence and advice, the figures, and the forms' actions."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from locowatch.model.alarm import Severity
from locowatch.model.alarm_state import AWAITING, Action, actions_in
from locowatch.site import Site
from locowatch.store.lifecycle.actions import MAX_NAME, MAX_TEXT, act
from locowatch.store.lifecycle.freeze_frames import read_frame
from locowatch.store.queries import alarms as queries
from locowatch.store.queries.paging import Window
from locowatch.web.advice import advice_for
from locowatch.web.alarm_handling import MAX_DAYS, Technician, actor_of, alarm_figures, narrowed, take_action
from locowatch.web.auth import VIEWER, Principal, Role
from locowatch.web.dependencies import MAX_OFFSET, KnownAlarm, System
from locowatch.web.freeze_charts import frame_charts
from locowatch.web.i18n import _
from locowatch.web.rendering import Section, render

_PAGE_SIZE = 50
_RECENT = Window(10)
_TRAIL = Window(200)
_SHELF_HOURS = (1, 4, 8, 24, 72, 168, 720)

_View = Literal[
    "open", "unacknowledged", "shelved", "out_of_service", "active", "ended", "closed", "withdrawn", "all"
]
_VIEWS: dict[_View, dict[str, Any]] = {
    "open": {"open": True},
    "unacknowledged": {"open": True, "states": AWAITING},
    "shelved": {"open": True, "states": ("shelved",)},
    "out_of_service": {"open": True, "states": ("out_of_service",)},
    "active": {"active": True},
    "ended": {"active": False},
    "closed": {"states": ("closed",)},
    "withdrawn": {"states": ("withdrawn",)},
    "all": {},
}
_Id = Annotated[str, Query(pattern=r"^[\w-]*$", max_length=64)]
_Text = Annotated[str, Query(pattern=r"^[^\x00]*$", max_length=MAX_NAME)]
_Viewer = Annotated[Principal, VIEWER]

router = APIRouter()
SECTION = Section("alarms", _("Alarms"), "/alarms")


@router.get("/alarms")
def alarms_page(
    who: _Viewer,
    request: Request,
    backend: System,
    state: _View = "open",
    severity: Severity | Literal[""] = "",
    unit: _Id = "",
    depot: _Id = "",
    code: _Text = "",
    assignee: _Text = "",
    offset: Annotated[int, Query(ge=0, le=MAX_OFFSET)] = 0,
) -> Response:
    site, window = backend.site(), Window(_PAGE_SIZE, offset)
    wanted = queries.AlarmFilter(
        unit=unit or None,
        severity=severity or None,
        code=code.strip() or None,
        assignee=assignee.strip() or None,
        **_VIEWS[state],
    )
    with backend.ledger.read() as tx:
        found = queries.find_alarms(tx, narrowed(site, wanted, depot), window)
        counts = queries.count_open(tx, list(site.fleet.units))
    return render(
        request,
        "alarms.html",
        **_choices(site),
        found=found,
        counts=counts,
        window=window,
        state=state,
        wanted=wanted,
        depot=depot,
        filtered=any((severity, unit, depot, code, assignee)),
        may_act=who.role >= Role.TECHNICIAN,
    )


@router.get("/alarms/statistics", dependencies=[VIEWER])
def alarm_statistics_page(
    request: Request,
    backend: System,
    days: Annotated[int, Query(ge=1, le=MAX_DAYS)] = 30,
    depot: _Id = "",
    unit: _Id = "",
) -> Response:
    figures = alarm_figures(backend, days, depot, unit)
    chosen = {"days": days, "depot": depot, "unit": unit}
    return render(request, "alarm_statistics.html", figures=figures, **chosen, **_choices(backend.site()))


@router.get("/alarms/{alarm_id}")
def alarm_page(who: _Viewer, request: Request, backend: System, alarm: KnownAlarm) -> Response:
    site = backend.site()
    unit = site.fleet.units.get(alarm["unit"])
    with backend.ledger.read() as tx:
        frame = read_frame(tx, alarm["id"])
        past = {
            "occurrences": queries.find_spells(tx, alarm["id"], _RECENT),
            "others": queries.other_alarms(tx, alarm, _RECENT),
            "trail": queries.find_trail(tx, alarm["id"], _TRAIL),
        }
    longest = site.config.alarms.max_shelve_h
    return render(
        request,
        "alarm.html",
        alarm=alarm,
        unit=unit,
        advice=advice_for(site, alarm),
        frame=frame,
        charts=frame_charts(site, alarm, frame.batch.names),
        actions=actions_in(alarm["state"]) if who.role >= Role.TECHNICIAN else [],
        shelf_hours=[hours for hours in _SHELF_HOURS if hours <= longest] or [longest],
        limits={"text": MAX_TEXT, "name": MAX_NAME},
        **past,
        **({"zone": unit.depot.zone} if unit else {}),
    )


@router.post("/alarms/acknowledge")
def acknowledge_from_queue(
    who: Technician,
    backend: System,
    ids: Annotated[list[str], Form(alias="id", max_length=_PAGE_SIZE)],
    filters: Annotated[str, Form(max_length=2000)] = "",
) -> Response:
    """Those that somebody else has dealt with meanwhile are passed over."""
    with backend.ledger.write() as tx:
        for alarm_id in sorted(queries.awaiting_acknowledgement(tx, filter(str.isalnum, ids))):
            act(tx, backend.site(), alarm_id, "acknowledge", actor_of(who), backend.clock())
    return RedirectResponse(f"/alarms?{filters}".rstrip("?"), 303)


@router.post("/alarms/{alarm_id}/{action}")
def act_from_page(
    who: Technician,
    backend: System,
    alarm: KnownAlarm,
    action: Action,
    text: Annotated[str, Form()] = "",
    hours: Annotated[float | None, Form()] = None,
) -> Response:
    take_action(backend, who, alarm, action, text, hours)
    return RedirectResponse(f"/alarms/{alarm['id']}", 303)


def _choices(site: Site) -> dict[str, list[tuple[str, str]]]:
    return {
        name: sorted(((each.id, each.name) for each in listed), key=lambda pair: pair[1].casefold())
        for name, listed in (("units", site.fleet.units.values()), ("depots", site.fleet.depots.values()))
    }
