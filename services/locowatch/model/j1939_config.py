"""How to read a J1939 bus: the options in an agent's config, and the format of a parameter table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from locowatch.model.base import ConfigPath, Integer, Label, Strict
from locowatch.model.field_config import Linear
from locowatch.model.signals import RESERVED_NAMES, SignalName

Address = Annotated[Integer, Field(ge=0, le=253)]

# The longest message that the transport protocol carries.
MAX_MESSAGE_BYTES = 1785


class J1939Options(Strict):
    addresses: dict[SignalName, Address] = Field(default_factory=dict)
    """Per signal, the source address to use. Otherwise it is the lowest that sends valid values."""
    parameters: tuple[ConfigPath, ...] = ()
    """Further parameter tables. They take precedence over the built-in one, and a later over an earlier."""


class BitField(Strict):
    """An unsigned number, low byte first."""

    byte: int = Field(ge=1, le=MAX_MESSAGE_BYTES)
    """The first byte, counted from 1."""
    bit: int = Field(1, ge=1, le=8)
    """The lowest bit in that byte, counted from 1."""
    bits: int = Field(8, ge=1, le=32)

    @property
    def shift(self) -> int:
        return (self.byte - 1) * 8 + self.bit - 1

    @property
    def mask(self) -> int:
        return (1 << self.bits) - 1

    @property
    def length(self) -> int:
        """How many bytes a message needs to hold this field."""
        return (self.shift + self.bits + 7) // 8

    @property
    def marker_shift(self) -> int:
        """Whole bytes mark "error" and "not available" in their top byte, others in their top values."""
        return 0 if self.bits % 8 else self.bits - 8

    @property
    def max_valid(self) -> int:
        if self.bits % 8 == 0:
            return (0xFB << self.marker_shift) - 1
        return max(1, self.mask - 2)


class Parameter(Linear, BitField):
    """A signal: raw × scale + offset."""

    fallback: bool = False
    """Use it only where the same source gives the signal in no other group."""


class CodeField(BitField):
    """Holds the number of one active code of the control computer, or 0 for none."""

    code: str | None = Field(None, pattern=r"^\S{1,32}$")
    """Makes the field a flag: this code is active while the field is 1."""


class Group(Strict):
    """One parameter group."""

    pgn: Integer = Field(ge=0, le=0x3FFFF)
    name: Label | None = None
    address: Address | None = None
    """Read it only from this source. Makers give the same proprietary PGN different layouts."""
    priority: int = Field(6, ge=0, le=7)
    """Used only to encode."""
    signals: dict[SignalName, Parameter] = Field(default_factory=dict)
    codes: tuple[CodeField, ...] = ()

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        if self.pgn >> 8 & 0xFF < 240 and self.pgn & 0xFF:
            raise ValueError(f"the low byte of this PGN is a destination; write 0x{self.pgn & ~0xFF:X}")
        if not self.signals and not self.codes:
            raise ValueError("declare signals or codes")
        if reserved := RESERVED_NAMES.intersection(self.signals):
            raise ValueError(f"{min(reserved)!r} is a reserved name; choose another")
        used = 0
        for each in (*self.signals.values(), *self.codes):
            if used & each.mask << each.shift:
                raise ValueError(f"the field at byte {each.byte} overlaps another; bytes count from 1")
            used |= each.mask << each.shift
        return self


class ParameterTable(Strict):
    version: Literal[1] = 1
    groups: tuple[Group, ...]
