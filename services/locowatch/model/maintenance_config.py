"""Maintenance plans and repair depots."""

from collections.abc import Iterable
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, Field

from locowatch.model.base import Id, suggestion
from locowatch.model.fleet import Fleet
from locowatch.model.maintenance_plans import HOURS_PLAN, MAIN_LINE_PLAN, Plan, Task, check_includes
from locowatch.model.profiles import ClassProfile
from locowatch.model.repair_config import RepairConfig
from locowatch.model.section import Section
from locowatch.model.yamlfile import YamlFile

_Tasks = Annotated[dict[Id, Task], Field(max_length=50), AfterValidator(check_includes)]


class MaintenanceConfig(Section):
    plans: dict[str, _Tasks] = Field(default_factory=dict)
    """By class id, its tasks by id. Each replaces the shipped plan whole; `{}` means no plan."""
    count_from: date | None = Field(None, ge=date(1971, 1, 1), lt=date(2200, 1, 1))
    """The day from which a task with no recorded work counts. Left out, such a task is not known."""
    warn_days: int = Field(14, ge=1, le=365)
    """How long before its date a task is due soon."""
    repair: RepairConfig | None = None

    def plan_of(self, profile: ClassProfile) -> Plan:
        shipped = MAIN_LINE_PLAN if profile.duty in ("passenger", "freight") else HOURS_PLAN
        return self.plans.get(profile.id, shipped)

    def check(self, fleet: Fleet, file: YamlFile) -> None:
        def known(kind: str, names: Iterable[str], choices: Iterable[str], *keys: str | int) -> None:
            for name in names:
                if name not in choices:
                    problem = f"unknown {kind} {name!r}; {suggestion(name, choices)}"
                    raise file.error(("maintenance", *keys), problem)

        known("class", self.plans, fleet.profiles, "plans")
        if not (repair := self.repair):
            return
        tasks = {task for profile in fleet.profiles.values() for task in self.plan_of(profile)}
        known("task", repair.tasks, tasks, "repair", "tasks")
        known("class", repair.class_lost_per_h, fleet.profiles, "repair", "class_lost_per_h")
        for index, depot in enumerate(repair.depots):
            known("class", depot.classes or (), fleet.profiles, "repair", "depots", index, "classes")
        places = {*fleet.depots, *(depot.id for depot in repair.depots)}
        for start, ends in repair.distances_km.items():
            known("depot", (start, *ends), places, "repair", "distances_km", start)
