"""The format of a Modbus register map."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from locowatch.model.base import Integer, Strict
from locowatch.model.field_config import ByteOrder, Coded, Markers, Measured, Number
from locowatch.model.signals import SignalName

Table = Literal["holding", "input", "coil", "discrete"]
WordOrder = Literal["high_first", "low_first"]
DeviceId = Annotated[Integer, Field(ge=0, le=255)]

BIT_TABLES = ("coil", "discrete")
_TABLE_OF_DIGIT: dict[int, Table] = {1: "discrete", 3: "input", 4: "holding"}


class Register(Number):
    number: Integer | None = Field(None, alias="register")
    """As manuals print it: 40001 or 400001 is holding register 0, and 30001 is input register 0."""
    address: Integer | None = Field(None, ge=0, le=0xFFFF)
    """In place of `register`: as on the wire, counted from 0."""
    table: Table | None = None
    """Goes with `address`. The default is holding."""
    word_order: WordOrder | None = None
    device_id: DeviceId | None = None
    """For a further device on the same line."""

    @property
    def place(self) -> tuple[Table, int]:
        if self.number is None:
            return self.table or "holding", self.address or 0
        digit, count = divmod(self.number, 100_000 if self.number >= 100_000 else 10_000)
        if digit not in _TABLE_OF_DIGIT or not 1 <= count <= 0x10000:
            raise ValueError(
                f"register {self.number} names no table; write 40001 and up for holding registers, "
                "30001 and up for input registers, or use address, which counts from 0"
            )
        return _TABLE_OF_DIGIT[digit], count - 1

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if (self.number is None) == (self.address is None):
            raise ValueError("give either register, such as 40001, or address, such as 0")
        if self.number is not None and self.table:
            raise ValueError("a register's first digit names its table; remove table, or use address")
        table, address = self.place
        if self.size % 2:
            raise ValueError(f"registers have 16 bits, so no {self.type}; take a part with shift and bits")
        if table in BIT_TABLES and (self.type != "u16" or self.shift or self.bits):
            raise ValueError(f"a {table} is one bit; remove type, shift and bits")
        if address + self.size // 2 > 0x10000:
            raise ValueError("this reaches beyond the last register")
        return self


class RegisterSignal(Register, Measured):
    pass


class RegisterCode(Register, Coded):
    pass


class RegisterMap(Strict):
    version: Literal[1] = 1
    word_order: WordOrder | None = None
    """Which register of a longer number comes first. Makers differ, so there is no default."""
    byte_order: ByteOrder = "big"
    """Within one register. The standard says big."""
    no_value: dict[Literal["u16", "i16", "u32", "i32", "u64", "i64", "f32", "f64"], Markers] = Field(
        default_factory=dict
    )
    """Per type, for the fields that give no markers of their own."""
    max_registers: int = Field(125, ge=4, le=125)
    """The most in one request."""
    max_gap: int = Field(0, ge=0, le=123)
    """How many unmapped registers a request may span. Some devices refuse any."""
    signals: dict[SignalName, RegisterSignal] = Field(default_factory=dict, max_length=512)
    codes: tuple[RegisterCode, ...] = Field((), max_length=256)

    @model_validator(mode="after")
    def _check_content(self) -> Self:
        if not self.signals and not self.codes:
            raise ValueError("declare signals or codes")
        return self
