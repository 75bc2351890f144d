"""Which signals of a DBC file to read, and as what."""

from typing import Annotated, Literal

from pydantic import Field

from locowatch.model.base import ConfigPath, Strict, short_for
from locowatch.model.field_config import Coded, Measured
from locowatch.model.j1939_config import Address
from locowatch.model.signals import SignalName


class DbcReference(Strict):
    signal: str = Field(min_length=1)
    """Its name in the DBC, or MESSAGE.SIGNAL."""
    address: Address | None = None
    """J1939 only: the one source address to take it from."""


class DbcSignal(DbcReference, Measured):
    """`scale` and `offset` apply after the DBC's own, and `unit` replaces the DBC's."""


class DbcCode(DbcReference, Coded):
    pass


class DbcChoice(Strict):
    signals: dict[SignalName, Annotated[DbcSignal, short_for("signal")]] = Field(
        default_factory=dict, max_length=512
    )
    """Left out, signals are recognised by their name or their SPN."""
    codes: tuple[Annotated[DbcCode, short_for("signal")], ...] = Field((), max_length=256)


class DbcMapping(DbcChoice):
    version: Literal[1] = 1


class DbcOptions(DbcChoice):
    dbc: ConfigPath
    mapping: ConfigPath | None = None
    """A file that holds `signals` and `codes`, for a fleet to share."""
    protocol: Literal["j1939", "can"] | None = None
    """For a DBC that does not say whether its 29-bit messages are J1939."""
