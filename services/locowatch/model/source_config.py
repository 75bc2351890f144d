"""Where an agent's live readings come from."""

from typing import Literal

from pydantic import Field

from locowatch.model.j1939_config import J1939Options


class J1939Source(J1939Options):
    """One CAN bus, read through python-can."""

    type: Literal["j1939"]
    interface: str = Field(min_length=1)
    """A python-can interface, such as socketcan."""
    channel: int | str
    """As that interface names it, such as can0."""
    bitrate: int | None = Field(None, gt=0)
    """For adapters that need it. SocketCAN takes its bit rate from `ip link`."""


# The sources differ by their `type`.
SourceConfig = J1939Source
