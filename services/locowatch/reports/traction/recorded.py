"""Lets traction questions see a depot's units."""

from locowatch.model.times import to_datetime
from locowatch.site import Site
from locowatch.store.ledger import Ledger
from locowatch.store.queries.traction import recent_days
from locowatch.traction.daily import Day
from locowatch.traction.subject import Setting


def depot_setting(site: Site, ledger: Ledger, now_ms: int) -> Setting:
    def days_of(unit: str, count: int) -> list[Day]:
        with ledger.read() as tx:
            return recent_days(tx, unit, count, now_ms)

    fleet = site.fleet
    return Setting(site.config.traction, fleet.profiles, fleet.units, days_of, to_datetime(now_ms).date())
