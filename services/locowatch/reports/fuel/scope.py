"""What a report is about: some units, a period, and the moment at which it is made."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from zoneinfo import ZoneInfo

from sqlalchemy import Connection

from locowatch.fuel.periods import Period, parse_period
from locowatch.model.fleet import Unit
from locowatch.model.fuel_config import FuelConfig
from locowatch.model.times import to_datetime
from locowatch.reports.choice import WHOLE_FLEET, choose_units
from locowatch.site import Site
from locowatch.store.queries.fuel import time_by_method


@dataclass(frozen=True)
class Heading:
    """What every fuel report begins with."""

    subject: str
    first: date
    last: date
    """Included. Each unit's days are those of its depot."""
    made: datetime
    currency: str
    notes: list[str]
    """The method, and the factors with their sources."""


@dataclass(frozen=True)
class Scope:
    site: Site
    units: tuple[Unit, ...]
    period: Period
    now_ms: int
    subject: str = WHOLE_FLEET

    @property
    def config(self) -> FuelConfig:
        return self.site.config.fuel

    @property
    def ids(self) -> list[str]:
        return [unit.id for unit in self.units]

    @cached_property
    def sections(self) -> dict[str, tuple[Unit, ...]]:
        return sections_of(self.site)

    @property
    def locomotives(self) -> list[tuple[Unit, ...]]:
        """Each with all its sections, also those that the scope leaves out."""
        return list({self.sections[unit.id][0].id: self.sections[unit.id] for unit in self.units}.values())

    def bounds_ms(self, unit: Unit) -> tuple[int, int]:
        return self.period.bounds_ms(unit.depot.zone)

    def heading(self, notes: list[str]) -> Heading:
        zones = sorted({unit.depot.zone.key for unit in self.units}) or [self.site.config.timezone]
        made = to_datetime(self.now_ms, ZoneInfo(zones[0])).replace(microsecond=0)
        clock = f"Days and times are on the clock of each unit's depot ({', '.join(zones)})."
        return Heading(self.subject, *self.period, made, self.config.currency, [*notes, clock])

    def file_stem(self, topic: str) -> str:
        return f"fuel-{topic}-{str(self.period).replace('..', '-to-')}"

    @cached_property
    def price(self) -> float | None:
        """What waste and shortfalls are valued at."""
        return self.config.price_on(self.period.last)

    def worth(self, litres: float | None) -> float | None:
        return None if self.price is None or litres is None else round(litres * self.price, 2)

    def coverage_note(self, tx: Connection) -> str:
        spans = (self.bounds_ms(unit) for unit in self.units)
        whole_ms = sum(min(stop_ms, self.now_ms) - min(start_ms, self.now_ms) for start_ms, stop_ms in spans)
        times = time_by_method(tx, self.ids, self.period)
        whole_ms = max(whole_ms, sum(times.values()))
        percents = {method: 1000 * ms // whole_ms / 10 for method, ms in times.items() if ms}
        shares = [f"by {method} for {share or 'under 0.1'} %" for method, share in percents.items()]
        if not shares:
            return "No burn was measured in this period."
        return f"The burn was measured {' and '.join(shares)} of the time. Nothing is scaled up for the rest."

    def price_note(self) -> str:
        if self.price is None:
            return (
                "No money is shown, as fuel.price_per_l in the fleet config gives no price for this period."
            )
        return f"Valued at {self.price:g} {self.config.currency} a litre, the config's price on the last day."


def sections_of(site: Site) -> dict[str, tuple[Unit, ...]]:
    """By unit id, all the sections of its locomotive."""
    groups = defaultdict(list)
    for unit in site.fleet.units.values():
        groups[unit.group or (unit.id,)].append(unit)
    return {unit.id: tuple(group) for group in groups.values() for unit in group}


def today(site: Site, now_ms: int) -> date:
    return max(to_datetime(now_ms, depot.zone).date() for depot in site.fleet.depots.values())


def choose(
    site: Site, now_ms: int, period: str = "", units: str = "", class_name: str = "", depot: str = ""
) -> Scope:
    """From what a user typed. By default, this month so far."""
    chosen, day = choose_units(site.fleet, units, class_name, depot), today(site, now_ms)
    days = parse_period(period) if period else Period(day.replace(day=1), day)
    return Scope(site, chosen.units, days, now_ms, chosen.subject)
