"""What the meter gives out."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Place = tuple[float, float] | None


@dataclass(frozen=True, slots=True)
class FuelEvent:
    """The fields are the columns of the table `fuel_events`."""

    kind: Literal["refuel", "drain", "idle", "stop"]
    start_ms: int
    end_ms: int
    volume_ml: int | None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    error_ml: int | None = None
    ambient_c: float | None = None
    speed_kmh: float | None = None
    mass_t: float | None = None
    restart_ml: int | None = None


class HourTotals(NamedTuple):
    hour_ms: int
    day: str
    figures: dict[str, int | None]
    """By the column names of the table `fuel_hours`."""
    final: bool
    """Whether later samples can no longer change it."""
