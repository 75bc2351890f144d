"""How each unit stands now, and its active alarms: points at the UTC day's start, rewritten each round."""

from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection

from locowatch.grafana.copy import UNKNOWN
from locowatch.grafana.copy.records import Fields
from locowatch.model.fleet import Fleet
from locowatch.store.queries.standings import Standing, read_standings, reworking_since

UNITS, ACTIVE_ALARMS = "units", "active_alarms"
# The field `urgency` is a place in this.
OUTLOOKS = ("run", "unknown", "depot", "stop")
_OF_AN_ALARM = ("id", "code", "component", "title", "evidence", "severity", "verdict", "state", "start_ms")


class Name(NamedTuple):
    measurement: str
    unit: str
    slot: str
    """An alarm's place among its unit's, worst first. Its id as a tag would add a series with every alarm."""


def present_points(tx: Connection, fleet: Fleet, now_ms: int) -> Iterator[tuple[Name, Fields]]:
    reworking = reworking_since(tx)
    for standing in read_standings(tx, list(fleet.units.values()), now_ms):
        unit = standing.unit.id
        yield Name(UNITS, unit, ""), _fields(standing, unit in reworking)
        for slot, alarm in enumerate(standing.alarms, 1):
            yield Name(ACTIVE_ALARMS, unit, str(slot)), {name: alarm[name] for name in _OF_AN_ALARM}


def _fields(standing: Standing, reworking: bool) -> Fields:
    unit, data = standing.unit, str(standing.freshness)
    if data == "live":
        data = "catching_up" if standing.catching_up else "reworking" if reworking else data
    position = standing.position if standing.is_recent("latitude_deg") else None
    return {
        "id": unit.id,
        "name": unit.name,
        "class": unit.profile.id,
        "depot": unit.depot.id,
        "urgency": OUTLOOKS.index(standing.outlook),
        "top_alarm": standing.alarms[0]["title"] if standing.alarms else "",
        "data": data,
        "data_ms": standing.data_ms or UNKNOWN,
        "fuel_pct": UNKNOWN if standing.fuel_pct is None else standing.fuel_pct,
        "located": position is not None,
        "latitude": position.latitude if position else 0,
        "longitude": position.longitude if position else 0,
    }
