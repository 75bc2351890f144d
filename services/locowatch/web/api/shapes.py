"""What the API's answers share: times, lists and errors."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, WithJsonSchema

from locowatch.model.times import format_iso
from locowatch.store.queries.paging import Window

Item = TypeVar("Item")


@lru_cache(maxsize=4096)
def _iso(time_ms: int) -> str:
    """Cached, because most readings of one unit and most series of one answer share their times."""
    return format_iso(time_ms)


# Given in milliseconds, sent as ISO 8601 UTC.
Time = Annotated[int, PlainSerializer(_iso), WithJsonSchema({"type": "string", "format": "date-time"})]


def with_times(row: Mapping[Any, Any]) -> dict[str, object]:
    """The ledger's `start_ms` is the API's `start`."""
    return {name.removesuffix("_ms"): value for name, value in row.items()}


class Shape(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


# No Shape: pydantic would look for docstrings in the source at each `Page[…]`, and can fail to parse that.
class Page(BaseModel, Generic[Item]):
    items: list[Item]
    total: int = Field(description="How many there are on all pages.")
    limit: int
    offset: int


def page_of(items: Iterable[Item], total: int, window: Window) -> Page[Item]:
    return Page(items=list(items), total=total, limit=window.limit, offset=window.offset)


class Problem(Shape):
    detail: str
    """The cause, in a sentence."""
