"""The bounded queue between the MQTT thread and the pipeline. Units take turns, so none holds up the rest."""

import threading
from collections import deque
from typing import NamedTuple

MAX_QUEUED_BYTES = 64 << 20
MAX_QUEUED_BYTES_PER_UNIT = 4 << 20
MAX_MESSAGES_PER_TURN = 16
# Enough of a message to see that it is too large, and to show its start.
MAX_PAYLOAD_BYTES = 1 << 20
# What a queued message costs beyond its payload, so that empty ones are bounded too.
_OVERHEAD_BYTES = 1024


class Message(NamedTuple):
    channel: str
    payload: bytes


class Turn(NamedTuple):
    unit: str
    messages: list[Message]


class Intake:
    def __init__(self) -> None:
        self._queues: dict[str, deque[Message]] = {}
        self._bytes_of: dict[str, int] = {}
        self._changed = threading.Condition()
        self.queued_bytes = 0

    def put(self, unit: str, channel: str, payload: bytes) -> bool:
        """False when there is no room. That loses nothing: what is not acknowledged comes again."""
        message = Message(channel, payload[:MAX_PAYLOAD_BYTES])
        cost = _cost(unit, message)
        with self._changed:
            own = self._bytes_of.get(unit, 0) + cost
            if own > MAX_QUEUED_BYTES_PER_UNIT or self.queued_bytes + cost > MAX_QUEUED_BYTES:
                return False
            self._queues.setdefault(unit, deque()).append(message)
            self._bytes_of[unit] = own
            self.queued_bytes += cost
            self._changed.notify()
        return True

    def wait(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: bool(self._queues), timeout_s)

    def take(self) -> Turn | None:
        with self._changed:
            if not self._queues:
                return None
            unit = next(iter(self._queues))
            queue, own = self._queues.pop(unit), self._bytes_of.pop(unit)
            messages = [queue.popleft() for _ in range(min(len(queue), MAX_MESSAGES_PER_TURN))]
            cost = sum(_cost(unit, message) for message in messages)
            self.queued_bytes -= cost
            if queue:
                self._queues[unit], self._bytes_of[unit] = queue, own - cost
        return Turn(unit, messages)


def _cost(unit: str, message: Message) -> int:
    return len(unit) + len(message.payload) + _OVERHEAD_BYTES
