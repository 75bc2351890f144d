"""Signed integers as zigzag LEB128 (protobuf's sint64), a whole array at a time."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from locowatch.wire.errors import WireError

# 56 bits hold every time and every scaled reading, and keep sums of two clear of overflow.
MAX_BYTES = 8
_CONTINUING = bytes(range(0x80, 0x100))


def encode_varints(numbers: NDArray[np.int64]) -> bytes:
    zigzag = (numbers << 1) ^ (numbers >> 63)
    width = max(1, (int(zigzag.max(initial=0)).bit_length() + 6) // 7)
    groups = zigzag[:, np.newaxis] >> (7 * np.arange(width))
    used = groups != 0
    used[:, 0] = True
    encoded = (groups & 0x7F).astype(np.uint8)
    encoded[:, :-1] |= used[:, 1:].view(np.uint8) << 7
    return bytes(encoded[used].data)


def decode_varints(raws: Sequence[bytes]) -> list[NDArray[np.int64]]:
    """The numbers of each."""
    if any(raw and raw[-1] & 0x80 for raw in raws):
        raise WireError("the last number is cut short")
    octets = np.frombuffer(b"".join(raws), dtype=np.uint8)
    continues = octets >= 0x80
    ends = np.flatnonzero(~continues)
    zigzag = octets[ends].astype(np.int64)
    # Most numbers have one byte, so only the longer ones are walked back. Index -1 is a last byte too.
    longer = np.flatnonzero(continues[ends - 1])
    for back in range(1, MAX_BYTES):
        if not len(longer):
            break
        positions = ends[longer] - back
        zigzag[longer] = zigzag[longer] << 7 | octets[positions] & 0x7F
        longer = longer[continues[positions - 1]]
    if len(longer):
        raise WireError(f"a number is longer than {MAX_BYTES} bytes")
    numbers = (zigzag >> 1) ^ -(zigzag & 1)
    counts = (len(raw.translate(None, _CONTINUING)) for raw in raws)
    return [numbers[start:stop] for start, stop in pairwise(accumulate(counts, initial=0))]
