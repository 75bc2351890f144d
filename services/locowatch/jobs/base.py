"""A module of this package that defines `JOB` runs in a thread of the server.

Of several collectors, only the leader runs it. As the lead moves, two may for a moment.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from prometheus_client import CollectorRegistry

from locowatch.model.times import Clock
from locowatch.site import Site
from locowatch.store.history.base import History
from locowatch.store.ledger import Ledger
from locowatch.store.samples import SampleReader


@dataclass(frozen=True)
class JobContext:
    site: Callable[[], Site]
    ledger: Ledger
    history: History
    samples: SampleReader
    clock: Clock
    metrics: CollectorRegistry = field(default_factory=CollectorRegistry)
    listening: Callable[[], bool] = lambda: True
    """Whether every unit can be heard: its collector runs, and has a link to the broker."""
    at_stop: Callable[[Callable[[], None]], object] = lambda _: None
    """Takes what to do after the job's last step, while the ledger is still open."""


@dataclass(frozen=True)
class Job:
    name: str
    """As it shows in the health check and the log."""
    make: Callable[[JobContext], Callable[[], object]]
    """Gives the step to repeat, which returns something true when there may be more to do at once."""
    idle_s: float
