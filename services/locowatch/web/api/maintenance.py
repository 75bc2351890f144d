"""What is due, the work log, reliability and the repair plan."""

from fastapi import APIRouter, HTTPException, Response
from pydantic import BaseModel, ConfigDict, Field

from locowatch.maintenance.due import State
from locowatch.reports.maintenance import due_sheet
from locowatch.store.maintenance_work import MAX_DOWN_H, MAX_METER_H, MAX_NAME, MAX_NOTE, Work
from locowatch.store.queries.maintenance import work_log
from locowatch.store.queries.maintenance_reliability import DEFAULT_DAYS, reliability_by_class
from locowatch.store.queries.maintenance_repairs import NOT_SET_UP
from locowatch.web import maintenance
from locowatch.web.alarm_handling import Technician
from locowatch.web.api.maintenance_shapes import DueItem, ReliabilityReport, RepairReport, WorkEntry
from locowatch.web.api.shapes import Page, Problem, page_of
from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import KnownUnit, Paging, System, UnitFilter
from locowatch.web.maintenance import ChosenUnits, Days, KnownWork
from locowatch.web.reporting import REPORT_ROUTE, Format, download

router = APIRouter(tags=["maintenance"])

_CONFLICT = {"model": Problem, "description": "The entry's state, or the config, does not allow it."}


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class WorkDone(_Body):
    task: str = Field(max_length=64)
    done: str | None = Field(None, max_length=64)
    """When it was finished: ISO 8601, on the depot's clock unless it names a zone. Left out, now."""
    done_by: str = Field("", max_length=MAX_NAME)
    """Left out, the caller."""
    note: str = Field("", max_length=MAX_NOTE)
    hour_meter_h: float | None = Field(None, ge=0, le=MAX_METER_H)
    """The hour meter at that time. It supplies the hours run before the unit's data began."""
    down_h: float | None = Field(None, ge=0, le=MAX_DOWN_H)
    """For how long the work kept the unit out of use."""


class Withdrawal(_Body):
    reason: str = Field(min_length=1, max_length=MAX_NOTE)


@router.get("/maintenance/due", response_model=Page[DueItem], **REPORT_ROUTE)
def list_due(
    backend: System, units: ChosenUnits, window: Paging, state: State | None = None, form: Format = "json"
) -> Page[DueItem] | Response:
    """Tasks and early warnings, the most pressing first. A file holds all pages."""
    site = backend.site()
    items = [due for due in maintenance.due_list(backend, units) if state in (None, due.state)]
    if form == "json":
        return page_of((DueItem.of(site, due) for due in window.cut(items)), len(items), window)
    return download("due-next", form, [due_sheet(site, items)])


@router.get("/maintenance/work", dependencies=[VIEWER])
def list_work(backend: System, window: Paging, unit: UnitFilter = None) -> Page[WorkEntry]:
    """Newest first, withdrawn entries included."""
    with backend.ledger.read() as tx:
        rows, total = work_log(tx, unit, window)
    return page_of(map(WorkEntry.model_validate, rows), total, window)


@router.post("/maintenance/units/{unit_id}/work", status_code=201)
def record_work(who: Technician, backend: System, unit: KnownUnit, body: WorkDone) -> WorkEntry:
    """Resets the counters of the task and of those that it includes. With `done`, it is safe to repeat."""
    work = Work(done_ms=maintenance.time_at(unit, body.done), **body.model_dump(exclude={"done"}))
    work_id = maintenance.record(backend, who, unit, work)
    return WorkEntry.model_validate(maintenance.known_work(work_id, backend))


@router.post("/maintenance/work/{work_id}/withdraw", responses={409: _CONFLICT})
def withdraw_work(who: Technician, backend: System, entry: KnownWork, body: Withdrawal) -> WorkEntry:
    """The entry stays in the log, and no longer counts."""
    maintenance.withdraw(backend, who, entry, body.reason)
    return WorkEntry.model_validate(maintenance.known_work(entry["id"], backend))


@router.get("/maintenance/reliability", dependencies=[VIEWER])
def get_reliability(backend: System, units: ChosenUnits, days: Days = DEFAULT_DAYS) -> ReliabilityReport:
    """Availability, failures per 1,000 engine hours and time to repair, by class."""
    with backend.ledger.read() as tx:
        return ReliabilityReport(days=days, classes=reliability_by_class(tx, units, days, backend.clock()))


@router.get("/maintenance/repair-plan", dependencies=[VIEWER], responses={409: _CONFLICT})
def get_repair_plan(backend: System) -> RepairReport:
    """The cheapest depots for the repairs that fall due within the planning period."""
    if backend.site().config.maintenance.repair is None:
        raise HTTPException(409, NOT_SET_UP)
    return maintenance.repair_report(backend)
