"""Where live readings come from. A new type is a config model, a `Source` and a line here."""

from collections.abc import Sequence

from locowatch.edge.sources.base import Source, keep_reading
from locowatch.edge.sources.j1939 import J1939Bus
from locowatch.model.source_config import SourceConfig

__all__ = ["Source", "keep_reading", "make_sources"]


def make_sources(configs: Sequence[SourceConfig]) -> list[Source]:
    """Checks the configs, and opens nothing."""
    return [J1939Bus(config, number) for number, config in enumerate(configs, 1)]
