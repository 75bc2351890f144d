"""What each trip on a trip sheet burnt, and its norm."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from locowatch.fuel.norms import trip_norm
from locowatch.model.fleet import Unit
from locowatch.model.fuel_config import NormConfig
from locowatch.model.times import HOUR_MS, to_datetime
from locowatch.reports.fuel.scope import Heading, Scope
from locowatch.store.fuel_records import MAX_TRIP_MS
from locowatch.store.queries import fuel_events, fuel_records
from locowatch.store.queries.columns import Integers

PAPER_NORM = NormConfig()

_LEAST_COVERAGE = 0.95
_NOTES = [
    "A trip belongs to the day of its departure. Its fuel and distance come from the hourly totals of all "
    "sections. Of a first or last hour it takes the running that fits into it, and idling for the rest.",
    "A norm is the trip sheet's, else the fleet config's, else that of Juraška and Magyla (2004) with their "
    "coefficients for an unmodernised 2TE10M on level track. It allows for the stops that were made.",
]


class Leg(NamedTuple):
    """One section on one trip."""

    sheet: Any
    coverage: float
    burnt_ml: float
    burnt_g: float
    distance_m: float
    moving_ms: float
    signal_tkm: float


class Run(NamedTuple):
    """One locomotive on one trip."""

    sections: tuple[Unit, ...]
    legs: list[Leg]
    sheet: Any
    coverage: float
    measured: bool
    distance_km: float


def _run(sections: tuple[Unit, ...], legs: list[Leg]) -> Run:
    sheet, seen_km = legs[0].sheet, max(leg.distance_m for leg in legs) / 1000
    coverage = min(leg.coverage for leg in legs) if len(legs) == len(sections) else 0
    measured = coverage >= _LEAST_COVERAGE and any(leg.burnt_ml > 0 for leg in legs)
    # The sheet's distance stands in where the data has holes or no speed.
    distance_km = seen_km if seen_km and measured else float(sheet.distance_km or seen_km)
    return Run(sections, legs, sheet, coverage, measured, distance_km)


@dataclass(frozen=True)
class Trip:
    unit: str
    """The locomotive's first section."""
    name: str
    train: str
    start: datetime
    end: datetime
    mass_t: float
    coverage_pct: float
    distance_km: float | None
    burnt_l: float | None = None
    kg_per_10000_tkm: float | None = None
    norm: float | None = None
    norm_source: str | None = None
    over_pct: float | None = None
    over_l: float | None = None
    over_cost: float | None = None
    blank: str | None = None
    """Why it cannot be held against a norm."""


@dataclass(frozen=True)
class Trips:
    about: Heading
    items: list[Trip]
    """The furthest over its norm first."""


def runs(tx: Connection, scope: Scope) -> Iterator[Run]:
    """The trips that left in the period."""
    sheeted = fuel_records.units_with_trips(tx)
    for sections in scope.locomotives:
        if sheeted.isdisjoint(unit.id for unit in sections):
            continue
        start_ms, stop_ms = scope.bounds_ms(sections[0])
        # A neighbouring trip may share an hour with one of these.
        wide = start_ms - MAX_TRIP_MS, stop_ms + MAX_TRIP_MS
        legs = defaultdict(list)
        for unit in sections:
            if sheets := fuel_records.trips(tx, unit.id, wide):
                for leg in _legs(sheets, fuel_records.trip_hours(tx, unit.id, wide)):
                    legs[leg.sheet.start_ms].append(leg)
        yield from (_run(sections, each) for left_ms, each in legs.items() if start_ms <= left_ms < stop_ms)


