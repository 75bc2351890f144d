"""One page of a query's rows, with the count of them all."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import Connection, RowMapping, Select, func, select

T = TypeVar("T")


class Window(NamedTuple):
    limit: int
    offset: int = 0

    def cut(self, items: Sequence[T]) -> Sequence[T]:
        """The page of a list that is already in memory."""
        return items[self.offset : self.offset + self.limit]


class Rows(NamedTuple):
    rows: Sequence[RowMapping]
    total: int


def fetch_page(tx: Connection, query: "Select[*tuple[Any, ...]]", window: Window) -> Rows:
    """`query` must order its rows completely, or pages may overlap."""
    total = tx.scalar(select(func.count()).select_from(query.order_by(None).subquery()))
    return Rows(tx.execute(query.limit(window.limit).offset(window.offset)).mappings().all(), total or 0)
