"""The collectors on a PostgreSQL ledger, and their leases."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import BigInteger, Connection, cast, extract, func, select

from locowatch.store.partitions import LEADING, PARTITIONS
from locowatch.store.tables.leases import collectors, leases

# The machines' own clocks need not agree.
DATABASE_MS = cast(extract("epoch", func.statement_timestamp()) * 1000, BigInteger)
ALIVE = collectors.c.expires_ms > DATABASE_MS


class Member(NamedTuple):
    run: str
    name: str
    host: str
    shares: bool
    fleet: str
    listening: bool
    problems: Mapping[str, str]
    renewed_ms: int
    silent_ms: int
    alive: bool
    partitions: frozenset[int]
    """Of one that is not alive, those that nobody has taken yet."""

    @property
    def leads(self) -> bool:
        return self.alive and LEADING in self.partitions


def find_members(tx: Connection) -> list[Member]:
    """The oldest first. Of several runs under one name, the dead ones are left out."""
    held = select(func.array_agg(leases.c.partition)).where(leases.c.holder == collectors.c.run)
    query = select(
        *collectors.c["run", "name", "host", "shares", "fleet", "listening", "problems", "renewed_ms"],
        DATABASE_MS - collectors.c.renewed_ms,
        ALIVE,
        held.scalar_subquery(),
    ).order_by(collectors.c.started_ms, collectors.c.run)
    found = [Member._make((*row[:-1], frozenset(row[-1] or ()))) for row in tx.execute(query)]
    newest = {each.name: each for each in sorted(found, key=lambda each: each.alive)}
    return [each for each in found if each.alive or each is newest[each.name]]


def is_covered(members: Sequence[Member]) -> bool:
    """Whether every unit can be heard."""
    return sum(len(each.partitions) for each in members if each.alive and each.listening) == PARTITIONS


def cluster_problem(members: Sequence[Member]) -> str | None:
    alive = [each for each in members if each.alive]
    if not alive:
        return "no collector is running"
    found = [f"{each.name} has stopped answering" for each in members if not each.alive]
    found += [f"{each.name}: {part}: {text}" for each in alive for part, text in each.problems.items()]
    names = Counter(each.name for each in alive)
    found += [f"{count} collectors are named {name}" for name, count in names.items() if count > 1]
    if len({each.fleet for each in alive}) > 1:
        found.append("the collectors differ in their units or rules; give all the same config")
    if free := PARTITIONS - sum(len(each.partitions) for each in alive):
        found.append(f"{free} of {PARTITIONS} partitions have no collector")
    return "; ".join(found) or None
