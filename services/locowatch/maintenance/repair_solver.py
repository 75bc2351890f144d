"""The search for the cheapest assignment.

A queue costs the wait at its depot's load times the loss rates of the units in it. That product can be made
linear exactly, but only small plans are then solved in time. With one rate for all, it depends on the load
alone, and large plans are solved at once. So that comes first, and is then improved at the true rates.
"""

import math
from contextlib import suppress

import numpy as np

from locowatch.maintenance.repair_costs import CostModel
from locowatch.maintenance.repair_programme import OutOfTimeError, Programme, Solution
from locowatch.model.errors import InputError

MAX_LOAD_STEPS = 20_000
# Units times depots, up to which the exact programme is tried.
MAX_EXACT_CHOICES = 120

# The solver stops once no solution can be cheaper by more than this share.
_GAP = 1e-4
_SMALL_GAP = 1e-7
_ROUGH_GAP = 5e-3
_ROUNDS = 3


def cheapest(model: CostModel, time_limit_s: float) -> Solution | None:
    """None if the bays cannot hold the work. Every unit must have a depot to which it can go."""
    search = Search(model, time_limit_s)
    first = search.pooled()
    if first is None or (first.proven and search.one_rate):
        return first
    found = search.improved(first.depots)
    if search.small:
        with suppress(OutOfTimeError):
            if exact := search.exact():
                return Solution(min(exact.depots, found, key=search.cost), exact.proven)
    return Solution(found, proven=False)


def least_overload(model: CostModel, time_limit_s: float) -> Solution:
    """The assignment that needs the fewest bay hours beyond those that there are."""
    units, programme = model.problem.units, Programme(model)
    for depot, sent in zip(model.problem.depots, programme.sent, strict=True):
        hours = [(count, units[alike[0]].size * depot.repair_h) for count, alike in sent]
        programme.require([*hours, (programme.variable(1), -1)], -math.inf, model.bay_hours(depot))
    if (solution := programme.solve(time_limit_s / 3, _ROUGH_GAP)) is None:
        raise InputError("the solver cannot handle figures that differ so much in size; check them")
    return solution


