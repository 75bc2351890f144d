"""All that the API and the console are given of the running system."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from prometheus_client import CollectorRegistry

from locowatch.model.times import Clock, system_clock
from locowatch.site import Site
from locowatch.store.ledger import Ledger
from locowatch.store.samples import SampleReader


@dataclass(frozen=True)
class Backend:
    site: Callable[[], Site]
    """Ask on every request: the config is read again when it changes."""
    ledger: Ledger
    samples: SampleReader
    admin_token: str
    health: Callable[[], Mapping[str, str | None]] = dict
    """Each part of the server, such as "broker", "history" or "config", with its problem or None."""
    metrics: CollectorRegistry = field(default_factory=CollectorRegistry)
    clock: Clock = system_clock
