"""What every source is, and the loop that keeps one going."""

import logging
import threading
import time
from typing import Protocol

from locowatch.edge.recorder import Inlet
from locowatch.mqtt.client import Backoff

log = logging.getLogger(__name__)

# The longest that a source may block before it looks at `stop` again.
POLL_S = 0.5


class Source(Protocol):
    name: str

    def read(self, inlet: Inlet, stop: threading.Event) -> None:
        """Opens the device and reads it until `stop` is set. After an exception it is called again."""


def keep_reading(source: Source, inlet: Inlet, stop: threading.Event) -> None:
    backoff = Backoff()
    reported = None
    while not stop.is_set():
        started, inputs = time.monotonic(), inlet.inputs
        try:
            source.read(inlet, stop)
        except Exception as error:  # the thread's boundary: each maker's driver raises errors of its own
            problem = str(error) or repr(error)
            if problem != reported or inlet.inputs != inputs:
                log.warning("Cannot read %s: %s (trying again)", source.name, problem)
                log.debug("The source failed", exc_info=True)
            reported = problem
        stop.wait(backoff.next_wait(time.monotonic() - started))
