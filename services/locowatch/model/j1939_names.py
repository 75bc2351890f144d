"""Readable names for J1939 faults: the suspect parameter (SPN) and how it failed (FMI)."""

import re
from functools import cache
from pathlib import Path

from locowatch.model.base import Strict
from locowatch.model.yamlfile import load_yaml

MAX_SPN = 0x7FFFF
MAX_FMI = 31

_CODE = re.compile(r"SPN ([0-9]{1,6}) FMI ([0-9]{1,2})")


class _Names(Strict):
    fmi: dict[int, str]
    spn: dict[int, str]


@cache
def _names() -> _Names:
    return load_yaml(Path(__file__).with_suffix(".yaml"), _Names)


def spn_name(spn: int) -> str | None:
    """Such as "Coolant temperature". None for a maker's own SPN, and for a rare one."""
    return _names().spn.get(spn)


def fmi_name(fmi: int) -> str:
    """Such as "far above normal", to follow an SPN's name."""
    return _names().fmi.get(fmi, f"failure mode {fmi}")


def format_code(spn: int, fmi: int) -> str:
    return f"SPN {spn} FMI {fmi}"


def parse_code(code: str) -> tuple[int, int] | None:
    """The SPN and FMI of a J1939 code; None for any other code."""
    match = _CODE.fullmatch(code)
    if match is None or int(match[1]) > MAX_SPN or int(match[2]) > MAX_FMI:
        return None
    return int(match[1]), int(match[2])
