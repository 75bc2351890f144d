"""Who may do what, and the limits, on either broker."""

from locowatch.wire.topics import COLLECTOR_USER, Channel, split_topic

UNIT_WRITES: tuple[Channel, ...] = ("data", "status")
UNIT_READS: tuple[Channel, ...] = ("ack",)

# Well above the largest valid message, so that one that is merely too big reaches the quarantine.
MAX_PACKET_BYTES = 2**20
# What may wait for a slow collector. The rest is dropped, and the agents send it again.
MAX_BACKLOG_BYTES = 32 * 2**20


def may_write(user: str, topic: str) -> bool:
    return "+" not in topic and _allowed(user, topic, as_unit=UNIT_WRITES, as_collector=UNIT_READS)


def may_read(user: str, topic_filter: str) -> bool:
    return _allowed(user, topic_filter, as_unit=UNIT_READS, as_collector=UNIT_WRITES)


def _allowed(user: str, topic: str, as_unit: tuple[Channel, ...], as_collector: tuple[Channel, ...]) -> bool:
    if not (levels := split_topic(topic)):
        return False
    unit, channel = levels
    if user == COLLECTOR_USER:
        return channel in as_collector
    return unit == user and channel in as_unit
