"""A thread that repeats one step, and outlives whatever goes wrong in it."""

import logging
import threading
from collections.abc import Callable

from locowatch.model.errors import LocowatchError

log = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.5


class Worker:
    def __init__(
        self, name: str, step: Callable[[], object], idle_s: float, longest_retry_s: float = 15.0
    ) -> None:
        """`step` returns something true when there may be more to do at once."""
        self.name = name
        self.problem: str | None = None
        self._step = step
        self._idle_s = idle_s
        self._longest_retry_s = longest_retry_s
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, timeout_s: float = 10.0) -> bool:
        """Whether it has ended. A step that is cut off by the end of the process leaves nothing half done."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _run(self) -> None:
        retry_s = _FIRST_RETRY_S
        while not self._stopping.is_set():
            try:
                pause_s = 0.0 if self._step() else self._idle_s
            except Exception as error:  # noqa: BLE001 - the thread must live on, and the problem is shown.
                self._note(error)
                pause_s = max(retry_s, getattr(error, "retry_after_s", None) or 0.0)
                retry_s = min(2 * retry_s, self._longest_retry_s)
            else:
                if self.problem:
                    log.info("%s: working again.", self.name)
                self.problem, retry_s = None, _FIRST_RETRY_S
            self._stopping.wait(pause_s)

    def _note(self, error: Exception) -> None:
        expected = isinstance(error, LocowatchError | OSError)
        problem = str(error) if expected else f"{type(error).__name__}; see the log"
        if problem != self.problem:
            log.error("%s: %s", self.name, problem, exc_info=None if expected else error)
        self.problem = problem
