"""The registered units and how each stands."""

from typing import Literal

from fastapi import APIRouter
from pydantic import Field

from locowatch.model.alarm import Verdict
from locowatch.model.source_health import SourceHealth
from locowatch.model.times import SECOND_MS
from locowatch.store.queries.standings import Freshness, Standing
from locowatch.web.api.alarms import Alarm
from locowatch.web.api.shapes import Page, Shape, Time, page_of
from locowatch.web.auth import VIEWER
from locowatch.web.board import fleet_standings, unit_standing
from locowatch.web.dependencies import KnownUnit, Paging, System

router = APIRouter(tags=["locomotives"])


class Reading(Shape):
    time: Time
    value: float


class Spool(Shape):
    """What waits on board, by the agent's last status message."""

    batches: int
    bytes: int
    oldest: Time | None


class Locomotive(Shape):
    id: str
    name: str
    class_id: str = Field(serialization_alias="class")
    depot: str
    group: str | None
    verdict: Verdict | None
    """As of `diagnosed_through`. Null until some of its data has been diagnosed."""
    active_alarms: int
    top_alarm: Alarm | None
    link: Literal["up", "closed", "lost"] | None
    freshness: Freshness
    data_age_s: float | None
    last_sample: Time | None
    last_seen: Time | None
    """When its last message came, by the server's clock."""
    diagnosed_through: Time | None
    latest: dict[str, Reading]
    spool: Spool | None
    sources: list[SourceHealth]
    """By the agent's last status message."""
    rejected: dict[str, int]
    """Readings and frames refused so far, by reason."""


@router.get("/locomotives", dependencies=[VIEWER])
def list_locomotives(backend: System, window: Paging) -> Page[Locomotive]:
    """Every registered unit, worst first."""
    standings = fleet_standings(backend)
    return page_of(map(_describe, window.cut(standings)), len(standings), window)


@router.get("/locomotives/{unit_id}", dependencies=[VIEWER])
def get_locomotive(backend: System, unit: KnownUnit) -> Locomotive:
    return _describe(unit_standing(backend, unit))


def _describe(standing: Standing) -> Locomotive:
    unit, status = standing.unit, standing.status
    spool = Spool(
        batches=standing.spool_batches,
        bytes=status.get("spool_bytes", 0),
        oldest=status.get("spool_oldest_ms"),
    )
    return Locomotive(
        id=unit.id,
        name=unit.name,
        class_id=unit.profile.id,
        depot=unit.depot.id,
        group=unit.group,
        verdict=standing.verdict,
        active_alarms=len(standing.alarms),
        top_alarm=Alarm.of(standing.alarms[0]) if standing.alarms else None,
        link=standing.link,
        freshness=standing.freshness,
        data_age_s=None if standing.age_ms is None else standing.age_ms / SECOND_MS,
        last_sample=standing.data_ms,
        last_seen=standing.last_seen_ms,
        diagnosed_through=standing.diagnosed_ms,
        latest={name: Reading(time=time, value=value) for name, (time, value) in standing.latest.items()},
        spool=spool if status else None,
        sources=standing.sources,
        rejected=dict(standing.rejected),
    )
