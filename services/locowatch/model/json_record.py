"""The record that another maker's gateway publishes to an agent, and the mapping of its names."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from locowatch.model.base import Strict
from locowatch.model.field_config import Code, Scaled
from locowatch.model.signals import SignalName

MAX_RECORD_BYTES = 64_000

Key = Annotated[str, Field(min_length=1, max_length=128)]


class JsonRecord(BaseModel):
    """How the locomotive is now. Keys that are not listed here are ignored."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, use_attribute_docstrings=True)

    v: Literal[1] = 1
    time: AwareDatetime | None = None
    """When the values were read. It serves only to refuse late records: samples get the agent's time."""
    values: dict[Key, float | Literal["error"] | None] = Field(max_length=512)
    """null is no reading, and "error" a failed sensor."""
    codes: list[Code] | None = Field(None, max_length=64)
    """All the control computer's active codes. [] clears them; left out, they stay as they were."""


class JsonSignal(Scaled):
    key: Key
    """Its key in the record's `values`."""


class JsonMapping(Strict):
    version: Literal[1] = 1
    signals: dict[SignalName, JsonSignal] = Field(min_length=1, max_length=512)
