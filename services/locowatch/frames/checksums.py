"""Checksums by name."""

from collections.abc import Callable
from functools import reduce
from operator import xor
from typing import NamedTuple

from crccheck.crc import ALLCRCCLASSES  # type: ignore[import-untyped]

from locowatch.model.errors import ConfigError


class Algorithm(NamedTuple):
    size: int
    compute: Callable[[bytes], int]


_PLAIN = {
    "none": Algorithm(0, lambda data: 0),
    "sum8": Algorithm(1, lambda data: sum(data) & 0xFF),
    "sum16": Algorithm(2, lambda data: sum(data) & 0xFFFF),
    "xor8": Algorithm(1, lambda data: reduce(xor, data, 0)),
}


def find_algorithm(name: str) -> Algorithm:
    known = {
        _plain(alias): Algorithm((crc.width() + 7) // 8, crc.calc)
        for crc in ALLCRCCLASSES
        for alias in crc._names
        # Makers mean several different CRCs by these, so the user must say which.
        if _plain(alias) not in ("crc8", "crc16", "crcccitt", "crc16ccitt")
    }
    if found := (known | _PLAIN).get(_plain(name)):
        return found
    raise ConfigError(
        f"{name!r} is no known checksum, or could mean several; write a CRC's full name, such as "
        "CRC-16/MODBUS, CRC-16/CCITT-FALSE, CRC-16/XMODEM, CRC-16/KERMIT, CRC-8/SMBUS or CRC-32, "
        f"or one of {', '.join(_PLAIN)}"
    )


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))
