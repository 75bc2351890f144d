"""One unit's refuels, drains, idling and stops, each with what it cost."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from pydantic import ConfigDict, with_config
from sqlalchemy import Connection, RowMapping

from locowatch.fuel.norms import train_stop_kg
from locowatch.model.fleet import Unit
from locowatch.model.times import to_datetime
from locowatch.reports.fuel.scope import Scope
from locowatch.reports.fuel.trips import PAPER_NORM, locomotive_t
from locowatch.store.queries.fuel_events import unit_events
from locowatch.store.queries.paging import Window

EventKind = Literal["refuel", "drain", "idle", "stop"]


@with_config(ConfigDict(use_attribute_docstrings=True))
@dataclass(frozen=True)
class Event:
    kind: EventKind
    start: datetime
    end: datetime
    litres: float | None
    """Filled, lost, or burnt while standing. Null if no counter or rate measured that burn."""
    error_l: float | None
    latitude_deg: float | None
    longitude_deg: float | None
    ambient_c: float | None
    speed_kmh: float | None
    train_t: float | None
    formula_l: float | None
    """This section's share of what formula 20 gives for a stop."""
    lost_l: float | None
    """A drain, idling beyond the allowance, or the fuel to regain speed."""
    cost: float | None
    """Of `lost_l`."""


def formula_stop_l(scope: Scope, unit: Unit, speed_kmh: float | None, train_t: float | None) -> float | None:
    if not speed_kmh or not train_t:
        return None
    sections = scope.sections[unit.id]
    fuel_kg = train_stop_kg(scope.config.norm(unit) or PAPER_NORM, locomotive_t(sections), train_t, speed_kmh)
    return round(fuel_kg / scope.config.tank(unit).density_kg_l / len(sections), 1)


def list_events(
    tx: Connection, scope: Scope, unit: Unit, kinds: Collection[str], window: Window
) -> tuple[list[Event], int]:
    """One page, newest first, and the count of all."""
    cold_below_c = scope.config.tank(unit).cold_below_c
    rows, total = unit_events(
        tx, unit.id, kinds, scope.bounds_ms(unit), scope.config.waste, cold_below_c, window
    )
    return [_event(scope, unit, row) for row in rows], total


def _event(scope: Scope, unit: Unit, row: RowMapping) -> Event:
    litres, error_l, restart_l = (
        None if row[name] is None else row[name] / 1000 for name in ("volume_ml", "error_ml", "restart_ml")
    )
    formula_l = formula_stop_l(scope, unit, row["speed_kmh"], row["train_t"])
    lost_l = {"drain": litres, "stop": formula_l if restart_l is None else restart_l}.get(row["kind"])
    if row["kind"] == "idle" and litres is not None:
        lost_l = round(litres * row["needless_ms"] / max(1, row["end_ms"] - row["start_ms"]), 3)
    start, end = (to_datetime(row[name], unit.depot.zone) for name in ("start_ms", "end_ms"))
    scene = {
        name: row[name] for name in ("latitude_deg", "longitude_deg", "ambient_c", "speed_kmh", "train_t")
    }
    return Event(
        row["kind"],
        start,
        end,
        litres,
        error_l,
        **scene,
        formula_l=formula_l,
        lost_l=lost_l,
        cost=scope.worth(lost_l),
    )
