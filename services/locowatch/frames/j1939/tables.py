"""Loads the built-in parameter table and a user's."""

from functools import cache
from pathlib import Path

from locowatch.model.j1939_config import J1939Options, ParameterTable
from locowatch.model.yamlfile import load_yaml


@cache
def _builtin_table() -> ParameterTable:
    return load_yaml(Path(__file__).with_name("parameters.yaml"), ParameterTable)


def load_tables(options: J1939Options) -> list[ParameterTable]:
    """In order of precedence: the user's last table first, the built-in one last."""
    return [*(load_yaml(path, ParameterTable) for path in reversed(options.parameters)), _builtin_table()]
