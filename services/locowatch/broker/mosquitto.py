"""The ACL that makes Mosquitto keep the same rules as the embedded broker."""

from collections.abc import Iterable

from locowatch.broker.rules import UNIT_READS, UNIT_WRITES
from locowatch.wire.topics import COLLECTOR_USER, topic


def acl_text(collectors: Iterable[str] = (COLLECTOR_USER,)) -> str:
    """The same for every fleet: `%u` stands for the user name."""
    return _lines(
        *(f"pattern write {topic('%u', channel)}" for channel in UNIT_WRITES),
        *(f"pattern read {topic('%u', channel)}" for channel in UNIT_READS),
    ) + "".join(map(_collector_acl, collectors))


def _collector_acl(user: str) -> str:
    return _lines(
        "",
        f"user {user}",
        *(f"topic read {topic('+', channel)}" for channel in UNIT_WRITES),
        *(f"topic write {topic('+', channel)}" for channel in UNIT_READS),
    )


def _lines(*lines: str) -> str:
    return "\n".join(lines) + "\n"
