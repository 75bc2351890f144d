"""The lines over which a source's bytes arrive."""

from typing import Literal

from pydantic import Field

from locowatch.model.base import Port, Strict


class SerialPort(Strict):
    device: str = Field(min_length=1)
    """Such as /dev/ttyS1. A name under /dev/serial/by-id stays the same when USB devices are replugged."""
    baud: int = Field(ge=50, le=4_000_000)
    parity: Literal["none", "even", "odd"] = "none"
    data_bits: Literal[7, 8] = 8
    stop_bits: Literal[1, 2] = 1

    def __str__(self) -> str:
        return self.device


class TcpServer(Strict):
    """The device listens, and the agent connects to it."""

    host: str = Field(min_length=1)
    port: Port

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class UdpListener(Strict):
    """The agent listens, and the device sends to it."""

    host: str = Field("127.0.0.1", min_length=1)
    """This machine's address on the device's network. Other machines cannot reach the default."""
    port: Port

    def __str__(self) -> str:
        return f"udp {self.host}:{self.port}"
