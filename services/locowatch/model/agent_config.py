"""The config file of the agent on one locomotive."""

from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from locowatch.model.base import ConfigPath, Id, Strict
from locowatch.model.link_config import BrokerLink
from locowatch.model.signals import Signal, SignalName
from locowatch.model.source_config import SourceConfig


class AgentConfig(Strict):
    version: Literal[1] = 1
    unit: Id
    """As in the depot's fleet config."""
    class_id: str = Field("generic", alias="class")
    """A built-in class, or the path of a class file."""
    data_dir: ConfigPath = Field(Path("agent-data"), validate_default=True)
    broker: BrokerLink = BrokerLink()
    sample_rate_hz: float = Field(1, ge=0.01, le=100)
    batch_seconds: float = Field(20, ge=1, le=600)
    """Longer batches cost fewer bytes on the radio. A power cut loses at most one."""
    spool_max_mb: float = Field(1024, ge=0.1, le=1_000_000)
    """Beyond this size the oldest data is dropped, and the depot is told which period."""
    signals: dict[SignalName, Signal] = Field(default_factory=dict)
    """Signals beyond the built-in catalogue."""
    sources: tuple[SourceConfig, ...] = Field((), max_length=32)
    """Where two give the same signal, the one listed first is used."""

    @field_validator("class_id")
    @classmethod
    def _place_class_file(cls, name: str, info: ValidationInfo) -> str:
        if not name.lower().endswith((".yaml", ".yml")):
            return name
        return str((info.context or {}).get("folder", Path()) / Path(name).expanduser())
