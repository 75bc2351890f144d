"""What is due next, a unit's plan and work, reliability and the repair plan."""

from collections import Counter
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from locowatch.maintenance.due import UNITS, State
from locowatch.maintenance.reliability import DEFINITIONS
from locowatch.maintenance.repair_costs import TERMS
from locowatch.maintenance.usage import RECENT_DAYS
from locowatch.store.maintenance_work import MAX_DOWN_H, MAX_METER_H, MAX_NAME, MAX_NOTE, Work
from locowatch.store.queries.maintenance import due_next, work_log
from locowatch.store.queries.maintenance_reliability import DEFAULT_DAYS, reliability_by_class
from locowatch.store.queries.maintenance_usage import read_usage
from locowatch.web import maintenance
from locowatch.web.alarm_handling import Technician
from locowatch.web.auth import VIEWER, Principal, Role
from locowatch.web.dependencies import KnownUnit, Paging, System
from locowatch.web.i18n import _
from locowatch.web.maintenance import ChosenUnits, Days, KnownWork
from locowatch.web.rendering import Section, render

SECTION = Section("maintenance", _("Maintenance"), "/maintenance")

router = APIRouter()

_Text = Annotated[str, Form(max_length=2 * MAX_NOTE)]
_Hours = Annotated[float | None, Form()]


@router.get("/maintenance", dependencies=[VIEWER])
def due_page(
    request: Request, backend: System, units: ChosenUnits, window: Paging, state: State | Literal[""] = ""
) -> Response:
    site, found = backend.site(), maintenance.due_list(backend, units)
    items = [due for due in found if (due.state == state if state else due.state != "unknown")]
    return render(
        request,
        "maintenance.html",
        items=window.cut(items),
        total=len(items),
        window=window,
        state=state,
        counts=Counter(due.state for due in found),
        shipped=sorted(
            {unit.profile.name for unit in units if unit.profile.id not in site.config.maintenance.plans}
        ),
        depots=[(depot.id, depot.name) for depot in site.fleet.depots.values()],
        classes=sorted({(unit.profile.id, unit.profile.name) for unit in site.fleet.units.values()}),
        measures=UNITS,
    )


@router.get("/maintenance/units/{unit_id}")
def unit_page(
    request: Request, who: Annotated[Principal, VIEWER], backend: System, unit: KnownUnit, window: Paging
) -> Response:
    site, now_ms = backend.site(), backend.clock()
    with backend.ledger.read() as tx:
        items = due_next(tx, site, [unit], now_ms)
        usage = read_usage(tx, unit, [now_ms], now_ms)
        log = work_log(tx, unit.id, window)
    return render(
        request,
        "maintenance_unit.html",
        unit=unit,
        zone=unit.depot.zone,
        items=items,
        usage=usage,
        recent_days=RECENT_DAYS,
        log=log,
        window=window,
        plan=site.config.maintenance.plan_of(unit.profile),
        shipped=[] if unit.profile.id in site.config.maintenance.plans else [unit.profile.name],
        may_record=who.role >= Role.TECHNICIAN,
        limits={"name": MAX_NAME, "note": MAX_NOTE, "meter": MAX_METER_H, "down": MAX_DOWN_H},
        measures=UNITS,
    )


@router.post("/maintenance/units/{unit_id}/work")
def record_from_page(
    who: Technician,
    backend: System,
    unit: KnownUnit,
    task: _Text,
    done: Annotated[str, Form(max_length=64)] = "",
    done_by: _Text = "",
    note: _Text = "",
    hour_meter_h: _Hours = None,
    down_h: _Hours = None,
) -> Response:
    work = Work(task, maintenance.time_at(unit, done), done_by, note, hour_meter_h, down_h)
    maintenance.record(backend, who, unit, work)
    return RedirectResponse(f"/maintenance/units/{unit.id}", 303)


@router.post("/maintenance/work/{work_id}/withdraw")
def withdraw_from_page(who: Technician, backend: System, entry: KnownWork, reason: _Text = "") -> Response:
    maintenance.withdraw(backend, who, entry, reason)
    return RedirectResponse(f"/maintenance/units/{entry['unit']}", 303)


@router.get("/maintenance/reliability", dependencies=[VIEWER])
def reliability_page(
    request: Request, backend: System, units: ChosenUnits, days: Days = DEFAULT_DAYS
) -> Response:
    with backend.ledger.read() as tx:
        classes = reliability_by_class(tx, units, days, backend.clock())
    return render(
        request, "maintenance_reliability.html", classes=classes, days=days, definitions=DEFINITIONS
    )


@router.get("/maintenance/repair-plan", dependencies=[VIEWER])
def repair_page(request: Request, backend: System) -> Response:
    report = maintenance.repair_report(backend) if backend.site().config.maintenance.repair else None
    return render(request, "maintenance_repairs.html", report=report, terms=TERMS)
