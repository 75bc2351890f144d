"""What the maintenance routes and pages share."""

import threading
from functools import lru_cache
from typing import Annotated

from fastapi import Depends, HTTPException, Query
from sqlalchemy import RowMapping

from locowatch.maintenance.repair_plan import RepairPlan, plan_repairs
from locowatch.model.fleet import Unit
from locowatch.model.repair_config import RepairProblem
from locowatch.model.times import parse_iso
from locowatch.reports.choice import choose_units
from locowatch.store.maintenance_work import WithdrawnError, Work, record_work, withdraw_work
from locowatch.store.queries.maintenance import Due, due_next, find_work, work_stamp
from locowatch.store.queries.maintenance_reliability import MAX_DAYS
from locowatch.store.queries.maintenance_repairs import repairs_due
from locowatch.web.api.maintenance_shapes import RepairReport
from locowatch.web.auth import Principal
from locowatch.web.backend import Backend
from locowatch.web.dependencies import System
from locowatch.web.i18n import _
from locowatch.web.recent import Recent
from locowatch.web.reporting import ClassName, Name, UnitNames

Days = Annotated[int, Query(ge=1, le=MAX_DAYS, description="The period, which ends now.")]

# For more units than this, the list takes long enough to be worth keeping for a while.
_MANY_UNITS = 100
_KEPT_S = 60

_lists = Recent()
_solving = threading.Lock()


def _chosen_units(
    backend: System, unit: UnitNames = "", class_name: ClassName = "", depot: Name = ""
) -> tuple[Unit, ...]:
    return choose_units(backend.site().fleet, unit, class_name, depot).units


def known_work(work_id: int, backend: System) -> RowMapping:
    with backend.ledger.read() as tx:
        if (entry := find_work(tx, work_id)) is None:
            raise HTTPException(404, _("There is no entry with this number."))
    return entry


ChosenUnits = Annotated[tuple[Unit, ...], Depends(_chosen_units)]
KnownWork = Annotated[RowMapping, Depends(known_work)]


def due_list(backend: Backend, units: tuple[Unit, ...]) -> list[Due]:
    """A long list may lag the data by a minute, but never the config or the work log."""
    site, now_ms = backend.site(), backend.clock()
    with backend.ledger.read() as tx:
        if len(units) <= _MANY_UNITS:
            return due_next(tx, site, units, now_ms)
        # The entry holds on to the site, so that no other can take its id.
        key = backend.ledger, id(site), work_stamp(tx), tuple(unit.id for unit in units)
        return _lists.get(key, _KEPT_S, lambda: (site, due_next(tx, site, units, now_ms)))[1]


def time_at(unit: Unit, text: str | None) -> int | None:
    return parse_iso(text, unit.depot.zone) if text else None


def record(backend: Backend, who: Principal, unit: Unit, work: Work) -> int:
    with backend.ledger.write() as tx:
        return record_work(tx, backend.site(), unit, work, who.name, backend.clock())


def withdraw(backend: Backend, who: Principal, entry: RowMapping, reason: str) -> None:
    try:
        with backend.ledger.write() as tx:
            withdraw_work(tx, entry["id"], reason, who.name, backend.clock())
    except WithdrawnError as error:
        raise HTTPException(409, str(error)) from None


def repair_report(backend: Backend) -> RepairReport:
    with backend.ledger.read() as tx:
        repairs = repairs_due(tx, backend.site(), backend.clock())
    # One at a time: those who wait mostly ask the same, and get the first one's answer.
    with _solving:
        plan = _solved(repairs.problem.model_dump_json())
    return RepairReport(plan=plan, unknown_units=repairs.unknown_units)


@lru_cache(maxsize=4)
def _solved(problem_json: str) -> RepairPlan:
    return plan_repairs(RepairProblem.model_validate_json(problem_json))
