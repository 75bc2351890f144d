"""The notification channels and what was sent to them."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query

from locowatch.model.alarm import Severity
from locowatch.model.base import ID_PATTERN
from locowatch.notify.message import MessageType
from locowatch.store.queries.notifications import Condition, DeliveryState, find_channels, find_deliveries
from locowatch.web.api.shapes import Page, Shape, Time, page_of, with_times
from locowatch.web.auth import TECHNICIAN
from locowatch.web.dependencies import Paging, System

router = APIRouter(prefix="/notifications", tags=["notifications"])


class NotificationChannel(Shape):
    id: str
    type: Literal["apprise", "webhook"]
    state: Condition
    problem: str | None
    failing_since: Time | None
    last_sent: Time | None
    waiting: int
    dropped: int
    """How many of the listed deliveries were given up."""


class Delivery(Shape):
    id: str
    """The message's id, as its receiver sees it."""
    channel: str
    type: MessageType
    severity: Severity
    title: str
    state: DeliveryState
    attempts: int
    error: str | None
    """Why the last attempt failed, or why it was given up."""
    created: Time
    finished: Time | None


@router.get("/channels", dependencies=[TECHNICIAN])
def list_channels(backend: System, window: Paging) -> Page[NotificationChannel]:
    """In the order of the config."""
    with backend.ledger.read() as tx:
        found = find_channels(tx, backend.site().config.notifications, backend.clock())
    items = (NotificationChannel.model_validate(with_times(vars(each))) for each in window.cut(found))
    return page_of(items, len(found), window)


@router.get("/deliveries", dependencies=[TECHNICIAN])
def list_deliveries(
    backend: System,
    window: Paging,
    channel: Annotated[str | None, Query(pattern=ID_PATTERN)] = None,
    state: DeliveryState | None = None,
) -> Page[Delivery]:
    """Newest first."""
    with backend.ledger.read() as tx:
        rows, total = find_deliveries(tx, channel, state, window)
    return page_of((Delivery.model_validate(with_times(row)) for row in rows), total, window)
