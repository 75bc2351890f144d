"""What the time functions remember, as short text. It is mostly repeated times, which compress well."""

import base64
import zlib
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from locowatch.model.batch import Values

# A small window: setting up the usual one takes longer than the compression.
_WINDOW_BITS, _MEMORY_LEVEL = -10, 3


def pack_memory(memory: Mapping[str, Values]) -> dict[str, str]:
    """Equal memories give equal text."""
    keys = tuple(sorted(memory))
    arrays = [memory[key] for key in keys]
    numbers = np.frombuffer(b"".join([each.tobytes() for each in arrays])) + 0.0
    # NaN has many bit patterns.
    numbers[np.isnan(numbers)] = np.nan
    packer = zlib.compressobj(1, wbits=_WINDOW_BITS, memLevel=_MEMORY_LEVEL)
    packed = packer.compress(numbers.astype("<f8").tobytes()) + packer.flush()
    layout = _describe(keys, tuple([each.shape for each in arrays]))
    return {"layout": layout, "numbers": base64.b64encode(packed).decode()}


def unpack_memory(state: Mapping[str, str], wanted: frozenset[str]) -> dict[str, Values]:
    try:
        raw = zlib.decompress(base64.b64decode(state["numbers"]), _WINDOW_BITS)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    numbers = np.frombuffer(raw, "<f8").astype(np.float64)
    return {key: numbers[place].reshape(shape) for key, place, shape in _places(state["layout"], wanted)}


# Units of one class share their layout, so it is written and read once.
@lru_cache(maxsize=256)
def _describe(keys: tuple[str, ...], shapes: tuple[tuple[int, ...], ...]) -> str:
    return " ".join(f"{key}:{slots}:{members}" for key, (slots, members) in zip(keys, shapes, strict=True))


@lru_cache(maxsize=256)
def _places(layout: str, wanted: frozenset[str]) -> list[tuple[str, slice, tuple[int, int]]]:
    places, stop = [], 0
    for key, slots, members in (entry.split(":") for entry in layout.split()):
        start, stop = stop, stop + int(slots) * int(members)
        if key in wanted:
            places.append((key, slice(start, stop), (int(slots), int(members))))
    return places
