"""How each unit stands now, and its active alarms: points at the UTC day's start, rewritten each round."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, RowMapping, select

from locowatch.grafana.copy import UNKNOWN
from locowatch.grafana.copy.records import Fields
from locowatch.model.fleet import Fleet, Unit
from locowatch.model.times import MINUTE_MS
from locowatch.store.queries.alarms import active_alarms
from locowatch.store.queries.units import heard_units
from locowatch.store.schema import periods

UNITS, ACTIVE_ALARMS = "units", "active_alarms"
# The field `urgency` is a place in this.
OUTLOOKS = ("run", "unknown", "depot", "stop")
_STALE_AFTER_MS = 2 * MINUTE_MS


class Name(NamedTuple):
    measurement: str
    unit: str
    slot: str
    """An alarm's place among its unit's, worst first. Its id as a tag would add a series with every alarm."""


def present_points(tx: Connection, fleet: Fleet, now_ms: int) -> Iterator[tuple[Name, Fields]]:
    heard, active = heard_units(tx), active_alarms(tx)
    reworking = set(tx.scalars(select(periods.c.unit).where(periods.c.stale_ms >= 0)))
    for unit in fleet.units.values():
        alarms = active.get(unit.id, [])
        fields = _standing(unit, dict(heard.get(unit.id, {})), alarms, unit.id in reworking, now_ms)
        yield Name(UNITS, unit.id, ""), fields
        for slot, alarm in enumerate(alarms, 1):
            shown = (
                "id",
                "code",
                "component",
                "title",
                "evidence",
                "severity",
                "verdict",
                "state",
                "start_ms",
            )
            yield Name(ACTIVE_ALARMS, unit.id, str(slot)), {name: alarm[name] for name in shown}


def _standing(
    unit: Unit, row: Mapping[str, Any], alarms: Sequence[RowMapping], reworking: bool, now_ms: int
) -> Fields:
    """As the console's fleet board judges it: "may run" holds only while data comes."""
    latest, diagnosed_ms = row.get("latest") or {}, row.get("through_ms")
    data_ms = max([diagnosed_ms or 0, *(time_ms for time_ms, _ in latest.values())])

    def value(signal: str) -> float | None:
        time_ms, reading = latest.get(signal, (0, None))
        return reading if data_ms - time_ms <= _STALE_AFTER_MS else None

    if not data_ms:
        data = "never"
    elif now_ms - min(data_ms, row.get("last_seen_ms") or data_ms) > _STALE_AFTER_MS:
        data = "stale"
    else:
        data = "catching_up" if data_ms - (diagnosed_ms or 0) > _STALE_AFTER_MS else "live"
    outlook = alarms[0]["verdict"] if alarms else "run"
    if outlook == "run" and data != "live":
        outlook = "unknown"
    fuel_pct, litres = value("fuel_level_pct"), value("fuel_level_l")
    if fuel_pct is None and litres is not None and unit.profile.tank_l:
        fuel_pct = 100 * litres / unit.profile.tank_l
    latitude, longitude = value("latitude_deg"), value("longitude_deg")
    return {
        "id": unit.id,
        "name": unit.name,
        "class": unit.profile.id,
        "depot": unit.depot.id,
        "urgency": OUTLOOKS.index(outlook),
        "top_alarm": alarms[0]["title"] if alarms else "",
        "data": "reworking" if reworking and data == "live" else data,
        "data_ms": data_ms or UNKNOWN,
        "fuel_pct": UNKNOWN if fuel_pct is None else fuel_pct,
        "located": latitude is not None and longitude is not None,
        "latitude": latitude or 0,
        "longitude": longitude or 0,
    }
