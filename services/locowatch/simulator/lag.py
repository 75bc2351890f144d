"""A first-order lag whose time constant may change from second to second."""

import numpy as np

from locowatch.model.batch import Values

# Over a block of an hour, a shorter time constant would overflow the closed form below.
_SHORTEST_S = 6.0


class Lags:
    """Named lags, each carried on from the last block. A new one starts settled on its target."""

    def __init__(self) -> None:
        self._last: dict[str, Values] = {}

    def follow(self, name: str, target: Values, time_constant_s: Values | float) -> Values:
        """Time runs along the last axis of `target`, one value a second."""
        rate = np.broadcast_to(1 / np.maximum(time_constant_s, _SHORTEST_S), target.shape[-1:])
        growth = np.exp(np.cumsum(rate))
        start = self._last.get(name, target[..., :1])
        result: Values = (start + np.cumsum(target * (-np.expm1(-rate) * growth), axis=-1)) / growth
        self._last[name] = result[..., -1:].copy()
        return result
