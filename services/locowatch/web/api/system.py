"""How the installation is doing."""

from fastapi import APIRouter

from locowatch.model.times import SECOND_MS
from locowatch.store.queries.paging import Window
from locowatch.store.queries.quarantine import find_quarantined
from locowatch.store.queries.system import fleet_gaps
from locowatch.web.api.shapes import Shape
from locowatch.web.auth import TECHNICIAN
from locowatch.web.dependencies import System
from locowatch.web.system import overview

router = APIRouter(tags=["monitoring"])


class CollectorState(Shape):
    name: str
    host: str
    alive: bool
    """Whether its leases hold."""
    silent_s: float
    """Since it renewed them."""
    partitions: list[int]
    units: int
    problems: dict[str, str]
    """By part."""


class SystemState(Shape):
    parts: dict[str, str | None]
    """Each part of the server, with its problem or null."""
    units: dict[str, int]
    """By freshness. /locomotives has each one's link, spool and sources."""
    active_alarms: dict[str, int]
    """By severity."""
    spool_batches: int
    """Waiting on board, by the agents' last status messages."""
    pending_samples: int
    """Acknowledged, and not yet in history."""
    history_lag_s: float
    """How long the oldest of them has waited."""
    stale_periods: int
    """Periods that wait to be worked out again, because late data came."""
    quarantined: int
    gaps: int
    failing_channels: int
    collectors: list[CollectorState]
    """Empty unless the ledger is PostgreSQL."""


@router.get("/system", dependencies=[TECHNICIAN])
def get_system(backend: System) -> SystemState:
    found = overview(backend)
    with backend.ledger.read() as tx:
        quarantined, gaps = find_quarantined(tx, None, Window(0)), fleet_gaps(tx, Window(0))
    return SystemState(
        parts=dict(backend.health()),
        units=found.units,
        active_alarms=found.active_alarms,
        spool_batches=found.spool_batches,
        pending_samples=found.backlog.pending_samples,
        history_lag_s=found.backlog.lag_ms / SECOND_MS,
        stale_periods=found.backlog.stale_periods,
        quarantined=quarantined.total,
        gaps=gaps.total,
        failing_channels=found.failing_channels,
        collectors=[
            CollectorState(
                name=each.name,
                host=each.host,
                alive=each.alive,
                silent_s=each.silent_ms / SECOND_MS,
                partitions=sorted(each.partitions),
                units=found.units_of(each),
                problems=dict(each.problems),
            )
            for each in found.collectors
        ],
    )
