"""Loads an agent's config, with the checks that need more than its model."""

from collections.abc import Callable
from pathlib import Path

from locowatch.edge.sources import make_sources
from locowatch.model.agent_config import AgentConfig
from locowatch.model.errors import ConfigError
from locowatch.model.profiles import resolve_profile
from locowatch.model.signals import builtin_catalogue
from locowatch.model.yamlfile import YamlFile
from locowatch.mqtt.tls import client_context


def load_agent_config(path: Path) -> AgentConfig:
    file = YamlFile(path)
    config = file.validate(AgentConfig)
    checks: dict[tuple[str, ...], Callable[[], object]] = {
        ("class",): lambda: resolve_profile(config.class_id),
        (): lambda: builtin_catalogue().extended(config.signals),
        ("broker", "tls"): lambda: config.broker.tls and client_context(config.broker.tls),
        ("sources",): lambda: make_sources(config.sources),
    }
    for keys, check in checks.items():
        try:
            check()
        except ConfigError as error:
            raise file.error(keys, str(error)) from None
    return config


def check_agent_config(path: Path) -> str:
    config = load_agent_config(path)
    return f"unit {config.unit}, sources: {len(config.sources)}"
