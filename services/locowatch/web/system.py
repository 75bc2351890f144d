"""How the installation itself is doing: what the system page, its API and the metrics share."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from locowatch.model.alarm import SEVERITIES
from locowatch.model.times import MINUTE_MS
from locowatch.store.partitions import partition_of
from locowatch.store.queries.collectors import Member, find_members
from locowatch.store.queries.notifications import ChannelState, find_channels
from locowatch.store.queries.standings import FRESHNESS, Standing
from locowatch.store.queries.system import Backlog, find_backlog
from locowatch.web.backend import Backend
from locowatch.web.board import fleet_standings

# Samples wait for a minute by design, so that they are written in pieces of a useful size.
_BEHIND_AFTER_MS = 10 * MINUTE_MS


@dataclass(frozen=True)
class Overview:
    standings: Sequence[Standing]
    backlog: Backlog
    channels: Sequence[ChannelState]
    collectors: Sequence[Member]
    """Only a PostgreSQL ledger lists them."""

    @property
    def history_behind(self) -> bool:
        return self.backlog.lag_ms > _BEHIND_AFTER_MS

    @property
    def units(self) -> dict[str, int]:
        """By freshness."""
        counts = Counter(each.freshness for each in self.standings)
        return {name: counts[name] for name in FRESHNESS}

    @property
    def active_alarms(self) -> dict[str, int]:
        """By severity."""
        counts = Counter(alarm["severity"] for each in self.standings for alarm in each.alarms)
        return {name: counts[name] for name in SEVERITIES}

    @property
    def failing_channels(self) -> int:
        return sum(each.state == "failing" for each in self.channels)

    @property
    def spool_batches(self) -> int:
        return sum(each.spool_batches for each in self.standings)

    def units_of(self, collector: Member) -> int:
        return sum(self._units_by_partition[number] for number in collector.partitions)

    @cached_property
    def _units_by_partition(self) -> Counter[int]:
        return Counter(partition_of(each.unit.id) for each in self.standings)

    @property
    def links(self) -> list[Standing]:
        """Those in trouble first, then the fullest spools."""
        return sorted(
            self.standings,
            key=lambda each: (
                not each.source_problems,
                each.link != "lost",
                each.current,
                -each.spool_batches,
                each.unit.name.casefold(),
            ),
        )


def overview(backend: Backend) -> Overview:
    now_ms = backend.clock()
    with backend.ledger.read() as tx:
        backlog = find_backlog(tx, now_ms)
        channels = find_channels(tx, backend.site().config.notifications, now_ms)
        collectors = find_members(tx) if backend.site().config.ledger.postgresql else []
    return Overview(fleet_standings(backend), backlog, channels, collectors)