class Search:
    """Each of its three stages has a third of the time."""

    def __init__(self, model: CostModel, time_limit_s: float) -> None:
        units, depots = model.problem.units, model.problem.depots
        self._model, self._stage_s = model, time_limit_s / 3
        self._sizes = np.array([unit.size for unit in units])
        self._rates = np.array([model.lost_per_h(unit) for unit in units])
        # By unit and depot, all but the queue.
        self._base = np.array(
            [
                [model.costs(unit, at).total if model.can_go(unit, at) else np.inf for at in depots]
                for unit in units
            ]
        )
        offered = self._sizes @ np.isfinite(self._base)
        self._most = np.minimum([model.most_load(depot) for depot in depots], offered)
        if self._most.sum() > MAX_LOAD_STEPS:
            raise InputError(
                f"the depots could take over {MAX_LOAD_STEPS:,} standard repairs between them; "
                "make the standard repair larger, and the sizes smaller"
            )
        # By depot and load. Beyond a depot's capacity it is NaN.
        self._waits = np.full((len(depots), self._most.max() + 2), np.nan)
        for at, depot in enumerate(depots):
            self._waits[at, : self._most[at] + 1] = [
                model.wait_h(depot, n) for n in range(self._most[at] + 1)
            ]
        self.small = self._base.size <= MAX_EXACT_CHOICES
        self.one_rate = bool(np.allclose(self._rates / self._sizes, self._rates[0] / self._sizes[0], 1e-9, 0))
        """Each unit loses the same for each standard repair, so that `pooled` is exact."""

    def cost(self, depots: list[int]) -> float:
        waits = self._waits[depots, self._loads(depots)[depots]]
        return float(self._base[np.arange(len(depots)), depots].sum() + self._rates @ waits)

    def pooled(self) -> Solution | None:
        """The cheapest with every queue priced at the mean rate."""
        programme, rate = self._programme(), self._rates.sum() / self._sizes.sum()
        for at, sent in enumerate(programme.sent):
            loads = np.arange(self._most[at] + 1)
            slopes = np.diff(rate * loads * self._waits[at, loads]).tolist()
            # Steps fill in order unaided while each costs more than the last. A cheaper one needs a gate.
            steps: list[int] = []
            gate, opened = None, 0
            for load, slope in enumerate(slopes):
                if load and slope < slopes[load - 1] * (1 - 1e-9):
                    gate = programme.variable(0, 1, whole=True)
                    for step in steps[opened:]:
                        programme.require([(step, 1), (gate, -1)], 0, math.inf)
                    opened = load
                steps.append(programme.variable(slope, 1))
                if gate is not None:
                    programme.require([(gate, 1), (steps[-1], -1)], 0, math.inf)
            programme.require([*self._load_terms(sent), *((step, -1) for step in steps)], -math.inf, 0)
        gap = _ROUGH_GAP if not self.one_rate else _SMALL_GAP if self.small else _GAP
        return programme.solve(self._stage_s, gap)

    def improved(self, depots: list[int]) -> list[int]:
        """By single moves and swaps, and by dealing all units out anew within the loads as they stand."""
        depots = self._descend(depots)
        for _ in range(_ROUNDS):
            loads = self._loads(depots)
            programme = self._programme(self._waits[np.arange(len(loads)), loads])
            for sent, load in zip(programme.sent, loads, strict=True):
                programme.require(self._load_terms(sent), 0, load)
            try:
                dealt = programme.solve(self._stage_s / _ROUNDS, _ROUGH_GAP)
            except OutOfTimeError:
                break
            if dealt is None or self.cost(other := self._descend(dealt.depots)) >= self.cost(depots):
                break
            depots = other
        return depots

    def exact(self) -> Solution | None:
        """Each possible load of a depot has a switch, and a variable that holds the rates there when on."""
        programme, scale = self._programme(), self._rates.max() or 1.0
        sizes, rates = self._sizes, self._rates / scale
        for at, sent in enumerate(programme.sent):
            able = sorted((unit for _, alike in sent for unit in alike), key=lambda n: rates[n] / sizes[n])
            least, most = (
                np.interp(
                    range(self._most[at] + 1), np.cumsum([0, *sizes[order]]), np.cumsum([0, *rates[order]])
                )
                for order in (able, able[::-1])
            )
            load_terms, switches = self._load_terms(sent), []
            rate_terms = [(count, rates[alike[0]]) for count, alike in sent]
            for load in range(1, self._most[at] + 1):
                wait_cost = self._waits[at, load] * scale
                switch = programme.variable(wait_cost * least[load], 1, whole=True)
                above_least = programme.variable(wait_cost)
                programme.require([(above_least, 1), (switch, least[load] - most[load])], -math.inf, 0)
                switches.append((switch, 1))
                load_terms.append((switch, -load))
                rate_terms += [(switch, -least[load]), (above_least, -1)]
            programme.require(switches, 0, 1)
            programme.require(load_terms, -math.inf, 0)
            programme.require(rate_terms, -math.inf, 0)
        return programme.solve(self._stage_s, _SMALL_GAP)

    def _programme(self, waits: np.ndarray | None = None) -> Programme:
        programme = Programme(self._model)
        for at, sent in enumerate(programme.sent):
            for count, (unit, *_) in sent:
                programme.price(
                    count, self._base[unit, at] + (0 if waits is None else waits[at] * self._rates[unit])
                )
        return programme

    def _load_terms(self, sent: list[tuple[int, list[int]]]) -> list[tuple[int, float]]:
        return [(count, self._sizes[alike[0]]) for count, alike in sent]

    def _loads(self, depots: list[int] | np.ndarray) -> np.ndarray:
        return np.bincount(depots, self._sizes, len(self._most)).astype(np.int64)

    def _descend(self, depots: list[int]) -> list[int]:
        """Makes the best move or swap until none saves anything."""
        at, least_gain = np.array(depots), 1e-9 * (1 + self.cost(depots))
        for _ in range(4 * len(at)):
            moves, swaps = self._changes(at)
            if min(moves.min(), swaps.min()) > -least_gain:
                break
            if moves.min() <= swaps.min():
                unit, depot = divmod(moves.argmin(), moves.shape[1])
                at[unit] = depot
            else:
                one, other = divmod(swaps.argmin(), len(at))
                at[one], at[other] = at[other], at[one]
        return [int(each) for each in at]

    def _changes(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost of moving each unit to each depot, and of swapping each pair. Infinite if impossible."""
        sizes, rates, every = self._sizes[:, None], self._rates[:, None], np.arange(len(self._most))
        loads, held = self._loads(at), np.bincount(at, self._rates, len(every))

        def queue(depot: np.ndarray, more_load: np.ndarray, more_rate: np.ndarray) -> np.ndarray:
            wait = self._waits[depot, np.clip(loads[depot] + more_load, 0, self._waits.shape[1] - 1)]
            added: np.ndarray = (
                wait * (held[depot] + more_rate) - self._waits[depot, loads[depot]] * held[depot]
            )
            return added

        here = at[:, None]
        base = self._base - np.take_along_axis(self._base, here, 1)
        moves = base + queue(here, -sizes, -rates) + queue(every, sizes, rates)
        half = base[:, at] + queue(here, sizes.T - sizes, rates.T - rates)
        swaps = half + half.T
        moves[np.isnan(moves) | (here == every)] = np.inf
        swaps[np.isnan(swaps) | (here == at)] = np.inf
        return moves, swaps
