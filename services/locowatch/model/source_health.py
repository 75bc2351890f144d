"""How one of an agent's sources is doing."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

MAX_NAME = 64
MAX_PROBLEM = 200

SourceState = Literal["starting", "ok", "silent", "down"]


class SourceHealth(BaseModel):
    """Travels in the status, so readers ignore keys that they do not know. Counts are since the start."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    name: str = Field(max_length=MAX_NAME)
    type: str = Field(max_length=MAX_NAME)
    state: SourceState = "starting"
    """"silent" is open but gives no readings, and "down" cannot be opened or has failed."""
    problem: str | None = Field(None, max_length=MAX_PROBLEM)
    """Why it is silent or down, or what is amiss although it delivers."""
    readings: int = Field(0, ge=0, lt=2**63)
    rejected: int = Field(0, ge=0, lt=2**63)
    """Frames and values that gave no reading."""
    failures: int = Field(0, ge=0, lt=2**63)
    """How often it had to be opened again."""
