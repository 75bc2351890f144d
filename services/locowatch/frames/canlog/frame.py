"""What the log readers yield."""

from collections.abc import Callable
from typing import NamedTuple

MAX_STANDARD_ID = 0x7FF
MAX_EXTENDED_ID = 0x1FFFFFFF
# Seconds since 1970. A smaller timestamp counts from the start of a log, or from a boot.
DATED_FROM_S = 100_000_000
UNREADABLE_LINE = "unreadable line"

Reject = Callable[[str], None]


class Frame(NamedTuple):
    """The part of `can.Message` that decoders read, and much cheaper to make."""

    timestamp: float
    """In seconds. NaN where the log has none."""
    channel: object
    arbitration_id: int = 0
    is_extended_id: bool = False
    data: bytes = b""
    is_remote_frame: bool = False
    is_error_frame: bool = False
