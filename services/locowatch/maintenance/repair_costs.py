"""What it costs to repair each unit at each depot, after Tartakovskyi, Ustenko, Puzyr and Datsun (2017)."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field

from locowatch.model.repair_config import Grades, RepairDepot, RepairJob, RepairProblem

_WEEK_H = 168
_GRADE_VALUES = {"A": 0.9, "B": 0.7, "C": 0.5, "D": 0.3, "E": 0.1}

TERMS = {
    "planned": "Planned repairs",
    "unplanned": "Expected unplanned repairs",
    "lost_in_repair": "Revenue lost in repair",
    "lost_in_queue": "Revenue lost in the queue",
    "transfer": "Transfer runs",
}


@dataclass(frozen=True)
class Costs:
    planned: float = 0
    unplanned: float = 0
    lost_in_repair: float = 0
    lost_in_queue: float = 0
    transfer: float = 0
    total: float = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "total", sum(getattr(self, term) for term in TERMS))


def sum_costs(costs: Sequence[Costs]) -> Costs:
    return Costs(*(math.fsum(term) for term in zip(*(astuple(each)[:-1] for each in costs), strict=True)))


def depot_score(grades: Grades) -> float:
    """From 0.1 to 0.9. By Fishburn's rule the eight weights are 8/36, 7/36 … 1/36."""
    return sum((8 - rank) / 36 * _GRADE_VALUES[grade] for rank, (_, grade) in enumerate(grades))


def quality_of(depot: RepairDepot) -> float | None:
    return depot_score(depot.grades) if depot.grades else depot.quality


def mean_wait(bays: int, use: float) -> float:
    """In repair times, for random arrivals and repairs of fixed length. `use` is the bays' busy share.

    Cosmetatos's approximation, which for one bay is Pollaczek and Khinchine's exact formula.
    """
    if not 0 < use < 1:
        return math.inf if use else 0.0
    load, blocked = bays * use, 1.0
    for bay in range(1, bays + 1):
        blocked = load * blocked / (bay + load * blocked)
    must_wait = blocked / (1 - use * (1 - blocked))  # Erlang C
    correction = 1 + (1 - use) * (bays - 1) * (math.sqrt(4 + 5 * bays) - 2) / (16 * load)
    return correction * must_wait / (2 * (bays - load))


class CostModel:
    """A depot's load is in standard repairs."""

    def __init__(self, problem: RepairProblem) -> None:
        self.problem = problem
        sizes = [unit.size for unit in problem.units] or [1]
        # An arrival finds a long repair in the bay more often than a short one.
        self._size_met = sum(size * size for size in sizes) / sum(sizes)

    def bay_hours(self, depot: RepairDepot) -> float:
        return depot.bays * depot.hours_per_week * self.problem.period_days / 7

    def most_load(self, depot: RepairDepot) -> int:
        return math.floor(self.bay_hours(depot) / depot.repair_h + 1e-9)

    def repair_h(self, depot: RepairDepot, size: float) -> float:
        """By the calendar: the unit also stands while the bay is not worked."""
        return size * depot.repair_h * _WEEK_H / depot.hours_per_week

    def wait_h(self, depot: RepairDepot, load: int) -> float:
        """The formulas grow without bound, but work that fits in the period waits half of it at worst."""
        use = load * depot.repair_h / self.bay_hours(depot)
        wait_h = mean_wait(depot.bays, use) * self.repair_h(depot, self._size_met)
        return min(wait_h, self.problem.period_days * 12)

    def lost_per_h(self, unit: RepairJob) -> float:
        return self.problem.lost_per_h if unit.lost_per_h is None else unit.lost_per_h

    def can_go(self, unit: RepairJob, depot: RepairDepot) -> bool:
        takes = depot.classes is None or unit.class_id in depot.classes
        return takes and self.problem.distance_km(unit.home, depot.id) is not None

    def costs(self, unit: RepairJob, depot: RepairDepot, wait_h: float = 0) -> Costs:
        problem, lost_per_h = self.problem, self.lost_per_h(unit)
        run_h = 2 * (problem.distance_km(unit.home, depot.id) or 0) / problem.transfer_speed_kmh
        return Costs(
            planned=unit.size * depot.repair_cost,
            unplanned=unit.size * depot.unplanned_cost * (1 - (quality_of(depot) or 0)),
            lost_in_repair=lost_per_h * self.repair_h(depot, unit.size),
            lost_in_queue=lost_per_h * wait_h,
            transfer=run_h * (problem.transfer_cost_per_h + lost_per_h),
        )
