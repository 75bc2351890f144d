"""Maintenance as tables, for the terminal and for spreadsheets."""

from collections.abc import Sequence
from dataclasses import astuple
from datetime import datetime

from sqlalchemy import RowMapping

from locowatch.maintenance.due import describe
from locowatch.maintenance.reliability import DEFINITIONS, Reliability
from locowatch.maintenance.repair_costs import TERMS
from locowatch.maintenance.repair_plan import RepairPlan
from locowatch.model.fleet import Depot, Fleet
from locowatch.model.times import to_datetime
from locowatch.reports.spreadsheets import Cell, Column, Sheet
from locowatch.site import Site
from locowatch.store.queries.maintenance import Due

_STATES = {"overdue": "Overdue", "soon": "Due soon", "ok": "Later", "unknown": "Not known"}


def due_sheet(site: Site, items: Sequence[Due]) -> Sheet:
    config = site.config.maintenance
    rows: list[list[Cell]] = []
    for due in items:
        day = None if due.due_ms is None else to_datetime(due.due_ms, due.unit.depot.zone).date()
        name = f"Early warning: {due.name}" if due.warning else due.name
        rows.append([due.unit.id, due.unit.depot.name, name, due.id, _STATES[due.state], day, _basis(due)])
    notes = []
    if shipped := {due.unit.profile.id for due in items if due.standing} - config.plans.keys():
        notes.append(
            f"The plans of {', '.join(sorted(shipped))} are engineering defaults; "
            "set the maker's under maintenance.plans in the fleet config."
        )
    if any(due.state == "unknown" for due in items):
        notes.append("Not known: record when the task was last done, or set maintenance.count_from.")
    headings = ("Unit", "Depot", "What", "Id", "State", "Due", "Basis")
    return Sheet("Due next", [*map(Column, headings)], rows, title="Due next", notes=notes)


def _basis(due: Due) -> str:
    if due.warning:
        return due.warning.evidence
    if not (due.standing and due.standing.start):
        return "no work recorded"
    stated = "" if due.standing.start.work_id else " since count_from"
    return "; ".join(map(describe, due.standing.counters)) + stated


def log_sheet(fleet: Fleet, entries: Sequence[RowMapping]) -> Sheet:
    def done(entry: RowMapping) -> datetime:
        depot = fleet.units[entry["unit"]].depot if entry["unit"] in fleet.units else Depot()
        return to_datetime(entry["done_ms"], depot.zone)

    columns = [Column("Entry", 0), *map(Column, ("Unit", "Task", "Done", "By", "Note", "Withdrawn"))]
    rows = [
        [
            *(entry["id"], entry["unit"], entry["task"], done(entry), entry["done_by"]),
            " ".join(entry["note"].split()),
            entry["withdrawn_by"]
            and f"{entry['withdrawn_by']}: {' '.join(entry['withdrawn_reason'].split())}",
        ]
        for entry in entries
    ]
    return Sheet("Work", columns, rows, title="Recorded work")


def reliability_sheet(classes: Sequence[Reliability], days: int) -> Sheet:
    columns = {
        "name": Column("Class"),
        "units": Column("Units", 0),
        "engine_hours": Column("Engine, h", 0),
        "down_hours": Column("Down, h", 1),
        "availability_pct": Column("Availability, %", 2),
        "failures": Column("Failures", 0),
        "failures_per_1000_h": Column("Per 1,000 h", 2),
        "mean_time_to_repair_h": Column("Time to repair, h", 1),
    }
    rows = [[getattr(each, name) for name in columns] for each in classes]
    title = f"Reliability over the last {days} days"
    return Sheet("Reliability", [*columns.values()], rows, title=title, notes=DEFINITIONS)


def repair_sheets(plan: RepairPlan) -> list[Sheet]:
    """The assignments, the depots and the costs, as far as the plan has them."""
    sheets = []
    if plan.costs:
        terms = ("Planned", "Unplanned", "In repair", "In queue", "Transfer", "Total")
        columns = [*map(Column, ("Unit", "Work", "Home", "Repair at")), *(Column(term, 0) for term in terms)]
        rows = [
            [each.unit, each.work, each.home, each.depot, *astuple(each.costs)] for each in plan.assignments
        ]
        total = ["Total", None, None, None, *astuple(plan.costs)]
        title = f"Repair plan for {plan.period_days:g} days, {plan.currency}"
        sheets.append(Sheet("Plan", columns, rows, total, title))
    if plan.depots:
        figures = {
            "name": Column("Depot"),
            "quality": Column("Quality", 2),
            "bays": Column("Bays", 0),
            "units": Column("Units", 0),
            "needed_h": Column("Needed, h", 1),
            "bay_hours": Column("Bay hours", 1),
            "short_h": Column("Short, h", 1),
            "wait_h": Column("Mean wait, h", 1),
        }
        rows = [[getattr(depot, name) for name in figures] for depot in plan.depots]
        sheets.append(Sheet("Depots", [*figures.values()], rows, title="Depots"))
    if plan.costs:
        rows = []
        for term, label in (TERMS | {"total": "Total"}).items():
            cost, at_home = getattr(plan.costs, term), getattr(plan.costs_at_home, term, None)
            rows.append([label, cost, at_home, None if at_home is None else at_home - cost])
        notes = ["No saving is shown, as not all can be repaired at home.", *plan.problems] * bool(
            plan.problems
        )
        if plan.status == "unproven":
            notes.append("This is the best plan found. A cheaper one may exist.")
        columns = [Column("Cost"), Column("This plan", 0), Column("At home", 0), Column("Saving", 0)]
        sheets.append(Sheet("Costs", columns, rows[:-1], rows[-1], f"Costs, {plan.currency}", notes))
    return sheets
