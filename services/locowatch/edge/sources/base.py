"""What every source is, and the loop that keeps one going."""

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections import Counter

from locowatch.edge.sources.meter import Destination, Meter
from locowatch.model.source_config import SourceBase
from locowatch.model.source_health import MAX_NAME, MAX_PROBLEM, SourceHealth, SourceState
from locowatch.model.text import one_line
from locowatch.mqtt.client import Backoff

log = logging.getLogger(__name__)

# The longest that a source should block before it looks at `stop` again.
POLL_S = 0.5
SILENT_AFTER_S = 10.0


class Source(ABC):
    """Making one checks its config, and opens nothing."""

    signals: frozenset[str] = frozenset()
    """What it is set up to give, where that is known."""
    silent_after_s = SILENT_AFTER_S
    when_nothing_arrives = "check the wiring, and that the device is on"
    when_nothing_fits = "check the mapping"

    def __init__(self, config: SourceBase, address: object = "") -> None:
        self.type = config.type[:MAX_NAME]
        self.name = _line(config.name or f"{config.type} {address}", MAX_NAME)
        self.meter = Meter()
        self.warning: str | None = None
        """Set it to what is amiss while the source stays open."""
        # Mangled, so that no subclass in another package overwrites them.
        self.__failure: str | None = None
        self.__failures = 0
        self.__started_at = self.__opened_at = time.monotonic()
        self.__open = False
        # What had arrived by the last reading, give or take one look at the health.
        self.__seen: tuple[float | None, int, Counter[str]] = (None, 0, Counter())
        self.__received_at_failure = 0

    @abstractmethod
    def read(self, meter: Meter, stop: threading.Event) -> None:
        """Opens the device and reads it until `stop` is set. After an exception it is called again."""

    def health(self, patient: bool = True) -> SourceHealth:
        """Safe from any thread. Unless `patient`, a source that has given nothing yet counts as silent."""
        meter, now = self.meter, time.monotonic()
        delivered_at, rejected = meter.delivered_at, Counter(dict(meter.rejected))
        recent = delivered_at is not None and now - delivered_at < self.silent_after_s
        if recent:
            self.__seen = (delivered_at, meter.received, rejected)
        state: SourceState
        problem = self.warning
        if self.__failure and not self._recovered(now):
            state, problem = "down", self.__failure
        elif recent:
            state = "ok"
        elif patient and delivered_at is None and now - self.__started_at < self.silent_after_s:
            state = "starting"
        else:
            state, problem = "silent", problem or self._why_silent(rejected)
        return SourceHealth(
            name=self.name,
            type=self.type,
            state=state,
            problem=problem and _line(self._without_address(problem), MAX_PROBLEM),
            readings=meter.readings,
            rejected=rejected.total(),
            failures=self.__failures,
        )

    def _without_address(self, problem: str) -> str:
        """The default name has said it already."""
        return problem.removeprefix(f"{self.name.removeprefix(f'{self.type} ')}: ")

    def _recovered(self, now: float) -> bool:
        """Input has come since the failure, or the device has stayed open for longer than a failure takes."""
        lasted = now - self.__opened_at > 2 * self.silent_after_s
        return self.__open and (self.meter.received > self.__received_at_failure or lasted)

    def _why_silent(self, rejected: Counter[str]) -> str:
        delivered_at, received, rejected_before = self.__seen
        if delivered_at != self.meter.delivered_at:
            return f"it has stopped giving readings; {self.when_nothing_arrives}"
        if self.meter.received == received:
            return f"nothing arrives; {self.when_nothing_arrives}"
        commonest = (rejected - rejected_before).most_common(1)
        return self.explain(commonest[0][0] if commonest else None)

    def explain(self, reason: str | None) -> str:
        """Why input gives no readings, given the commonest reason for which it is rejected."""
        return f"input gives no readings{f' ({reason})' if reason else ''}; {self.when_nothing_fits}"

    def attempt(self, stop: threading.Event) -> None:
        """One call of `read`, whose failure goes into the health."""
        self.__opened_at, self.__open = time.monotonic(), True
        try:
            self.read(self.meter, stop)
        except Exception as error:  # the thread's boundary: each maker's driver raises errors of its own
            problem = str(error) or repr(error)
            if problem != self.__failure or self.meter.received != self.__received_at_failure:
                log.warning("Cannot read %s: %s (trying again)", self.name, problem)
                log.debug("The source failed", exc_info=True)
            self.__failure, self.__received_at_failure = problem, self.meter.received
            self.__failures += 1
            self.__open = False


def keep_reading(source: Source, inlet: Destination, stop: threading.Event) -> None:
    source.meter.destination = inlet
    backoff = Backoff()
    while not stop.is_set():
        started = time.monotonic()
        source.attempt(stop)
        stop.wait(backoff.next_wait(time.monotonic() - started))


def _line(text: str, limit: int) -> str:
    """A device's words reach terminals and pages."""
    text = one_line(text)
    return text if len(text) <= limit else text[: limit - 1] + "…"
