"""Readings as scaled integers, which is how the wire and the embedded history keep them small and exact."""

import numpy as np
from numpy.typing import NDArray

MAX_DECIMALS = 6
# With six decimals this stays below 2**53, so every scaled reading is an exact double.
MAX_MAGNITUDE = 1e9


def to_fixed(values: NDArray[np.float64]) -> tuple[NDArray[np.int64], int]:
    """Finite values as (integers, decimals), so that `integers / 10**decimals` gives them back."""
    integers = np.rint(values * 10**MAX_DECIMALS).astype(np.int64)
    common = int(np.gcd.reduce(integers, initial=10**MAX_DECIMALS))
    spare = max(digits for digits in range(MAX_DECIMALS + 1) if common % 10**digits == 0)
    return integers // 10**spare, MAX_DECIMALS - spare
