"""The bounded queue between the MQTT thread and the pipeline. Units take turns, so none holds up the rest.

A unit waits in one of three lanes: with an alarm, with a few batches, or with a backlog. Its own
messages always keep their order.
"""

import re
import threading
from collections import OrderedDict, deque
from dataclasses import dataclass, field
from itertools import cycle
from typing import NamedTuple

from locowatch.wire.messages import of_one_spool

MAX_QUEUED_BYTES = 64 << 20
MAX_QUEUED_BYTES_PER_UNIT = 4 << 20
# Beyond both, so that backlogs which fill the intake do not shut out the word of an alarm.
ALARM_RESERVE = 1 / 8
MAX_MESSAGES_PER_TURN = 16
# Batches of one spool are analysed as one, so a turn goes on through a run of them.
MAX_RUN_PER_TURN = 256
# Enough of a message to see that it is too large, and to show its start.
MAX_PAYLOAD_BYTES = 1 << 20
# What a queued message costs beyond its payload, so that empty ones are bounded too.
_OVERHEAD_BYTES = 1024
_ALARM, _LIVE, _BACKLOG = range(3)
# Empty lanes are passed over. Each has its place, so that no flood can shut out another lane.
_ROTA = (*(_ALARM, _LIVE) * 16, _BACKLOG)
_HAS_ALARMS = re.compile(rb'"alarms"\s*:\s*\[\s*\{')


class Message(NamedTuple):
    channel: str
    payload: bytes


class Turn(NamedTuple):
    unit: str
    messages: list[Message]


@dataclass(slots=True)
class _Queue:
    messages: deque[Message] = field(default_factory=deque)
    bytes: int = 0
    alarms: int = 0

    @property
    def lane(self) -> int:
        if self.alarms:
            return _ALARM
        # A full turn costs little more than one message. So an overloaded collector catches up by taking a
        # few batches of each unit at a time, and does not leave the delayed ones among the backlogs.
        return _LIVE if len(self.messages) <= MAX_MESSAGES_PER_TURN else _BACKLOG


class Intake:
    def __init__(self) -> None:
        self._queues: dict[str, _Queue] = {}
        self._lanes = [OrderedDict[str, None]() for _ in (_ALARM, _LIVE, _BACKLOG)]
        self._rota = cycle(self._lanes[lane] for lane in _ROTA)
        self._changed = threading.Condition()
        self.queued_bytes = 0

    def put(self, unit: str, channel: str, payload: bytes) -> bool:
        """False when there is no room. That loses nothing: what is not acknowledged comes again."""
        message = Message(channel, payload[:MAX_PAYLOAD_BYTES])
        cost, alarm = _cost(unit, message), _has_alarms(message)
        with self._changed:
            queue = self._queues.get(unit) or _Queue()
            fullness = max(
                (queue.bytes + cost) / MAX_QUEUED_BYTES_PER_UNIT,
                (self.queued_bytes + cost) / MAX_QUEUED_BYTES,
            )
            if fullness > 1 + ALARM_RESERVE * alarm:
                return False
            lane = queue.lane
            queue.messages.append(message)
            queue.bytes += cost
            queue.alarms += alarm
            if queue.lane != lane:
                self._lanes[lane].pop(unit, None)
            self._queues[unit], self._lanes[queue.lane][unit] = queue, None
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
            unit, _ = next(filter(None, self._rota)).popitem(last=False)
            queue = self._queues[unit]
            messages = _turn_of(queue.messages)
            cost = sum(_cost(unit, message) for message in messages)
            self.queued_bytes -= cost
            if queue.messages:
                queue.bytes -= cost
                queue.alarms -= sum(map(_has_alarms, messages))
                self._lanes[queue.lane][unit] = None
            else:
                del self._queues[unit]
        return Turn(unit, messages)


def _turn_of(waiting: deque[Message]) -> list[Message]:
    taken = [waiting.popleft() for _ in range(min(len(waiting), MAX_MESSAGES_PER_TURN))]
    while (
        waiting
        and len(taken) < MAX_RUN_PER_TURN
        and waiting[0].channel == taken[-1].channel == "data"
        and of_one_spool(waiting[0].payload, taken[-1].payload)
    ):
        taken.append(waiting.popleft())
    return taken


def _has_alarms(message: Message) -> bool:
    return message.channel == "status" and _HAS_ALARMS.search(message.payload) is not None


def _cost(unit: str, message: Message) -> int:
    return len(unit) + len(message.payload) + _OVERHEAD_BYTES
