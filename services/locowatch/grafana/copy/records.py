"""Fuel hours, fuel events and alarms as points."""

import html
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, RowMapping, Select, Table, and_, literal, select

from locowatch.grafana.copy import UNKNOWN
from locowatch.model.times import HOUR_MS
from locowatch.store.history.influx.lines import Line, point
from locowatch.store.tables.alarms import alarms
from locowatch.store.tables.exports import export_queue
from locowatch.store.tables.fuel import fuel_events, fuel_hours

Fields = dict[str, float | str]

_LITRES = ("burnt", "traction", "idle", "heating", "unsplit", "refuelled", "drained", "unexplained")


class Key(NamedTuple):
    """A row of the queue."""

    source: str
    unit: str
    time_ms: int
    name: str
    part: str


class Source(NamedTuple):
    """Its measurement has the table's name."""

    table: Table
    time: str
    tags: tuple[str, ...]
    """The columns that the queue's `name` and `part` hold."""
    fields: Callable[[RowMapping], Fields | None]

    def keys(self, unit: str) -> Select[Any]:
        """The queue's rows for all that the unit has."""
        columns = self.table.c
        tags = [*(columns[name] for name in self.tags), *(literal("") for _ in range(2 - len(self.tags)))]
        keys = select(literal(self.table.name), columns.unit, columns[self.time], *tags)
        return keys.where(columns.unit == unit).distinct()


def _litres(ml: int | None) -> float:
    return UNKNOWN if ml is None else ml / 1000


def _hour(row: RowMapping) -> Fields:
    return {
        **{f"{name}_l": row[f"{name}_ml"] / 1000 for name in _LITRES},
        "burnt_kg": row["burnt_g"] / 1000,
        "closing_l": _litres(row["closing_ml"]),
        "covered_h": (row["counter_ms"] + row["rate_ms"] + row["level_ms"]) / HOUR_MS,
        "engine_h": row["engine_ms"] / HOUR_MS,
        "idle_h": row["idle_ms"] / HOUR_MS,
        "distance_km": row["distance_m"] / 1000,
        "generator_kwh": row["generator_wh"] / 1000,
    }


def _event(row: RowMapping) -> Fields:
    place = (row["latitude_deg"], row["longitude_deg"])
    return {
        "end_ms": row["end_ms"],
        "volume_l": _litres(row["volume_ml"]),
        "place": "" if None in place else "{:.5f}, {:.5f}".format(*place),
    }


def _alarm(row: RowMapping) -> Fields | None:
    if row["state"] == "withdrawn":
        return None
    return {
        **{name: row[name] for name in ("id", "title", "evidence", "severity", "verdict", "state")},
        "spells": row["count"],
        "active": row["end_ms"] is None,
        "end_ms": row["last_start_ms"] if row["end_ms"] is None else row["end_ms"],
        # Grafana shows an annotation as HTML.
        "title_html": html.escape(f"{row['unit']}: {row['code']} {row['title']}"),
        "evidence_html": html.escape(row["evidence"]),
    }


SOURCES = {
    source.table.name: source
    for source in (
        Source(alarms, "start_ms", ("code", "component"), _alarm),
        Source(fuel_events, "start_ms", ("kind",), _event),
        Source(fuel_hours, "hour_ms", (), _hour),
    )
}


def points_of(tx: Connection, keys: Sequence[Key], among: ColumnElement[bool]) -> list[Line]:
    """A line for each key. `among` narrows the queue to a part that holds them."""
    found: defaultdict[Key, Fields] = defaultdict(lambda: {"present": 0})
    queue = export_queue.c
    for name in {key.source for key in keys}:
        table, time, tags, fields_of = SOURCES[name]
        same = zip(("unit", time, *tags), (queue.unit, queue.time_ms, queue.name, queue.part), strict=False)
        query = select(table).join(export_queue, and_(*(table.c[own] == queued for own, queued in same)))
        for row in tx.execute(query.where(queue.source == name, among)).mappings():
            if (fields := fields_of(row)) is not None:
                names = [*(row[tag] for tag in tags), "", ""]
                found[Key(name, row["unit"], row[time], names[0], names[1])] = fields | {"present": 1}
    return [point(key.source, _tags(key), found[key], key.time_ms) for key in keys]


def _tags(key: Key) -> dict[str, str]:
    return {"unit": key.unit, **dict(zip(SOURCES[key.source].tags, (key.name, key.part), strict=False))}
