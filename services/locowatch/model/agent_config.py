"""The config file of the agent on one locomotive."""

import re
from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from locowatch.model.base import ConfigPath, Id, Port, Strict, beside_file
from locowatch.model.link_config import BrokerLink
from locowatch.model.profiles import is_class_file
from locowatch.model.signals import Catalogue, Signal, SignalName, builtin_catalogue
from locowatch.model.source_config import SourceConfig


class CabConfig(Strict):
    host: str = Field("127.0.0.1", min_length=1)
    port: Port = 8081
    password_hash: str | None = None
    """From `locowatch edge password`. Without it, no entry of the fault log can be cleared."""
    gauges: tuple[SignalName, ...] = Field((), max_length=24)
    """Left out, the usual ones that the sources deliver."""

    @field_validator("password_hash")
    @classmethod
    def _check_hash(cls, given: str | None) -> str | None:
        if given is not None and not re.fullmatch(
            r"pbkdf2-sha256:[1-9]\d{0,6}:[0-9a-f]{32}:[0-9a-f]{64}", given
        ):
            raise ValueError("this is not a hash; make one with `locowatch edge password`")
        return given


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
    rule_files: tuple[ConfigPath, ...] = ()
    """As in the fleet config."""
    limits: dict[str, float] = Field(default_factory=dict)
    """Alarm limits that differ from the class's. Give those that the depot has for this unit."""
    cab: CabConfig | None = None
    """`cab: {}` switches the cab page on."""

    @field_validator("class_id")
    @classmethod
    def _place_class_file(cls, name: str, info: ValidationInfo) -> str:
        return str(beside_file(Path(name), info)) if is_class_file(name) else name

    def catalogue(self) -> Catalogue:
        return builtin_catalogue().extended(self.signals)
