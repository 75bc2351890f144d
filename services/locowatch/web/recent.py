"""Results that many clients ask for at once, worked out once in a while and shared."""

import threading
import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from fastapi import Request

T = TypeVar("T")

_MAX_ENTRIES = 64
# What static/js/live.js sends with each update.
_UPDATE_HEADER = "locowatch-update"
_UPDATE_MAX_AGE_S = 2


class Recent:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: dict[Hashable, tuple[float, Any]] = {}

    def get(self, key: Hashable, max_age_s: float, make: Callable[[], T]) -> T:
        """Those who ask while it is being made wait for that result."""
        with self._lock:
            entry = self._entries.get(key)
            if entry is None or time.monotonic() - entry[0] >= max_age_s:
                made = make()
                if len(self._entries) >= _MAX_ENTRIES:
                    self._entries.clear()
                entry = self._entries[key] = (time.monotonic(), made)
            result: T = entry[1]
            return result


def shared(request: Request, key: Hashable, max_age_s: float, make: Callable[[], T]) -> T:
    """What `make` returns must not depend on who is asking."""
    recent: Recent = request.app.state.recent
    return recent.get(key, max_age_s, make)


def shared_by_updates(request: Request, key: Hashable, make: Callable[[], T]) -> T:
    """Open pages share one result for their updates. A page that is being opened gets a fresh one."""
    return shared(request, key, _UPDATE_MAX_AGE_S, make) if _UPDATE_HEADER in request.headers else make()