def _legs(sheets: Sequence[Any], hours: Integers) -> list[Leg]:
    starts, ends = np.array([(sheet.start_ms, sheet.end_ms) for sheet in sheets], float).T
    left, hour, measured, moving, burnt, idle, grams, distance, tkm = hours.astype(float)
    trip = np.searchsorted(starts, left)
    inside = np.minimum(ends[trip], hour + HOUR_MS) - np.maximum(left, hour)
    same_hour = np.unique(hour, return_inverse=True)[1]
    running = inside / np.maximum(np.bincount(same_hour, inside)[same_hour], moving)
    idling = np.where(
        moving < HOUR_MS, (inside - running * moving) / np.maximum(HOUR_MS - moving, 1), running
    )
    share_ml = (burnt - idle) * running + idle * idling
    parts = (
        np.minimum(inside, measured),
        share_ml,
        share_ml * grams / np.maximum(burnt, 1),
        *(each * running for each in (distance, moving, tkm)),
    )
    sums = np.array([np.bincount(trip, part, len(sheets)) for part in parts], float)
    sums[0] /= ends - starts
    return [Leg(sheet, *figures) for sheet, figures in zip(sheets, sums.T.tolist(), strict=True)]


def trip_report(tx: Connection, scope: Scope) -> Trips:
    stops: dict[str, list[int]] = {}
    items = []
    for run in runs(tx, scope):
        lead = run.sections[0]
        if lead.id not in stops:
            start_ms, stop_ms = scope.bounds_ms(lead)
            stops[lead.id] = fuel_events.stop_times(tx, lead.id, (start_ms, stop_ms + MAX_TRIP_MS))
        times = stops[lead.id]
        made = bisect_left(times, run.sheet.end_ms) - bisect_left(times, run.sheet.start_ms)
        items.append(_judge(scope, run, made))
    items.sort(key=lambda trip: (trip.over_l is None, -(trip.over_l or 0), trip.start))
    return Trips(scope.heading([*_NOTES, scope.price_note()]), items)


def _judge(scope: Scope, run: Run, stops: int) -> Trip:
    lead, sheet, distance_km = run.sections[0], run.sheet, run.distance_km
    start, end = (to_datetime(ms, lead.depot.zone) for ms in (sheet.start_ms, sheet.end_ms))
    known = (lead.id, lead.group or lead.name, sheet.train, start, end, sheet.mass_t)
    seen = (*known, round(100 * run.coverage, 1), round(distance_km, 1) or None)
    if not run.measured:
        return Trip(*seen, blank="The burn was not measured for the whole trip")
    litres = sum(leg.burnt_ml for leg in run.legs) / 1000
    if distance_km < 1 or not sheet.mass_t:
        why = "Less than 1 km was measured or given" if sheet.mass_t else "It ran without a train"
        return Trip(*seen, round(litres, 1), blank=why)
    rate = 10 * sum(leg.burnt_g for leg in run.legs) / (sheet.mass_t * distance_km)
    norm, source = _norm(scope, run, stops)
    if norm is None or not rate:
        return Trip(*seen, round(litres, 1), round(rate, 2), blank=source)
    over_l = round(litres * (1 - norm / rate), 1)
    over = round(100 * (rate / norm - 1), 1), over_l, scope.worth(over_l)
    return Trip(*seen, round(litres, 1), round(rate, 2), round(norm, 2), source, *over)


def _norm(scope: Scope, run: Run, stops: int) -> tuple[float | None, str]:
    """The norm and its source, or None and the reason."""
    lead, sheet = run.sections[0], run.sheet
    config = scope.config.norm(lead)
    if sheet.norm:
        return sheet.norm, "trip sheet"
    if config and config.kg_per_10000_tkm:
        return config.kg_per_10000_tkm, "config"
    if config is None and lead.profile.duty in ("passenger", "shunting"):
        return None, "No norm is set for this class"
    mass_t, whole_h = locomotive_t(run.sections), (sheet.end_ms - sheet.start_ms) / HOUR_MS
    if not mass_t:
        return None, "The class has no mass"
    running_h = max(leg.moving_ms for leg in run.legs) / HOUR_MS or whole_h
    course = run.distance_km, running_h, whole_h - running_h, stops + 1
    norm = trip_norm(config or PAPER_NORM, mass_t, sheet.mass_t, *course)
    return norm, "formula" if config else "formula, 2TE10M"


def locomotive_t(sections: Sequence[Unit]) -> float:
    return sum(unit.profile.mass_t or 0 for unit in sections)
