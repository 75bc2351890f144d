"""A mixed-integer linear programme in which each unit goes to one depot."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from locowatch.maintenance.repair_costs import CostModel
from locowatch.model.errors import InputError

_OPTIMAL, _INFEASIBLE = 0, 2


class OutOfTimeError(InputError):
    """The solver found neither a solution nor that there is none."""


class Solution(NamedTuple):
    depots: list[int]
    """For each unit, the index of its depot."""
    proven: bool


class Programme:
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

    def solve(self, time_limit_s: float, gap: float) -> Solution | None:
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
            options={"time_limit": time_limit_s, "mip_rel_gap": gap, "presolve": False},
        )
        if result.status == _INFEASIBLE:
            return None
        if result.x is None:
            raise OutOfTimeError("the solver found no plan in its time; plan fewer units or depots at once")
        chosen: dict[int, int] = {}
        for at, sent in enumerate(self.sent):
            for count, alike in sent:
                waiting = [index for index in alike if index not in chosen]
                chosen |= dict.fromkeys(waiting[: round(result.x[count])], at)
        depots = [chosen[index] for index in range(len(chosen))]
        return Solution(depots, result.status == _OPTIMAL)
