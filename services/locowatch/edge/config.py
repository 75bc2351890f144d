"""Loads an agent's config, with the checks that need more than its model."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from locowatch.diagnostics.rulebook import RuleBook, load_rulebook
from locowatch.edge.sources import make_sources
from locowatch.model.agent_config import AgentConfig
from locowatch.model.base import suggestion
from locowatch.model.errors import ConfigError
from locowatch.model.profiles import ClassProfile, resolve_profile
from locowatch.model.yamlfile import YamlFile
from locowatch.mqtt.tls import client_context


def load_agent_config(path: Path) -> AgentConfig:
    file = YamlFile(path)
    config = file.validate(AgentConfig)
    rules = cache(partial(load_rules, config))
    checks: dict[tuple[str, ...], Callable[[], object]] = {
        ("class",): lambda: resolve_profile(config.class_id),
        (): config.catalogue,
        ("rule_files",): rules,
        ("limits",): lambda: RuleBook.limits(*rules()),
        ("cab", "gauges"): lambda: _check_gauges(config),
        ("broker", "tls"): lambda: config.broker.tls and client_context(config.broker.tls),
        ("sources",): lambda: make_sources(config.sources, rules()[0].catalogue),
    }
    for keys, check in checks.items():
        try:
            check()
        except ConfigError as error:
            raise file.error(keys, str(error)) from None
    return config


def load_rules(config: AgentConfig) -> tuple[RuleBook, ClassProfile]:
    book = load_rulebook(config.rule_files, config.catalogue())
    return book, resolve_profile(config.class_id).adjusted(config.limits)


def _check_gauges(config: AgentConfig) -> None:
    catalogue = config.catalogue()
    for name in config.cab.gauges if config.cab else ():
        if name not in catalogue:
            raise ConfigError(f"unknown signal {name!r}; {suggestion(name, catalogue)}")


def check_agent_config(path: Path) -> str:
    config = load_agent_config(path)
    return f"unit {config.unit}, sources: {len(config.sources)}"
