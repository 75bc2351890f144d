"""A collector's place among the others on a PostgreSQL ledger: which units it listens to."""

import hashlib
import logging
import re
import time
from collections.abc import Callable, Mapping

from locowatch.model.base import ID_PATTERN
from locowatch.model.errors import LocowatchError
from locowatch.site import Site
from locowatch.store.leases import Leases
from locowatch.store.ledger import LedgerUnavailableError
from locowatch.store.partitions import LEADING, PARTITIONS, Share
from locowatch.store.postgresql import PostgresLedger
from locowatch.store.queries.collectors import is_covered
from locowatch.wire.topics import topic

log = logging.getLogger(__name__)

MAX_STRANGERS = 100


class Membership:
    """The leader also runs the jobs, and watches for units that are not registered."""

    def __init__(self, ledger: PostgresLedger, name: str, site: Callable[[], Site]) -> None:
        self._site, self._name = site, name
        self._leases = Leases(ledger, name, site().config.can_share)
        self.renew_every_s = min(1.0, ledger.lease_s / 10)
        self._strangers: dict[str, None] = {}
        self._digested: tuple[Site, str] | None = None
        self._listed: tuple[object, frozenset[str]] = (None, frozenset())

    def join(self) -> None:
        """Waits out a rival that has died, such as its own last run. One that lives is an error."""
        seen: dict[str, int] = {}
        while True:
            self._leases.renew(self._fleet_digest(), listening=False, problems={})
            if (rival := self._leases.rival()) is None:
                return
            if not seen:
                log.info("Waiting to see whether %s on %s still runs.", rival.name, rival.host)
            if seen.setdefault(rival.run, rival.renewed_ms) != rival.renewed_ms:
                cure = (
                    "give each its own broker.external.username"
                    if rival.shares and self._site().config.can_share
                    else "several collectors need broker.external and history.influxdb, in each one's config"
                )
                raise LocowatchError(f"{rival.name} on {rival.host} already collects for this ledger; {cure}")
            time.sleep(self.renew_every_s)

    def renew(self, health: Mapping[str, str | None]) -> None:
        before = len(self.share().partitions)
        problems = {part: problem for part, problem in health.items() if problem}
        self._leases.renew(self._fleet_digest(), "broker" not in problems, problems)
        if (held := len(self.share().partitions)) != before:
            log.info("%s now holds %d of %d partitions.", self._name, held, PARTITIONS)

    def leave(self) -> None:
        try:
            self._leases.leave()
        except LedgerUnavailableError as error:
            log.warning("The leases are left to run out: %s", error)

    def share(self) -> Share:
        return self._leases.share

    @property
    def leads(self) -> bool:
        return LEADING in self.share().partitions

    @property
    def fleet_is_heard(self) -> bool:
        return is_covered(self._leases.members)

    def if_leading(self, step: Callable[[], object]) -> Callable[[], object]:
        return lambda: self.leads and step()

    def takes(self, unit: str) -> bool:
        """Whether a message of this unit is ours to handle."""
        if unit in self._site().fleet.units:
            return unit in self.share()
        if self.leads and unit not in self._strangers and re.fullmatch(ID_PATTERN, unit):
            # Replaced whole, as another thread reads it.
            self._strangers = dict.fromkeys([*self._strangers, unit][-MAX_STRANGERS:])
        return self.leads

    def topics(self) -> frozenset[str]:
        """The leader reads every status, which shows it the strangers. It reads their data to refuse it."""
        site, share, strangers = self._site(), self.share(), self._strangers
        if (basis := (self._fleet_digest(), share, strangers)) != self._listed[0]:
            own = [unit for unit in site.fleet.units if unit in share]
            if not site.config.can_share:
                data, status = ["+"], ["+"]
            elif LEADING in share.partitions:
                data, status = [*own, *(strangers.keys() - site.fleet.units.keys())], ["+"]
            else:
                data, status = own, own
            names = [topic(unit, "data") for unit in data] + [topic(unit, "status") for unit in status]
            self._listed = basis, frozenset(names)
        return self._listed[1]

    def _fleet_digest(self) -> str:
        site = self._site()
        if self._digested is None or self._digested[0] is not site:
            text = " ".join([site.rulebook.digest, *sorted(site.fleet.units)])
            self._digested = site, hashlib.sha256(text.encode()).hexdigest()[:20]
        return self._digested[1]
