"""Where fuel went for nothing, ranked by money."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection

from locowatch.fuel.peers import Band, against_class
from locowatch.model.fleet import Unit
from locowatch.model.times import HOUR_MS
from locowatch.reports.fuel.events import formula_stop_l
from locowatch.reports.fuel.scope import Heading, Scope
from locowatch.reports.fuel.trips import Trip, trip_report
from locowatch.store.queries import fuel_events
from locowatch.store.queries.fuel import load_sums

Kind = Literal["idling", "stops", "trips", "class", "drains"]
KINDS: dict[Kind, str] = {
    "idling": "Long idling",
    "stops": "Stops on the line",
    "trips": "Trips over their norm",
    "class": "Burns more than its class",
    "drains": "Drained",
}

_Found = tuple[str, Kind, float | None, str]


@dataclass(frozen=True)
class Finding:
    unit: str
    name: str
    kind: Kind
    litres: float | None
    """Null where the evidence says that it could not be measured."""
    cost: float | None
    evidence: str


@dataclass(frozen=True)
class Waste:
    about: Heading
    items: list[Finding]
    """The dearest first."""


def waste_report(tx: Connection, scope: Scope) -> Waste:
    fleet, classes = scope.site.fleet, {unit.profile.id for unit in scope.units}
    # A unit is held against its whole class, whichever units the report is about.
    peers = [unit.id for unit in fleet.units.values() if unit.profile.id in classes]
    sums = {row[0]: row for row in load_sums(tx, peers, scope.period)}
    found: list[_Found] = [*_over_class(scope, sums), *_over_norm(scope, trip_report(tx, scope).items)]
    alike = defaultdict(list)
    for unit in scope.units:
        alike[scope.bounds_ms(unit), scope.config.tank(unit).cold_below_c].append(unit)
        if unit.id in sums and (drained_ml := sums[unit.id][1]):
            found.append((unit.id, "drains", drained_ml / 1000, "Left the tank without being burnt"))
    for (bounds, cold_below_c), units in alike.items():
        found += [*_idling(tx, scope, units, bounds, cold_below_c, sums), *_stops(tx, scope, units, bounds)]
    items = []
    for owner, kind, litres, evidence in found:
        unit, litres = fleet.units[owner], litres and round(litres, 1)
        name = unit.group if kind == "trips" and unit.group else unit.name
        if litres != 0:
            items.append(Finding(owner, name, kind, litres, scope.worth(litres), evidence))
    items.sort(key=lambda each: (-(each.litres or 0), each.name, each.kind))
    return Waste(scope.heading([scope.coverage_note(tx), *_notes(scope)]), items)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _idling(
    tx: Connection,
    scope: Scope,
    units: list[Unit],
    bounds: fuel_events.Bounds,
    cold_below_c: float,
    sums: dict[str, Any],
) -> Iterator[_Found]:
    rows = fuel_events.needless_idling(
        tx, [unit.id for unit in units], bounds, scope.config.waste, cold_below_c
    )
    for unit, spells, needless_ms, volume_ml, unmetered_ms in rows:
        evidence = f"{needless_ms / HOUR_MS:,.1f} h beyond the allowance in {_counted(spells, 'spell')}"
        idle_ms, idle_ml = sums[unit][2:4] if unit in sums else (0, 0)
        if unmetered_ms and idle_ms and idle_ml:
            volume_ml += unmetered_ms * idle_ml / idle_ms
            evidence += f"; {unmetered_ms / HOUR_MS:,.1f} h of it taken at the unit's mean idling rate"
        elif unmetered_ms:
            evidence += "; the burn was not measured"
        yield unit, "idling", volume_ml / 1000 or None, evidence


def _stops(tx: Connection, scope: Scope, units: list[Unit], bounds: fuel_events.Bounds) -> Iterator[_Found]:
    freight = [unit.id for unit in units if unit.profile.duty != "passenger"]
    for owner, stops, metered, restart_ml in fuel_events.stop_sums(tx, freight, bounds):
        unit = scope.site.fleet.units[owner]
        others = fuel_events.unmetered_stops(tx, owner, bounds) if metered < stops else ()
        reckoned = [litres for each in others if (litres := formula_stop_l(scope, unit, *each)) is not None]
        known, total_l = metered + len(reckoned), int(restart_ml) / 1000 + sum(reckoned)
        parts = (
            _counted(stops, "stop") + (f", {total_l / known:.0f} l each to regain speed" if known else ""),
            f"{len(reckoned)} by formula" if reckoned else "",
            f"{stops - known} left out, with no metered burn and no train mass" if known < stops else "",
        )
        yield owner, "stops", total_l if known else None, "; ".join(filter(None, parts))


def _over_norm(scope: Scope, trips: list[Trip]) -> Iterator[_Found]:
    judged = defaultdict(list)
    for trip in trips:
        if trip.over_pct is not None:
            judged[trip.unit].append((trip.over_pct, trip.over_l or 0))
    for unit, own in judged.items():
        if over := [each for each in own if each[0] > scope.config.waste.margin_pct]:
            evidence = f"{len(over)} of {_counted(len(own), 'trip')}, the worst by {max(over)[0]:.0f} %"
            yield unit, "trips", sum(litres for _, litres in over), evidence


def _over_class(scope: Scope, sums: dict[str, Any]) -> Iterator[_Found]:
    classes: dict[str, dict[str, list[Band]]] = defaultdict(dict)
    for unit, row in sums.items():
        bands = [Band(*row[at : at + 3]) for at in range(4, len(row), 3)]
        classes[scope.site.fleet.units[unit].profile.id][unit] = bands
    wanted = set(scope.ids)
    for members in classes.values():
        for unit, (burnt_ml, expected_ml, compared_ms, peers) in against_class(members).items():
            over_pct = 100 * (burnt_ml / expected_ml - 1)
            if unit in wanted and over_pct > scope.config.waste.margin_pct:
                evidence = (
                    f"{over_pct:.1f} % above the median of {peers} others in {compared_ms / HOUR_MS:,.0f} h"
                )
                yield unit, "class", (burnt_ml - expected_ml) / 1000, f"{evidence} at like load"


def _notes(scope: Scope) -> list[str]:
    config = scope.config.waste
    return [
        f"Idling counts after its first {config.idle_minutes:g} min. In cold weather a growing share is "
        f"allowed to keep the engine warm, and all of it below {config.keep_running_below_c:g} °C.",
        "A stop costs the fuel to regain speed: as metered, or else by formula 20 of Juraška and Magyla "
        "(2004). No timetable is known, so planned stops count too; passenger trains are left out.",
        f"Trips and units are listed from {config.margin_pct:g} % over. A unit is compared with two or more "
        "of its class, in five bands of load. Trips need trip sheets.",
        "The kinds can overlap, as a thirsty engine also exceeds its norm, so they are not added up.",
        scope.price_note(),
    ]
