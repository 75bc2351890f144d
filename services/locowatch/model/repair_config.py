"""Repair depots and prices: in the fleet config, or with the units in a file of their own."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from locowatch.model.base import Id, Label, Strict

MAX_UNITS = 500
MAX_DEPOTS = 30

Grade = Literal["A", "B", "C", "D", "E"]
Money = Annotated[float, Field(ge=0, le=1e9)]
Rate = Annotated[float, Field(ge=0, le=1e7)]
Size = Annotated[int, Field(ge=1, le=200)]


class Grades(Strict):
    """From A (very high) to E (very low). The factors stand in the order of their weight."""

    materials: Grade
    management: Grade
    equipment: Grade
    staff: Grade
    measurements: Grade
    documentation: Grade
    technology: Grade
    environment: Grade


class RepairDepot(Strict):
    id: Id
    name: Label | None = None
    bays: int = Field(ge=1, le=100)
    hours_per_week: float = Field(168, ge=1, le=168)
    """For which each bay is worked."""
    repair_h: float = Field(ge=0.1, le=10_000)
    """The bay hours of one standard repair."""
    repair_cost: Money
    """Of one standard repair."""
    unplanned_cost: Money = 0
    """The mean cost of an unplanned repair after one standard repair."""
    quality: float | None = Field(None, ge=0, le=1)
    """The probability that no unplanned repair follows."""
    grades: Grades | None = None
    """Their score stands in for `quality`."""
    classes: tuple[str, ...] | None = None
    """The classes that it can repair. Left out, all."""

    @model_validator(mode="after")
    def _check_quality(self) -> Self:
        if self.quality is not None and self.grades:
            raise ValueError("give quality or grades, not both")
        if self.unplanned_cost and self.quality is None and not self.grades:
            raise ValueError("unplanned_cost needs quality or grades")
        return self


class RepairNetwork(Strict):
    period_days: float = Field(30, ge=1, le=366)
    """The time within which all the repairs are done."""
    currency: str = Field("EUR", min_length=1, max_length=8)
    lost_per_h: Rate
    """The revenue lost for each hour that a unit is away."""
    transfer_cost_per_h: Rate
    """Fuel and crew on the run to another depot and back."""
    transfer_speed_kmh: float = Field(50, ge=1, le=300)
    depots: tuple[RepairDepot, ...] = Field(min_length=1, max_length=MAX_DEPOTS)
    distances_km: dict[Id, dict[Id, Annotated[float, Field(ge=0, le=20_000)]]] = Field(default_factory=dict)
    """One direction is enough. No unit is sent where no distance is given."""

    def distance_km(self, home: str, depot: str) -> float | None:
        if home == depot:
            return 0.0
        return self.distances_km.get(home, {}).get(depot, self.distances_km.get(depot, {}).get(home))

    @model_validator(mode="after")
    def _check_depots(self) -> Self:
        _refuse_twins("depot", [depot.id for depot in self.depots])
        return self


class RepairConfig(RepairNetwork):
    tasks: dict[Id, Size] = Field(min_length=1)
    """The tasks that need a repair bay, each with its size in standard repairs."""
    class_lost_per_h: dict[str, Rate] = Field(default_factory=dict)
    """For the classes that differ from `lost_per_h`."""


class RepairJob(Strict):
    id: Label
    home: Id
    """Its depot, which need not be one that repairs."""
    class_id: str | None = Field(None, alias="class")
    work: str = ""
    """What is to be done, for the reader."""
    size: int = Field(1, ge=1, le=100_000)
    """In standard repairs."""
    lost_per_h: Money | None = None
    """Left out, the file's."""


class RepairProblem(RepairNetwork):
    """All that a repair plan needs."""

    version: Literal[1] = 1
    units: tuple[RepairJob, ...] = Field(max_length=MAX_UNITS)

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        _refuse_twins("unit", [unit.id for unit in self.units])
        return self


def _refuse_twins(kind: str, ids: list[str]) -> None:
    if twins := [each for each in ids if ids.count(each) > 1]:
        raise ValueError(f"{kind} {twins[0]!r} stands twice")
