"""Topic names. A unit's identity is the topic level that its broker lets it write, never the payload."""

from typing import Literal

ROOT = "locowatch/v1"
# The broker user of the collector, which no unit may be named.
COLLECTOR_USER = "collector"

Channel = Literal["data", "status", "ack"]


def topic(unit: str, channel: Channel) -> str:
    """`unit` may be "+", to subscribe."""
    return f"{ROOT}/{unit}/{channel}"


def split_topic(name: str) -> tuple[str, str] | None:
    """(unit, channel), or None for a topic that is not ours."""
    levels = name.removeprefix(f"{ROOT}/").split("/")
    if not name.startswith(f"{ROOT}/") or len(levels) != 2:
        return None
    return levels[0], levels[1]
