"""Finds the parts that a package holds one to a module, so that adding one means adding only its file."""

import importlib
import pkgutil
from typing import Any


def discover(package: str, attribute: str) -> dict[str, Any]:
    """`attribute` of each module in `package` that has it, by module name and in that order."""
    names = sorted(each.name for each in pkgutil.iter_modules(importlib.import_module(package).__path__))
    modules = {name: importlib.import_module(f"{package}.{name}") for name in names}
    return {
        name: getattr(module, attribute) for name, module in modules.items() if hasattr(module, attribute)
    }
