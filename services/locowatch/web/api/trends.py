"""Early warning: slow drifts, and the days until they reach their limits."""

from typing import Literal

from fastapi import APIRouter

from locowatch.diagnostics.trends.outlook import Status
from locowatch.model.times import DAY_MS
from locowatch.store.queries.trends import current_warnings
from locowatch.web.api.shapes import Page, Shape, Time, page_of, with_times
from locowatch.web.auth import VIEWER
from locowatch.web.dependencies import KnownUnit, Paging, System
from locowatch.web.trends import UnitTrend, unit_trends

router = APIRouter(tags=["early warning"])


class TrendForecast(Shape):
    indicator: str
    alarm_id: str | None = None
    as_of: Time | None = None
    """The end of the newest day that was judged, from which the days count."""
    days_to_limit: int | None = None
    """Null without a drift, or beyond 180 days."""
    days_soonest: int | None = None
    """With `days_latest`, a 90 % interval."""
    days_latest: int | None = None
    evidence: str | None = None


class EarlyWarning(TrendForecast):
    unit: str


class TrendDay(Shape):
    start: Time
    value: float


class ClassComparison(Shape):
    peers: int
    difference: float
    """From their median, in the signal's unit; in per cent for a `logarithmic` indicator."""
    worse: bool


class Trend(TrendForecast):
    signal: str
    logarithmic: bool
    status: Status | Literal["no_data"] = "no_data"
    days_used: int = 0
    conditions: dict[str, float] | None = None
    """At which `normal`, `now`, `limit` and `days` hold."""
    normal: float | None = None
    now: float | None = None
    limit: float | None = None
    days: list[TrendDay]
    in_class: ClassComparison | None


class Trends(Shape):
    items: list[Trend]


@router.get("/early-warnings", dependencies=[VIEWER])
def list_early_warnings(backend: System, window: Paging) -> Page[EarlyWarning]:
    """The fleet's current warnings, the first to reach its limit first."""
    units = backend.site().fleet.units
    with backend.ledger.read() as tx:
        found = [each for each in current_warnings(tx) if each.unit in units]
    items = (EarlyWarning.model_validate(with_times(each._asdict())) for each in window.cut(found))
    return page_of(items, len(found), window)


@router.get("/locomotives/{unit_id}/trends", dependencies=[VIEWER])
def get_trends(backend: System, unit: KnownUnit) -> Trends:
    """Every indicator, also those with no trend or no data."""
    return Trends(items=[_shaped(trend) for trend in unit_trends(backend, unit)])


def _shaped(trend: UnitTrend) -> Trend:
    found = with_times(trend.outlook or {})
    days = trend.picture.days if trend.picture else []
    return Trend.model_validate(
        {
            **found,
            **(vars(trend.picture) if trend.picture else {}),
            "indicator": trend.name,
            "signal": trend.indicator.signal,
            "logarithmic": trend.indicator.logarithmic,
            "days": [{"start": day * DAY_MS, "value": value} for day, value in days],
            "in_class": trend.in_class and trend.in_class._asdict(),
        }
    )
