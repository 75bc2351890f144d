"""Limits wrong guesses, in bounded memory, and so that a guesser cannot shut the user out."""

import ipaddress
import math
import threading
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass

from locowatch.model.errors import LocowatchError
from locowatch.model.times import MINUTE_MS, SECOND_MS

WINDOW_MS = 15 * MINUTE_MS
PER_NAME_AND_ADDRESS = 5
PER_ADDRESS = 30
PER_NAME = 50
MAX_COUNTERS = 20_000

# Each counter that an attempt is charged to, with its limit.
Budgets = Mapping[tuple[str, ...], int]


class TooManyAttemptsError(LocowatchError):
    def __init__(self, wait_s: int) -> None:
        super().__init__(f"too many attempts; try again in {wait_s} s")
        self.wait_s = wait_s


def stranger_budgets(address: str, name: str) -> Budgets:
    network = _network(address)
    return {
        ("pair", network, name): PER_NAME_AND_ADDRESS,
        ("address", network): PER_ADDRESS,
        ("name", name): PER_NAME,
    }


def own_budget(*who: str) -> Budgets:
    """For a browser that has proved itself before: nobody else can use its attempts up."""
    return {("own", *who): PER_NAME_AND_ADDRESS}


@dataclass(slots=True)
class _Counter:
    since_ms: int
    count: int = 0


class Attempts:
    def __init__(self) -> None:
        # By the hash of the key, so that a long name costs no more than a short one.
        self._counters: OrderedDict[int, _Counter] = OrderedDict()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._counters)

    def charge(self, budgets: Budgets, now_ms: int) -> None:
        """Before the check, or guesses sent all at once would all be tried. A refused one costs nothing."""
        with self._lock:
            counters = {key: self._current(hash(key), now_ms) for key in budgets}
            if spent := [each.since_ms for key, each in counters.items() if each.count >= budgets[key]]:
                raise TooManyAttemptsError(math.ceil((max(spent) + WINDOW_MS - now_ms) / SECOND_MS))
            for key, counter in counters.items():
                counter.count += 1
                self._counters[hash(key)] = counter
                self._counters.move_to_end(hash(key))
            while len(self._counters) > MAX_COUNTERS:
                self._counters.popitem(last=False)

    def refund(self, budgets: Budgets) -> None:
        """The attempt was right, or was never tried."""
        with self._lock:
            for key in budgets:
                if counter := self._counters.get(hash(key)):
                    counter.count = max(0, counter.count - 1)

    def _current(self, key: int, now_ms: int) -> _Counter:
        counter = self._counters.get(key)
        if counter and counter.count and 0 <= now_ms - counter.since_ms < WINDOW_MS:
            return counter
        return _Counter(now_ms)


def _network(address: str) -> str:
    """One IPv6 machine may use any address of its /64."""
    try:
        parsed = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or parsed.packed[:8].hex())
