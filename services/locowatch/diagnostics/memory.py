"""What the time functions remember, as short text. It is mostly repeated times, which compress well."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from locowatch.model.batch import Values

# A small window: setting up the usual one takes longer than the compression.
_WINDOW_BITS, _MEMORY_LEVEL = -10, 3


def pack_memory(memory: Mapping[str, Values]) -> dict[str, Any]:
    """Equal memories give equal text."""
    keys = sorted(memory)
    numbers = np.concatenate([[], *(memory[key].ravel() for key in keys)]) + 0.0
    # NaN has many bit patterns.
    numbers[np.isnan(numbers)] = np.nan
    packer = zlib.compressobj(1, wbits=_WINDOW_BITS, memLevel=_MEMORY_LEVEL)
    packed = packer.compress(numbers.astype("<f8").tobytes()) + packer.flush()
    return {"shapes": {key: memory[key].shape for key in keys}, "numbers": base64.b64encode(packed).decode()}


def unpack_memory(state: Mapping[str, Any]) -> dict[str, Values]:
    try:
        raw = zlib.decompress(base64.b64decode(state["numbers"]), _WINDOW_BITS)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    numbers = np.frombuffer(raw, "<f8").astype(np.float64)
    memory, start = {}, 0
    for key, (slots, members) in sorted(state["shapes"].items()):
        memory[key] = numbers[start : start + slots * members].reshape(slots, members)
        start += slots * members
    return memory
