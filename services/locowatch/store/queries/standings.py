"""How each unit stands now: the one judgement behind the API, the console and Grafana."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

from sqlalchemy import Connection, RowMapping, func, select

from locowatch.model.alarm import Verdict
from locowatch.model.fleet import Unit
from locowatch.model.source_health import SourceHealth
from locowatch.model.times import DAY_MS, MINUTE_MS
from locowatch.store.queries.alarms import active_alarms
from locowatch.store.queries.units import heard_units
from locowatch.store.schema import periods

STALE_AFTER_MS = 2 * MINUTE_MS
# A parked locomotive's controllers are off, so a signal counts as lacking only after this long.
LACKING_AFTER_MS = 7 * DAY_MS

Freshness = Literal["live", "stale", "never"]
FRESHNESS: tuple[Freshness, ...] = get_args(Freshness)


class Position(NamedTuple):
    latitude: float
    longitude: float
    time_ms: int


@dataclass(frozen=True)
class Standing:
    unit: Unit
    now_ms: int
    alarms: Sequence[RowMapping]
    """The active ones, worst first. Shelved and closed ones count too, as the fault is still there."""
    link: Literal["up", "closed", "lost"] | None
    last_seen_ms: int | None
    diagnosed_ms: int | None
    latest: Mapping[str, tuple[int, float]]
    status: Mapping[str, Any]
    rejected: Mapping[str, int]

    @cached_property
    def data_ms(self) -> int | None:
        """The time of the newest sample. A unit that sends only codes has no readings, but is diagnosed."""
        times = [time_ms for time_ms, _ in self.latest.values()]
        return max(times if self.diagnosed_ms is None else [*times, self.diagnosed_ms], default=None)

    @property
    def age_ms(self) -> int | None:
        """Silence counts too, or a unit whose clock runs ahead would look live after it had gone."""
        if self.data_ms is None:
            return None
        return max(0, self.now_ms - min(self.data_ms, self.last_seen_ms or self.data_ms))

    @property
    def freshness(self) -> Freshness:
        if self.age_ms is None:
            return "never"
        return "stale" if self.age_ms > STALE_AFTER_MS else "live"

    @property
    def catching_up(self) -> bool:
        """Its latest values came ahead of a backlog, whose alarms are not known yet."""
        if self.data_ms is None or self.diagnosed_ms is None:
            return self.data_ms is not None
        return self.data_ms - self.diagnosed_ms > STALE_AFTER_MS

    @property
    def current(self) -> bool:
        """Whether the verdict speaks of the present."""
        return self.freshness == "live" and not self.catching_up

    @property
    def verdict(self) -> Verdict | None:
        if self.alarms:
            worst: Verdict = self.alarms[0]["verdict"]
            return worst
        return None if self.diagnosed_ms is None else "run"

    @property
    def outlook(self) -> Verdict | Literal["unknown"]:
        """A fault stands until data says that it is over, but "may run" holds only while data comes."""
        if self.verdict is None or (self.verdict == "run" and not self.current):
            return "unknown"
        return self.verdict

    @property
    def signals(self) -> list[str]:
        """Those that it sends."""
        newest_ms = self.data_ms or 0
        return [name for name, (time_ms, _) in self.latest.items() if newest_ms - time_ms <= LACKING_AFTER_MS]

    def is_recent(self, signal: str) -> bool:
        """False for a signal that fell silent while the unit's others went on."""
        return signal in self.latest and (self.data_ms or 0) - self.latest[signal][0] <= STALE_AFTER_MS

    def value(self, signal: str) -> float | None:
        return self.latest[signal][1] if self.is_recent(signal) else None

    @property
    def fuel_pct(self) -> float | None:
        litres, tank_l = self.value("fuel_level_l"), self.unit.profile.tank_l
        if (share := self.value("fuel_level_pct")) is None and litres is not None and tank_l:
            return 100 * litres / tank_l
        return share

    @property
    def position(self) -> Position | None:
        """The last known. Some receivers say 0°, 0° while they have no fix."""
        north, east = self.latest.get("latitude_deg"), self.latest.get("longitude_deg")
        if north is None or east is None or north[1] == east[1] == 0:
            return None
        return Position(north[1], east[1], min(north[0], east[0]))

    @property
    def spool_batches(self) -> int:
        return int(self.status.get("spool_batches", 0))

    @cached_property
    def sources(self) -> list[SourceHealth]:
        return [SourceHealth.model_validate(each) for each in self.status.get("sources", ())]

    @property
    def source_problems(self) -> list[SourceHealth]:
        """A silent source is no problem in itself: a parked locomotive's controllers are off."""
        return [
            each for each in self.sources if each.state == "down" or (each.state == "ok" and each.problem)
        ]


def read_standings(tx: Connection, units: Sequence[Unit], now_ms: int) -> list[Standing]:
    only = units[0].id if len(units) == 1 else None
    heard, alarms = heard_units(tx, only), active_alarms(tx, only)

    def standing(unit: Unit) -> Standing:
        row = dict(heard.get(unit.id, {}))
        return Standing(
            unit,
            now_ms,
            alarms.get(unit.id, []),
            link=row.get("link"),
            last_seen_ms=row.get("last_seen_ms"),
            diagnosed_ms=row.get("through_ms"),
            latest=row.get("latest") or {},
            status=row.get("status") or {},
            rejected=row.get("rejected") or {},
        )

    return [standing(unit) for unit in units]


def reworking_since(tx: Connection) -> dict[str, int]:
    """By unit, the time from which late data has yet to be worked in."""
    query = select(periods.c.unit, func.min(periods.c.start_ms)).where(periods.c.stale_ms >= 0)
    return dict(tx.execute(query.group_by(periods.c.unit)).all())
