"""Fuelling slips against the refuels that the gauges saw."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Literal

from sqlalchemy import Connection

from locowatch.fuel.matching import Match, Refuel, Slip, Verdict, match_slips
from locowatch.model.fleet import Unit
from locowatch.model.times import DAY_MS, HOUR_MS, to_datetime
from locowatch.reports.fuel.scope import Heading, Scope
from locowatch.store.queries import fuel_events, fuel_records
from locowatch.store.queries.fuel import gauged_between

Status = Verdict | Literal["no_data"]
STATUSES: dict[Status, str] = {
    "short": "Short delivery",
    "no_refuel": "No refuel seen",
    "over": "More than the slip",
    "no_slip": "No slip",
    "no_data": "Cannot be checked",
    "agrees": "Agrees",
}

# A slip and its refuel may lie on either side of the period's edge.
_MARGIN_MS = 7 * DAY_MS


@dataclass(frozen=True)
class Delivery:
    unit: str
    name: str
    status: Status
    """`no_data`: the tank was not measured both before and after the slip."""
    slip_time: datetime | None
    refuel_time: datetime | None
    number: str
    place: str
    file: str
    slip_l: float | None
    measured_l: float | None
    missing_l: float | None
    """Billed, less measured."""
    tolerance_l: float | None
    cost: float | None
    """Of what is missing from a short delivery, or from a slip with no refuel."""


@dataclass(frozen=True)
class Deliveries:
    about: Heading
    items: list[Delivery]
    """Short deliveries first, and within a status the largest difference. Those that agree, newest first."""


def slip_report(tx: Connection, scope: Scope) -> Deliveries:
    config, chosen = scope.config.slips, set(scope.ids)
    slips, refuels = defaultdict(list), defaultdict(list)
    if locomotives := scope.locomotives:
        ids = [unit.id for sections in locomotives for unit in sections]
        start_ms, stop_ms = scope.bounds_ms(scope.units[0])
        wide = start_ms - _MARGIN_MS, stop_ms + _MARGIN_MS
        for row in fuel_records.slips(tx, ids, wide):
            slips[scope.sections[row[0]][0].id].append(Slip(*row))
        for row in fuel_events.refuels(tx, ids, wide):
            refuels[scope.sections[row[0]][0].id].append(Refuel(*row))
    gauged = cache(lambda unit: gauged_between(tx, unit))
    items = []
    for sections in locomotives:
        start_ms, stop_ms = scope.bounds_ms(sections[0])
        for match in match_slips(slips[sections[0].id], refuels[sections[0].id], config):
            time_ms = match.refuels[0].end_ms if match.refuels else match.slips[0].start_ms
            whole = any(slip.all_sections for slip in match.slips)
            units = sections if whole else (scope.site.fleet.units[(match.slips or match.refuels)[0].unit],)
            if start_ms <= time_ms < stop_ms and any(unit.id in chosen for unit in units):
                status: Status = match.verdict(config)
                if status == "no_refuel" or (status == "short" and whole):
                    seen = {each.unit for each in match.refuels}
                    spans = [gauged(unit.id) for unit in units if unit.id not in seen]
                    after_ms = match.slips[0].end_ms + config.window_hours * HOUR_MS
                    if not all(span and span[0] <= time_ms and after_ms <= span[1] for span in spans):
                        status = "no_data"
                items.append(_delivery(scope, units, match, status))
    order = list(STATUSES)
    items.sort(key=lambda each: (order.index(each.status), -_weight(each)))
    notes = [
        f"A slip is matched to a refuel within {config.window_hours:g} h of its time, or of its day if it "
        f"has only a date. They agree within {config.tolerance_l:g} l, {config.tolerance_pct:g} % or twice "
        "the gauge's standard error, whichever is largest. A delivery belongs to the day of its refuel.",
        "A slip cannot be checked until its tank was measured both before and after it. "
        "A refuel of less than 2.5 % of the tank is not seen.",
        scope.coverage_note(tx),
        scope.price_note(),
    ]
    return Deliveries(scope.heading(notes), items)


def _weight(delivery: Delivery) -> float:
    if delivery.status == "agrees" and delivery.refuel_time:
        return delivery.refuel_time.timestamp()
    return abs(delivery.missing_l or delivery.measured_l or 0)


def _delivery(scope: Scope, units: tuple[Unit, ...], match: Match, status: Status) -> Delivery:
    unit, slips, refuels = units[0], match.slips, match.refuels
    missing_l = match.missing_ml / 1000 if slips and status != "no_data" else None
    return Delivery(
        unit=unit.id,
        name=unit.group if unit.group and len(units) > 1 else unit.name,
        status=status,
        slip_time=to_datetime(slips[0].start_ms, unit.depot.zone) if slips else None,
        refuel_time=to_datetime(refuels[0].end_ms, unit.depot.zone) if refuels else None,
        number=", ".join(slip.number for slip in slips if slip.number),
        place=slips[0].place if slips else "",
        file=slips[0].file if slips else "",
        slip_l=sum(slip.volume_ml for slip in slips) / 1000 if slips else None,
        measured_l=sum(each.volume_ml for each in refuels) / 1000 if refuels else None,
        missing_l=missing_l,
        tolerance_l=round(match.tolerance_ml(scope.config.slips) / 1000, 1) if slips and refuels else None,
        cost=scope.worth(missing_l) if status in ("short", "no_refuel") else None,
    )
