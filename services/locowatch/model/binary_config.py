"""The format of a binary frame layout. Every position counts bytes from 0 at the first sync byte."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from locowatch.model.base import Integer, Label, Strict
from locowatch.model.field_config import ByteOrder, Coded, Measured, Number, NumberType
from locowatch.model.signals import SignalName

MAX_FRAME_BYTES = 4096


def _hex_bytes(text: str) -> str:
    try:
        return bytes.fromhex(text.lower().replace("0x", "").replace(",", " ")).hex(" ")
    except ValueError:
        raise ValueError('write bytes as pairs of hexadecimal digits, such as "AA 55"') from None


HexBytes = Annotated[str, Field(max_length=80), AfterValidator(_hex_bytes)]
Size = Annotated[Integer, Field(ge=2, le=MAX_FRAME_BYTES)]


class Place(Number):
    at: Integer = Field(ge=0, lt=MAX_FRAME_BYTES)
    type: NumberType
    byte_order: ByteOrder | None = None


class Length(Place):
    add: int = Field(0, ge=-MAX_FRAME_BYTES, le=MAX_FRAME_BYTES)
    """The bytes of a frame that this field does not count."""


class Checksum(Strict):
    """Stands last in the frame, or before the trailer."""

    algorithm: str
    """A CRC's catalogue name such as CRC-16/MODBUS, or sum8, sum16, xor8 or none."""
    start: Integer = Field(0, ge=0, lt=MAX_FRAME_BYTES, alias="from")
    """The first byte that it covers."""
    byte_order: ByteOrder | None = None


class FrameSignal(Place, Measured):
    pass


class FrameCode(Place, Coded):
    pass


class FrameKind(Strict):
    id: Integer | None = Field(None, ge=0)
    """The value of the layout's `id` field."""
    name: Label | None = None
    size: Size | None = None
    """Of the whole frame. Needed where the layout has no `length`."""
    signals: dict[SignalName, FrameSignal] = Field(default_factory=dict, max_length=512)
    codes: tuple[FrameCode, ...] = Field((), max_length=256)


class FrameLayout(Strict):
    version: Literal[1] = 1
    sync: HexBytes
    """The bytes that start each frame."""
    byte_order: ByteOrder
    length: Length | None = None
    id: Place | None = None
    """The field that tells kinds of frame apart."""
    checksum: Checksum
    trailer: HexBytes = ""
    """The bytes that end each frame."""
    max_size: Size = 256
    """A longer length is taken for noise, unless its kind of frame declares that size."""
    frames: tuple[FrameKind, ...] = Field(min_length=1, max_length=256)

    @model_validator(mode="after")
    def _check_sync(self) -> Self:
        if not self.sync:
            raise ValueError('sync needs at least one byte, such as "AA 55"')
        return self
