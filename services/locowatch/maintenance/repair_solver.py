"""The assignment of units to depots as a mixed-integer linear programme."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from locowatch.maintenance.repair_costs import CostModel
from locowatch.model.errors import InputError

MAX_LOAD_STEPS = 20_000
# The solver stops once no plan can be cheaper by more than this share.
GAP = 1e-4

_OPTIMAL, _INFEASIBLE = 0, 2


class Solution(NamedTuple):
    depots: list[int]
    """For each unit, the index of its depot."""
    proven: bool
    gap: float


class _Programme:
    def __init__(self, model: CostModel) -> None:
        self._costs: list[float] = []
        self._most: list[float] = []
        self._whole: list[bool] = []
        self._cells: list[tuple[int, int, float]] = []
        self._bounds: list[tuple[float, float]] = []
        # Units that are alike share their variables, which spares the solver their permutations.
        kinds = defaultdict(list)
        for index, unit in enumerate(model.problem.units):
            allowed = tuple(at for at, depot in enumerate(model.problem.depots) if model.can_go(unit, depot))
            kinds[unit.home, unit.size, model.lost_per_h(unit), allowed].append(index)
        self.sent: list[list[tuple[int, list[int]]]] = [[] for _ in model.problem.depots]
        """For each depot, the variables that count the units sent there, each with the units of its kind."""
        for (*_, allowed), alike in kinds.items():
            counts = [self.variable(0, len(alike), whole=True) for _ in allowed]
            self.require(((count, 1) for count in counts), len(alike), len(alike))
            for at, count in zip(allowed, counts, strict=True):
                self.sent[at].append((count, alike))

    def variable(self, cost: float, most: float = math.inf, whole: bool = False) -> int:
        self._costs.append(cost)
        self._most.append(most)
        self._whole.append(whole)
        return len(self._costs) - 1

    def price(self, variable: int, cost: float) -> None:
        self._costs[variable] = cost

    def require(self, terms: Iterable[tuple[int, float]], least: float, most: float) -> None:
        self._cells += [(len(self._bounds), variable, factor) for variable, factor in terms]
        self._bounds.append((least, most))

    def solve(self, time_limit_s: float) -> Solution | None:
        """None if there is no solution."""
        # scipy takes most of a second to load, and only this needs it.
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_matrix

        rows, columns, factors = zip(*self._cells, strict=True)
        matrix = csr_matrix((factors, (rows, columns)), shape=(len(self._bounds), len(self._costs)))
        result = milp(
            np.array(self._costs) * 1e4 / (max(self._costs) or 1),
            constraints=LinearConstraint(matrix, *zip(*self._bounds, strict=True)),
            integrality=self._whole,
            bounds=Bounds(0, self._most),
            options={"time_limit": time_limit_s, "mip_rel_gap": GAP},
        )
        if result.status == _INFEASIBLE:
            return None
        if result.x is None:
            raise InputError(f"no plan was found in {time_limit_s:g} s; plan fewer units or depots at once")
        chosen: dict[int, int] = {}
        for at, sent in enumerate(self.sent):
            for count, alike in sent:
                waiting = [index for index in alike if index not in chosen]
                chosen |= dict.fromkeys(waiting[: round(result.x[count])], at)
        depots = [chosen[index] for index in range(len(chosen))]
        return Solution(depots, result.status == _OPTIMAL, float(result.mip_gap or 0))


def cheapest(model: CostModel, time_limit_s: float) -> Solution | None:
    """None if the bays cannot hold the work. Every unit must have a depot to which it can go.

    The queue's cost is the wait at a depot's load times the loss rates of the units there. To keep that
    product linear and exact, each possible load has a switch, and a variable that holds the rates when on.
    """
    units, programme = model.problem.units, _Programme(model)
    sizes = np.array([unit.size for unit in units])
    rates = np.array([model.lost_per_h(unit) for unit in units])
    rate_scale = float(rates.max()) or 1.0
    rates = rates / rate_scale
    steps = 0
    for depot, sent in zip(model.problem.depots, programme.sent, strict=True):
        if not sent:
            continue
        for count, alike in sent:
            programme.price(count, model.costs(units[alike[0]], depot).total)
        able = sorted((index for _, alike in sent for index in alike), key=lambda at: rates[at] / sizes[at])
        most_load = min(model.most_load(depot), int(sizes[able].sum()))
        if (steps := steps + most_load) > MAX_LOAD_STEPS:
            raise InputError(
                f"the depots could take over {MAX_LOAD_STEPS:,} standard repairs between them; "
                "make the standard repair larger, and the sizes smaller"
            )
        loads = np.arange(most_load + 1)
        least, most = (
            np.interp(loads, np.cumsum([0, *sizes[order]]), np.cumsum([0, *rates[order]]))
            for order in (able, able[::-1])
        )
        load_terms = [(count, -float(sizes[alike[0]])) for count, alike in sent]
        rate_terms = [(count, -float(rates[alike[0]])) for count, alike in sent]
        switches = []
        for load in range(1, most_load + 1):
            wait_cost = model.wait_h(depot, load) * rate_scale
            switch = programme.variable(wait_cost * least[load], 1, whole=True)
            above_least = programme.variable(wait_cost)
            programme.require([(above_least, 1), (switch, least[load] - most[load])], -math.inf, 0)
            switches.append((switch, 1))
            load_terms.append((switch, load))
            rate_terms += [(switch, least[load]), (above_least, 1)]
        programme.require(switches, 0, 1)
        programme.require(load_terms, 0, 0)
        programme.require(rate_terms, 0, math.inf)
    return programme.solve(time_limit_s)


def least_overload(model: CostModel, time_limit_s: float) -> Solution:
    """The assignment that needs the fewest bay hours beyond those that there are."""
    units, programme = model.problem.units, _Programme(model)
    for depot, sent in zip(model.problem.depots, programme.sent, strict=True):
        hours = [(count, units[alike[0]].size * depot.repair_h) for count, alike in sent]
        programme.require([*hours, (programme.variable(1), -1)], -math.inf, model.bay_hours(depot))
    if (solution := programme.solve(time_limit_s)) is None:
        raise InputError("the solver cannot handle figures that differ so much in size; check them")
    return solution
