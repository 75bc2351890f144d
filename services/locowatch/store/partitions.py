"""The fleet falls into a fixed number of partitions, which are what is leased and locked."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from sqlalchemy import ColumnElement, Integer, func

# Every process on a ledger must agree on this and on the hash, so neither may ever change.
PARTITIONS = 128
# The collector that holds this one leads.
LEADING = 0


def partition_of(unit: str) -> int:
    return hashlib.sha256(unit.encode()).digest()[0] % PARTITIONS


@dataclass(frozen=True)
class Share:
    """Some of the fleet. With a `holder`, a transaction on it begins only while that holds its leases."""

    partitions: frozenset[int]
    holder: str | None = None

    @classmethod
    def of(cls, unit: str) -> Self:
        return cls(frozenset({partition_of(unit)}))

    def __contains__(self, unit: str) -> bool:
        return len(self.partitions) == PARTITIONS or partition_of(unit) in self.partitions

    def narrowed(self, units: Iterable[str]) -> "Share":
        return Share(self.partitions.intersection(map(partition_of, units)), self.holder)

    def among(self, unit: ColumnElement[str]) -> list[ColumnElement[bool]]:
        """Conditions on a column of unit ids. Only on PostgreSQL is a share ever less than the fleet."""
        if len(self.partitions) == PARTITIONS:
            return []
        first_byte = func.get_byte(func.sha256(func.convert_to(unit, "UTF8")), 0, type_=Integer)
        return [(first_byte % PARTITIONS).in_(sorted(self.partitions))]


WHOLE_FLEET = Share(frozenset(range(PARTITIONS)))
# For tables that no unit's transaction touches, such as deliveries.
NO_UNIT = Share(frozenset())
