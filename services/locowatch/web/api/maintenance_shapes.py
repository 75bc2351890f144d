"""What the maintenance routes answer, and the commands print as JSON."""

from typing import Literal, Self

from pydantic import Field

from locowatch.maintenance.due import State
from locowatch.maintenance.reliability import DEFINITIONS, Reliability
from locowatch.maintenance.repair_plan import RepairPlan
from locowatch.model.maintenance_plans import Measure
from locowatch.site import Site
from locowatch.store.queries.maintenance import Due
from locowatch.web.api.shapes import Shape, Time


class TaskCounter(Shape):
    measure: Measure
    interval: float
    used: float | None
    """Null where the unit has sent no data."""
    at_least: bool
    """The count began before the unit's data did."""
    due: Time | None


class DueItem(Shape):
    unit: str
    kind: Literal["task", "warning"]
    id: str
    """Of the task, or of the early warning's indicator."""
    name: str
    state: State
    due: Time | None
    """When an interval was or will be used up, or the drift is expected to reach its limit."""
    decided_by: Measure | None = None
    counters: list[TaskCounter] = Field(default_factory=list)
    counted_from: Time | None = None
    work_id: int | None = None
    """The entry from which it counts. Null with `counted_from` set means `maintenance.count_from`."""
    default_plan: bool = False
    """The intervals are the shipped engineering defaults."""
    alarm_id: str | None = None
    evidence: str | None = None

    @classmethod
    def of(cls, site: Site, due: Due) -> Self:
        item = cls(unit=due.unit.id, kind=due.kind, id=due.id, name=due.name, state=due.state, due=due.due_ms)
        if due.warning:
            item.alarm_id, item.evidence = due.warning.alarm_id, due.warning.evidence
        if standing := due.standing:
            item.default_plan = due.unit.profile.id not in site.config.maintenance.plans
            item.decided_by = standing.first.measure if standing.first else None
            if standing.start:
                item.counted_from, item.work_id = standing.start.time_ms, standing.start.work_id
            item.counters = [
                TaskCounter(
                    measure=each.measure,
                    interval=each.interval,
                    used=each.used and round(each.used, 3),
                    at_least=each.at_least,
                    due=each.due_ms,
                )
                for each in standing.counters
            ]
        return item


class WorkEntry(Shape):
    id: int
    unit: str
    task: str
    covers: list[str]
    """The tasks whose counters it resets."""
    done: Time = Field(validation_alias="done_ms")
    done_by: str
    note: str
    hour_meter_h: float | None
    down_h: float | None
    recorded: Time = Field(validation_alias="recorded_ms")
    recorded_by: str
    withdrawn: Time | None = Field(validation_alias="withdrawn_ms")
    withdrawn_by: str | None
    withdrawn_reason: str | None


class ReliabilityReport(Shape):
    days: int
    classes: list[Reliability]
    definitions: tuple[str, ...] = DEFINITIONS


class RepairReport(Shape):
    plan: RepairPlan
    unknown_units: int
    """How many have a task that needs a bay and is left out, since its date is not known."""
