"""Lets traction questions see a depot's units."""

from locowatch.model.alarm import VERDICTS
from locowatch.model.times import to_datetime
from locowatch.site import Site
from locowatch.store.ledger import Ledger
from locowatch.store.queries.alarms import AlarmFilter, find_alarms
from locowatch.store.queries.paging import Window
from locowatch.store.queries.traction import recent_days
from locowatch.traction.daily import Day
from locowatch.traction.subject import Setting


def depot_setting(site: Site, ledger: Ledger, now_ms: int) -> Setting:
    def days_of(unit: str, count: int) -> list[Day]:
        with ledger.read() as tx:
            return recent_days(tx, unit, count, now_ms)

    def restrictions_of(unit: str) -> list[str]:
        with ledger.read() as tx:
            worst, _ = find_alarms(tx, AlarmFilter(unit, active=True), Window(3))
        return list(dict.fromkeys(alarm["title"] for alarm in worst if alarm["verdict"] != VERDICTS[0]))

    fleet, today = site.fleet, to_datetime(now_ms).date()
    return Setting(site.config.traction, fleet.profiles, fleet.units, days_of, today, restrictions_of)
