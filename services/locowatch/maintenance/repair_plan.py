"""Where each unit is repaired, what that costs, and what it saves against repairing at home."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from locowatch.maintenance.repair_costs import CostModel, Costs, quality_of, sum_costs
from locowatch.maintenance.repair_solver import cheapest, least_overload
from locowatch.model.repair_config import RepairJob, RepairProblem

TIME_LIMIT_S = 15.0


@dataclass(frozen=True)
class Assignment:
    unit: str
    work: str
    home: str
    depot: str
    distance_km: float
    wait_h: float
    repair_h: float
    costs: Costs


@dataclass(frozen=True)
class DepotLoad:
    id: str
    name: str
    quality: float | None
    bays: int
    units: int
    needed_h: float
    bay_hours: float
    short_h: float
    wait_h: float


@dataclass(frozen=True)
class RepairPlan:
    status: Literal["optimal", "unproven", "infeasible"]
    """Unproven is the best that was found; a cheaper one may exist."""
    currency: str
    period_days: float
    assignments: list[Assignment] = field(default_factory=list)
    depots: list[DepotLoad] = field(default_factory=list)
    costs: Costs | None = None
    costs_at_home: Costs | None = None
    saving: float | None = None
    problems: list[str] = field(default_factory=list)
    """Why there is no plan, or else why the units cannot all be repaired at home."""


def plan_repairs(problem: RepairProblem, time_limit_s: float = TIME_LIMIT_S) -> RepairPlan:
    model = CostModel(problem)
    plan = RepairPlan("infeasible", problem.currency, problem.period_days)
    if not problem.units:
        return replace(plan, status="optimal", depots=_loads(model, []))
    stranded = [unit for unit in problem.units if not any(model.can_go(unit, at) for at in problem.depots)]
    if stranded:
        return replace(plan, problems=[_why_stranded(problem, unit) for unit in stranded])
    if (solution := cheapest(model, time_limit_s)) is None:
        loads = _loads(model, least_overload(model, time_limit_s).depots)
        return replace(plan, depots=loads, problems=_shortages(loads))
    home, problems = _at_home(model)
    home_costs = None if problems else _total(model, home)
    # The solver may stop a little short of the best, but a plan must never be worse than none.
    stay = home_costs is not None and home_costs.total <= _total(model, solution.depots).total
    chosen = home if stay else solution.depots
    costs = _total(model, chosen)
    return replace(
        plan,
        status="optimal" if solution.proven else "unproven",
        assignments=_assignments(model, chosen),
        depots=_loads(model, chosen),
        costs=costs,
        costs_at_home=home_costs,
        saving=home_costs.total - costs.total if home_costs else None,
        problems=problems,
    )


def _loads(model: CostModel, chosen: Sequence[int]) -> list[DepotLoad]:
    loads = []
    for index, depot in enumerate(model.problem.depots):
        sizes = [unit.size for unit, at in zip(model.problem.units, chosen, strict=True) if at == index]
        needed_h, bay_hours = sum(sizes) * depot.repair_h, model.bay_hours(depot)
        loads.append(
            DepotLoad(
                depot.id,
                depot.name or depot.id,
                quality_of(depot),
                depot.bays,
                len(sizes),
                needed_h,
                bay_hours,
                short_h=needed_h - bay_hours if sum(sizes) > model.most_load(depot) else 0,
                wait_h=model.wait_h(depot, sum(sizes)),
            )
        )
    return loads


def _assignments(model: CostModel, chosen: Sequence[int]) -> list[Assignment]:
    problem, loads, assignments = model.problem, _loads(model, chosen), []
    for unit, at in zip(problem.units, chosen, strict=True):
        depot, wait_h = problem.depots[at], loads[at].wait_h
        km = problem.distance_km(unit.home, depot.id) or 0
        repair_h, costs = model.repair_h(depot, unit.size), model.costs(unit, depot, wait_h)
        assignments.append(Assignment(unit.id, unit.work, unit.home, depot.id, km, wait_h, repair_h, costs))
    return assignments


def _total(model: CostModel, chosen: Sequence[int]) -> Costs:
    return sum_costs([each.costs for each in _assignments(model, chosen)])


def _at_home(model: CostModel) -> tuple[list[int], list[str]]:
    """Each unit's own depot, and whatever stands against that."""
    units, depots = model.problem.units, model.problem.depots
    places = {depot.id: at for at, depot in enumerate(depots)}
    away = [
        f"{unit.home} does not repair {(unit.home in places and unit.class_id) or 'its units'}."
        for unit in units
        if unit.home not in places or not model.can_go(unit, depots[places[unit.home]])
    ]
    if away:
        return [], list(dict.fromkeys(away))
    home = [places[unit.home] for unit in units]
    return home, _shortages(_loads(model, home))


def _shortages(loads: Sequence[DepotLoad]) -> list[str]:
    return [
        f"{load.name} is short of {math.ceil(round(10 * load.short_h, 6)) / 10:,.1f} bay hours: "
        f"it needs {load.needed_h:,.1f} and has {load.bay_hours:,.1f}."
        for load in loads
        if load.short_h
    ]


def _why_stranded(problem: RepairProblem, unit: RepairJob) -> str:
    able = [depot.id for depot in problem.depots if depot.classes is None or unit.class_id in depot.classes]
    if not able:
        return f"No depot lists the class of {unit.id} ({unit.class_id or 'not given'}) under 'classes'."
    return f"{unit.id} can reach no depot: 'distances_km' gives none from {unit.home} to {' or '.join(able)}."
