"""What the alarms' routes and pages share: taking an action, choosing units, and the figures."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Annotated

from fastapi import HTTPException
from sqlalchemy import RowMapping

from locowatch.model.alarm_state import Action
from locowatch.model.times import HOUR_MS, MINUTE_MS, midnight_ms, to_datetime
from locowatch.site import Site
from locowatch.store.lifecycle.actions import StateError, act
from locowatch.store.lifecycle.record import Actor
from locowatch.store.queries.alarm_figures import alarm_starts, frequent_codes
from locowatch.store.queries.alarms import AlarmFilter
from locowatch.web.auth import TECHNICIAN, Principal
from locowatch.web.backend import Backend

MAX_DAYS = 366
TOP_CODES = 20

Technician = Annotated[Principal, TECHNICIAN]


def actor_of(principal: Principal) -> Actor:
    return Actor(principal.name, principal.role.word)


def take_action(
    backend: Backend,
    principal: Principal,
    alarm: RowMapping,
    action: Action,
    text: str = "",
    hours: float | None = None,
) -> None:
    try:
        with backend.ledger.write() as tx:
            act(tx, backend.site(), alarm["id"], action, actor_of(principal), backend.clock(), text, hours)
    except StateError as error:
        raise HTTPException(409, str(error)) from None


def units_of(site: Site, depot: str | None) -> list[str] | None:
    """None stands for every unit, also those that are no longer registered."""
    return [unit.id for unit in site.fleet.units.values() if unit.depot.id == depot] if depot else None


def narrowed(site: Site, wanted: AlarmFilter, depot: str | None) -> AlarmFilter:
    """No data will end the alarms of a unit that has left the fleet, so lists of the present omit them.

    They are not closed, or a slip in the config would undo what people have done with them.
    """
    units = units_of(site, depot)
    if units is None and (wanted.open or wanted.active):
        units = list(site.fleet.units)
    return replace(wanted, units=units)


@dataclass(frozen=True)
class Figures:
    start_ms: int
    stop_ms: int
    alarms: int
    per_hour: float
    most_in_ten_minutes: int
    days: dict[date, int]
    codes: Sequence[RowMapping]


def alarm_figures(backend: Backend, days: int, depot: str | None, unit: str | None) -> Figures:
    """Of so many calendar days, today being the last."""
    site, stop_ms = backend.site(), backend.clock() + 1
    units = units_of(site, depot)
    if unit:
        units = [unit] if units is None or unit in units else []
    zone = site.zone(depot)
    first = to_datetime(stop_ms - 1, zone).date() - timedelta(days - 1)
    start_ms = midnight_ms(first, zone)
    with backend.ledger.read() as tx:
        starts = alarm_starts(tx, start_ms, stop_ms, units)
        codes = frequent_codes(tx, start_ms, stop_ms, units, TOP_CODES)
    by_day = Counter(to_datetime(each, zone).date() for each in starts)
    bursts = (bisect_left(starts, each + 10 * MINUTE_MS) - at for at, each in enumerate(starts))
    return Figures(
        start_ms,
        stop_ms,
        alarms=len(starts),
        per_hour=len(starts) * HOUR_MS / max(HOUR_MS, stop_ms - start_ms),
        most_in_ten_minutes=max(bursts, default=0),
        days={day: by_day[day] for day in (first + timedelta(n) for n in range(days))},
        codes=codes,
    )
