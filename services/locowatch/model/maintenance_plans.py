"""A class's maintenance plan, and the plans that ship."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from locowatch.model.base import Id, Label, Strict, suggestion

Measure = Literal["engine_hours", "km", "fuel_l", "days"]
MEASURES: tuple[Measure, ...] = ("engine_hours", "km", "fuel_l", "days")

_Interval = Annotated[float, Field(ge=1, le=1e9)]


class Task(Strict):
    """It is due when the first of its intervals is used up."""

    name: Label | None = None
    engine_hours: _Interval | None = None
    km: _Interval | None = None
    fuel_l: _Interval | None = None
    days: Annotated[float, Field(ge=1, le=36_500)] | None = None
    includes: tuple[Id, ...] = ()
    """Lighter tasks that are done with it, and so those that they include."""

    @cached_property
    def intervals(self) -> dict[Measure, float]:
        return {measure: value for measure in MEASURES if (value := getattr(self, measure))}

    @model_validator(mode="after")
    def _check_intervals(self) -> Self:
        if not self.intervals:
            raise ValueError(f"give at least one interval: {', '.join(MEASURES)}")
        return self


Plan = Mapping[str, Task]


def covered_by(plan: Plan, task_id: str) -> list[str]:
    """The task itself, and all that it includes."""
    found = [task_id]
    for each in found:
        found += [lighter for lighter in dict.fromkeys(plan[each].includes) if lighter not in found]
    return found


def check_includes(plan: dict[str, Task]) -> dict[str, Task]:
    for task_id, task in plan.items():
        if unknown := [each for each in task.includes if each not in plan]:
            raise ValueError(
                f"{task_id} includes unknown task {unknown[0]!r}; {suggestion(unknown[0], plan)}"
            )
    for task_id in plan:
        if any(task_id in plan[each].includes for each in covered_by(plan, task_id)):
            raise ValueError(f"{task_id} includes itself, directly or through another task")
    return plan


def _shipped(hours: tuple[int, ...], km: tuple[int | None, ...]) -> Plan:
    names = ("Inspection", "Oil and filters", "Service", "Repair", "Overhaul")
    ids = ("inspection", "oil", "service", "repair", "overhaul")
    days = (45, 180, 365, 1095, 3285)
    return {
        ids[n]: Task(name=names[n], engine_hours=hours[n], km=km[n], days=days[n], includes=ids[:n][-1:])
        for n in range(len(ids))
    }


# Engineering defaults, not a maker's figures. A shunter's distance says little of its wear.
MAIN_LINE_PLAN = _shipped((500, 1000, 3000, 9000, 27_000), (15_000, None, 100_000, 300_000, 900_000))
HOURS_PLAN = _shipped((500, 1000, 3000, 9000, 27_000), (None,) * 5)
