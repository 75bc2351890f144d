"""The repairs that fall due within the planning period, as a problem for the solver."""

from collections import defaultdict
from typing import NamedTuple

from sqlalchemy import Connection

from locowatch.model.errors import InputError
from locowatch.model.maintenance_plans import covered_by
from locowatch.model.repair_config import MAX_UNITS, RepairConfig, RepairJob, RepairNetwork, RepairProblem
from locowatch.model.times import DAY_MS
from locowatch.site import Site
from locowatch.store.queries.maintenance import Due, due_tasks

NOT_SET_UP = "no repair depots are set up; add maintenance.repair to the fleet config"


class Repairs(NamedTuple):
    problem: RepairProblem
    unknown_units: int
    """Those with a task that needs a bay and whose date is not known."""


def repairs_due(tx: Connection, site: Site, now_ms: int) -> Repairs:
    if (config := site.config.maintenance.repair) is None:
        raise InputError(NOT_SET_UP)
    until_ms = now_ms + config.period_days * DAY_MS
    tasks = [
        due for due in due_tasks(tx, site, list(site.fleet.units.values()), now_ms) if due.id in config.tasks
    ]
    # The sections of a locomotive travel together.
    locomotives = defaultdict(list)
    for due in tasks:
        if (due.state == "soon") if due.due_ms is None else (due.due_ms <= until_ms):
            locomotives[due.unit.group or due.unit.id].append(due)
    if len(locomotives) > MAX_UNITS:
        raise InputError(
            f"{len(locomotives)} locomotives are due, and a plan takes {MAX_UNITS}; shorten period_days"
        )
    network = {key: getattr(config, key) for key in RepairNetwork.model_fields}
    network["depots"] = [
        depot.model_copy(update={"name": site.fleet.depots[depot.id].name})
        if depot.id in site.fleet.depots and not depot.name
        else depot
        for depot in config.depots
    ]
    jobs = tuple(_job(site, config, name, dues) for name, dues in sorted(locomotives.items()))
    unknown = {due.unit.id for due in tasks if due.state == "unknown"}
    return Repairs(RepairProblem(**network, units=jobs), len(unknown))


def _job(site: Site, config: RepairConfig, name: str, dues: list[Due]) -> RepairJob:
    included = {
        (due.unit.id, lighter)
        for due in dues
        for lighter in covered_by(site.config.maintenance.plan_of(due.unit.profile), due.id)[1:]
    }
    work = [due for due in dues if (due.unit.id, due.id) not in included]
    first = dues[0].unit
    sections = [unit for unit in site.fleet.units.values() if first.group and unit.group == first.group]
    rates = (config.class_lost_per_h.get(unit.profile.id, config.lost_per_h) for unit in sections or [first])
    return RepairJob.model_validate(
        {
            "id": name,
            "home": first.depot.id,
            "class": first.profile.id,
            "work": ", ".join(f"{due.name} ({due.unit.name})" if sections else due.name for due in work),
            "size": sum(config.tasks[due.id] for due in work),
            "lost_per_h": sum(rates),
        }
    )
