"""The work log, and what is due next."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, RowMapping, func, select

from locowatch.diagnostics.trends.indicators import shipped_indicators
from locowatch.maintenance.due import Standing, Start, State, standing_of
from locowatch.model.fleet import Unit
from locowatch.model.times import DAY_MS, midnight_ms
from locowatch.site import Site
from locowatch.store.maintenance_work import MAX_ID
from locowatch.store.queries.maintenance_usage import read_usage
from locowatch.store.queries.paging import Rows, Window, fetch_page
from locowatch.store.queries.trends import DriftWarning, current_warnings
from locowatch.store.tables.maintenance import maintenance_work

_WORK = maintenance_work.c
# A few units are looked up by the index; for more, reading the table through is quicker.
_FEW = 100


@dataclass(frozen=True, slots=True)
class Due:
    """A task of a unit's plan, or an early warning."""

    unit: Unit
    id: str
    name: str
    state: State
    due_ms: int | None
    standing: Standing | None = None
    warning: DriftWarning | None = None

    @property
    def kind(self) -> Literal["task", "warning"]:
        return "warning" if self.warning else "task"


def find_work(tx: Connection, work_id: int) -> RowMapping | None:
    if not 0 < work_id <= MAX_ID:
        return None
    return tx.execute(select(maintenance_work).where(_WORK.id == work_id)).mappings().first()


def work_stamp(tx: Connection) -> tuple[int, ...]:
    """Changes whenever work is recorded or withdrawn."""
    return tuple(tx.execute(select(func.count(), func.count(_WORK.withdrawn_ms))).one())


def work_log(tx: Connection, unit: str | None, window: Window) -> Rows:
    """Newest first, withdrawn entries included."""
    query = select(maintenance_work).order_by(_WORK.done_ms.desc(), _WORK.id.desc())
    return fetch_page(tx, query.where(_WORK.unit == unit) if unit else query, window)


def due_next(tx: Connection, site: Site, units: Sequence[Unit], now_ms: int) -> list[Due]:
    """Overdue first, then those due soon, then the rest, each by date; what is not known comes last."""
    by_id = {unit.id: unit for unit in units}
    warn_days = site.config.maintenance.warn_days
    found = due_tasks(tx, site, units, now_ms)
    for warning in current_warnings(tx):
        if warning.unit in by_id:
            days = warning.days_to_limit
            due_ms = None if days is None else warning.as_of_ms + days * DAY_MS
            soon = due_ms is not None and due_ms <= now_ms + warn_days * DAY_MS
            name = _indicator_name(site, warning.indicator)
            state: State = "soon" if soon else "ok"
            found.append(Due(by_id[warning.unit], warning.indicator, name, state, due_ms, warning=warning))
    order = {"overdue": 0, "soon": 1, "ok": 2, "unknown": 3}
    return sorted(found, key=lambda due: (order[due.state], due.due_ms is None, due.due_ms, due.unit.id))


def due_tasks(tx: Connection, site: Site, units: Sequence[Unit], now_ms: int) -> list[Due]:
    config, done, found = site.config.maintenance, _last_work(tx, units), []
    for unit in units:
        plan, stated = config.plan_of(unit.profile), None
        if config.count_from:
            stated = Start(midnight_ms(config.count_from, unit.depot.zone))
        starts = {task_id: done[unit.id].get(task_id, stated) for task_id in plan}
        moments = {start.time_ms for start in starts.values() if start}
        usage = read_usage(tx, unit, moments, now_ms) if moments else None
        for task_id, task in plan.items():
            standing = standing_of(task, starts[task_id], usage, now_ms, config.warn_days)
            found.append(Due(unit, task_id, task.name or task_id, standing.state, standing.due_ms, standing))
    return found


def _last_work(tx: Connection, units: Sequence[Unit]) -> dict[str, dict[str, Start]]:
    query = select(_WORK.unit, _WORK.covers, _WORK.done_ms, _WORK.id, _WORK.hour_meter_h)
    query = query.where(_WORK.withdrawn_ms.is_(None)).order_by(_WORK.done_ms, _WORK.id)
    if len(units) <= _FEW:
        query = query.where(_WORK.unit.in_([unit.id for unit in units]))
    last: dict[str, dict[str, Start]] = defaultdict(dict)
    for unit, covers, *start in tx.execute(query):
        last[unit] |= dict.fromkeys(covers, Start(*start))
    return last


def _indicator_name(site: Site, name: str) -> str:
    indicator = shipped_indicators().get(name)
    return site.fleet.catalogue[indicator.signal].label if indicator else name
