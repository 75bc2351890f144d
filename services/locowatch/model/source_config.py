"""Where an agent's live readings come from."""

import re
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from locowatch.model.base import ConfigPath, Strict, suggestion
from locowatch.model.dbc_config import DbcOptions
from locowatch.model.j1939_config import J1939Options
from locowatch.model.link_config import BrokerLink
from locowatch.model.modbus_config import DeviceId
from locowatch.model.source_health import MAX_NAME
from locowatch.model.transport_config import SerialPort, TcpServer, UdpListener

ENTRY_POINT_GROUP = "locowatch.sources"

Line = SerialPort | TcpServer | UdpListener | Path


class SourceBase(Strict):
    type: str
    name: str | None = Field(None, min_length=1, max_length=MAX_NAME, pattern=r"^[^\x00-\x1f]*$")
    """For the cab, the console and the log. The default is its type and address."""


class CanSource(SourceBase):
    """One CAN bus, read through python-can."""

    interface: str = Field(min_length=1)
    """A python-can interface, such as socketcan."""
    channel: int | str
    """As that interface names it, such as can0."""
    bitrate: int | None = Field(None, gt=0)
    """For adapters that need it. SocketCAN takes its bit rate from `ip link`."""


class J1939Source(CanSource, J1939Options):
    type: Literal["j1939"]


class DbcSource(CanSource, DbcOptions):
    type: Literal["dbc"]


class LineSource(SourceBase):
    """Has exactly one of the keys in `lines`."""

    lines: ClassVar[tuple[str, ...]] = ("serial", "tcp")

    serial: SerialPort | None = None
    tcp: TcpServer | None = None

    @property
    def line(self) -> Line:
        line: Line = next(filter(None, (getattr(self, key) for key in self.lines)))
        return line

    @model_validator(mode="after")
    def _check_line(self) -> Self:
        if sum(getattr(self, key) is not None for key in self.lines) != 1:
            raise ValueError(f"give exactly one of these keys: {', '.join(self.lines)}")
        return self


class ModbusSource(LineSource):
    type: Literal["modbus"]
    mapping: ConfigPath
    """The register map."""
    device_id: DeviceId = 1
    poll_seconds: float = Field(1, ge=0.02, le=600)
    timeout_seconds: float = Field(1, ge=0.05, le=30)
    rtu_over_tcp: bool = False
    """For a converter that passes a serial line's bytes through unchanged."""


class NmeaSource(LineSource):
    lines = ("serial", "tcp", "udp", "file")

    type: Literal["nmea"]
    udp: UdpListener | None = None
    file: ConfigPath | None = None
    """A pipe or a device is read live. A plain file is played once, at its own pace."""
    set_clock: bool = True
    """Whether the receiver's time corrects the agent's. A plain file's never does."""


class BinarySource(LineSource):
    lines = ("serial", "tcp", "udp")

    type: Literal["binary"]
    udp: UdpListener | None = None
    mapping: ConfigPath
    """The frame layout."""


class JsonSource(SourceBase):
    type: Literal["json"]
    broker: BrokerLink = BrokerLink()
    """The broker on board to which the gateway publishes. The default user name is `locowatch`."""
    topic: str = Field(min_length=1, max_length=256)
    mapping: ConfigPath | None = None
    """Left out, the record's keys are signal names, in the signals' own units."""
    max_age_seconds: float | None = Field(10, gt=0, le=86_400)
    """A record whose time lies further back is refused. null takes any."""

    @field_validator("topic")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        if not re.fullmatch(r"((\+|[^/+#\x00]*)/)*(\+|#|[^/+#\x00]*)", topic):
            raise ValueError("+ and # must each fill a whole level of the topic, and # must be the last")
        return topic


_BUILT_IN: dict[str, type[SourceBase]] = {
    "j1939": J1939Source,
    "dbc": DbcSource,
    "modbus": ModbusSource,
    "nmea": NmeaSource,
    "binary": BinarySource,
    "json": JsonSource,
}


class PackageSource(SourceBase):
    """A type that another package adds, with keys of its own."""

    model_config = ConfigDict(json_schema_extra={"additionalProperties": True})

    type: str = Field(json_schema_extra={"not": {"enum": list(_BUILT_IN)}})


def package_source(type_name: str) -> Any:
    """The class that an installed package names for this type."""
    found = entry_points(group=ENTRY_POINT_GROUP)
    if type_name not in found.names:
        raise ValueError(f"unknown type {type_name!r}; {suggestion(type_name, {*_BUILT_IN, *found.names})}")
    entry = found[type_name]
    try:
        source = entry.load()
    except Exception as error:  # noqa: BLE001 - another package's boundary: importing it may raise anything
        raise ValueError(f"{entry.value} cannot be loaded ({error!r}); reinstall its package") from None
    model = getattr(source, "Config", None)
    if not (isinstance(model, type) and issubclass(model, PackageSource)):
        raise ValueError(f"{entry.value} needs a class Config that extends PackageSource")
    return source


def _by_type(given: Any, _union: Any, info: ValidationInfo) -> Any:
    """Pydantic's own choice would know no other package's types, and put its tags into key paths."""
    if isinstance(given, SourceBase):
        return given
    if not isinstance(given, dict) or not given.get("type"):
        raise ValueError(f"each source needs a type; choose from {', '.join(_BUILT_IN)}")
    name = str(given["type"])
    try:
        model = _BUILT_IN.get(name) or package_source(name).Config
    except ValueError as error:
        raise ValidationError.from_exception_data(
            "source", [{"type": "value_error", "loc": ("type",), "input": name, "ctx": {"error": error}}]
        ) from None
    return model.model_validate(given, context=info.context)


SourceConfig = Annotated[
    J1939Source | DbcSource | ModbusSource | NmeaSource | BinarySource | JsonSource | PackageSource,
    WrapValidator(_by_type),
]
