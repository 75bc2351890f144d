"""What the mappings of all protocols share: raw numbers, their scale and markers, and error codes."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from locowatch.model.base import Integer, Strict, one_or_many

NumberType = Literal["u8", "i8", "u16", "i16", "u24", "i24", "u32", "i32", "u64", "i64", "f32", "f64"]
ByteOrder = Literal["big", "little"]
Code = Annotated[str, Field(pattern=r"^[!-~]{1,32}$")]


Markers = Annotated[
    tuple[Integer, ...],
    BeforeValidator(one_or_many),
    Field(max_length=16, json_schema_extra={"type": ["array", "integer", "string"]}),
]


class Linear(Strict):
    scale: float = 1
    offset: float = 0

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale must not be 0")
        return self


class Scaled(Linear):
    """A signal is raw × scale + offset, in `unit`."""

    unit: str | None = None
    """Such as bar or °F. The default is the signal's own."""


class Marked(Strict):
    no_value: Markers | None = None
    """The raw values that stand for no reading, such as 0xFFFF."""


class Measured(Scaled, Marked):
    error_value: Markers = ()
    """The raw values by which the device says that the sensor has failed."""


class Coded(Marked):
    """Holds the number of one active error code, or 0 for none."""

    flags: dict[Annotated[Integer, Field(ge=0, le=63)], Code] = Field(default_factory=dict)
    """Makes it a bit field: the code for each bit, counted from 0 at the lowest."""


class Number(Strict):
    type: NumberType = "u16"
    """Unsigned, signed or floating point, and the width in bits."""
    shift: int = Field(0, ge=0, le=63)
    """How many low bits to leave out."""
    bits: int | None = Field(None, ge=1, le=64)
    """How many bits to take. The default is all that are left."""

    @property
    def size(self) -> int:
        return int(self.type[1:]) // 8

    @property
    def width(self) -> int:
        return self.bits or 8 * self.size - self.shift

    @model_validator(mode="after")
    def _check_bits(self) -> Self:
        if self.shift + (self.bits or 1) > 8 * self.size:
            raise ValueError(f"shift and bits reach beyond a {self.type}; choose a wider type")
        if self.type.startswith("f") and self.width != 8 * self.size:
            raise ValueError("a floating point number takes no shift or bits")
        return self
