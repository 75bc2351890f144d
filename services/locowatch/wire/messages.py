"""The three messages: data and status from the unit, and the collector's acknowledgement."""

import struct
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from locowatch.model.signals import SignalName
from locowatch.model.source_health import SourceHealth
from locowatch.wire.alarms import WireAlarm
from locowatch.wire.body import MAX_SIGNALS
from locowatch.wire.errors import OversizeError, VersionError, WireError, invalid
from locowatch.wire.fields import Count, SequenceNumber, SpoolId, Text, TimeMs

VERSION = 1
MAX_JSON_BYTES = 64_000

_MAGIC = b"LW"
_HEADER = struct.Struct(">2sB8sII")
_SPOOL_END = struct.calcsize(">2sB8s")


class Envelope(NamedTuple):
    """A data message. With the unit from its topic, (spool, sequence) names a batch for good."""

    spool: str
    """Sixteen hexadecimal digits, drawn at random when the spool is made."""
    sequence: int
    """Counts from 1, with no holes."""
    floor: int
    """The oldest sequence still in the spool: the collector need not wait for any before it."""
    body: bytes

    def encode(self) -> bytes:
        return _HEADER.pack(_MAGIC, VERSION, bytes.fromhex(self.spool), self.sequence, self.floor) + self.body

    @classmethod
    def decode(cls, payload: bytes) -> "Envelope":
        if not payload.startswith(_MAGIC):
            raise WireError("not a Locowatch data message: it does not start with 'LW'")
        if len(payload) > 2 and payload[2] != VERSION:
            raise VersionError(f"wire version {payload[2]} is unknown here; upgrade the collector")
        if len(payload) < _HEADER.size:
            raise WireError("the header is cut short")
        _, _, spool, sequence, floor = _HEADER.unpack_from(payload)
        if not 1 <= floor <= sequence:
            raise WireError("the floor must lie between 1 and the sequence")
        return cls(spool.hex(), sequence, floor, payload[_HEADER.size :])


def of_one_spool(first: bytes, second: bytes) -> bool:
    """Of two data messages, which need not be sound."""
    return first[:_SPOOL_END] == second[:_SPOOL_END]


class _JsonMessage(BaseModel):
    """Readers ignore keys that they do not know, so a key can be added within a version."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    v: Literal[1] = 1

    def encode(self) -> bytes:
        rest = self.model_dump_json(exclude_defaults=True)
        return (f'{{"v":{self.v}' + ("}" if rest == "{}" else "," + rest[1:])).encode()

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        if len(payload) > MAX_JSON_BYTES:
            raise OversizeError(f"the message is larger than {MAX_JSON_BYTES} bytes")
        try:
            return cls.model_validate_json(payload)
        except ValidationError as error:
            if error.errors()[0]["loc"] == ("v",):
                raise VersionError("the message's version is unknown here; upgrade the receiver") from None
            raise invalid(cls.__name__.lower(), error) from None


class Status(_JsonMessage):
    """How the unit is now. It goes ahead of any backlog, and is neither history nor acknowledged."""

    link: Literal["up", "closed", "lost"] = "up"
    """"closed" is an orderly stop, and "lost" is the last will."""
    agent: Text | None = None
    """Name and version of the agent."""
    spool_batches: Count = 0
    spool_bytes: Count = 0
    spool_oldest_ms: TimeMs | None = None
    latest_ms: TimeMs | None = None
    latest: dict[SignalName, float] = Field({}, max_length=MAX_SIGNALS)
    """The readings at `latest_ms`."""
    alarms: list[WireAlarm] = Field([], max_length=64)
    """The gravest alarms that stand on board, and those that have ended since the oldest spooled batch."""
    sources: list[SourceHealth] = Field([], max_length=32)
    clock_query: Count | None = None
    """Asks for the depot's time. The answer repeats this number."""


class Ack(_JsonMessage):
    """Sent after the commit, and only then, unless it merely tells the time."""

    spool: SpoolId
    through: SequenceNumber
    """Every batch up to this one is stored. 0 frees nothing."""
    end_ms: TimeMs | None = None
    """The last sample time of batch `through`, by which a spool restored from a copy knows that it is one."""
    missing: bool = False
    """A later batch came without batch `through` + 1: send again from there."""
    refused: SequenceNumber | None = None
    """This batch can never be stored: set it aside, and send a gap in its place."""
    reason: Text | None = None
    """Why a batch was refused, or why none is being taken."""
    clock_query: Count | None = None
    now_ms: TimeMs | None = None
    """The depot's time, in answer to a status with this `clock_query`."""

    @classmethod
    def telling_time(cls, clock_query: int, now_ms: int) -> Self:
        """It names no spool, and so frees nothing."""
        return cls(spool="0" * 16, through=0, clock_query=clock_query, now_ms=now_ms)
