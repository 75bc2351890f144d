"""A unit's analysed time, in periods that can each be worked out again on their own.

A period ends at midnight UTC, or where the unit's rules or limits changed: the past stays judged by its own.
"""

import logging
from dataclasses import replace
from functools import lru_cache

from sqlalchemy import ColumnElement, Connection, func, insert, select, update

from locowatch.diagnostics.rulebook import RuleBook, rulebook_from_texts
from locowatch.model.errors import ConfigError
from locowatch.model.fleet import Unit
from locowatch.model.profiles import ClassProfile
from locowatch.model.signals import Catalogue
from locowatch.model.times import DAY_MS
from locowatch.site import Site
from locowatch.store.ledger import insert_new
from locowatch.store.schema import periods, rule_books

log = logging.getLogger(__name__)


def period_key(unit: str, start_ms: int) -> ColumnElement[bool]:
    return (periods.c.unit == unit) & (periods.c.start_ms == start_ms)


def open_period(tx: Connection, site: Site, unit: Unit, start_ms: int, state: bytes) -> None:
    book = site.rulebook
    if tx.scalar(select(rule_books.c.digest).where(rule_books.c.digest == book.digest)) is None:
        # Another collector may be storing the same book.
        insert_new(tx, rule_books, [{"digest": book.digest, "texts": book.texts}])
    regime = {"rules": book.digest, "profile": unit.profile.model_dump(mode="json", exclude_defaults=True)}
    tx.execute(
        insert(periods).values(unit=unit.id, start_ms=start_ms, state=state, samples=0, revision=0, **regime)
    )


def mark_stale(tx: Connection, site: Site, unit: Unit, first_ms: int, last_ms: int, now_ms: int) -> None:
    """The periods that hold these times, which lie within one day and are not newer than those analysed."""
    own, day_ms = periods.c.unit == unit.id, first_ms - first_ms % DAY_MS
    holder = select(func.max(periods.c.start_ms)).where(own, periods.c.start_ms.between(day_ms, first_ms))
    start_ms = tx.scalar(holder)
    if start_ms is None:
        # Nothing happened between the start of a day without samples and that of the next day with some.
        following = (
            select(periods.c.state).where(own, periods.c.start_ms > day_ms).order_by(periods.c.start_ms)
        )
        start_ms = day_ms
        open_period(tx, site, unit, day_ms, tx.scalar(following.limit(1)) or b"")
    stale = {"stale_ms": func.coalesce(periods.c.stale_ms, now_ms), "revision": periods.c.revision + 1}
    tx.execute(update(periods).where(own, periods.c.start_ms.between(start_ms, last_ms)).values(stale))


def as_it_was(tx: Connection, site: Site, unit: Unit, start_ms: int) -> tuple[Site, Unit]:
    """With the rules and limits of that period."""
    texts, profile = tx.execute(
        select(rule_books.c.texts, periods.c.profile)
        .join(periods, periods.c.rules == rule_books.c.digest)
        .where(period_key(unit.id, start_ms))
    ).one()
    try:
        book = (
            site.rulebook
            if tuple(texts) == site.rulebook.texts
            else _book(tuple(texts), site.fleet.catalogue)
        )
    except ConfigError as error:
        log.warning("%s: an earlier rule book no longer loads, so today's is used: %s", unit.id, error)
        return site, unit
    return replace(site, rulebook=book), replace(unit, profile=ClassProfile.model_validate(profile))


@lru_cache(maxsize=4)
def _book(texts: tuple[str, ...], catalogue: Catalogue) -> RuleBook:
    return rulebook_from_texts(texts, catalogue)
