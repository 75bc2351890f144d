"""The batches that the pipeline has just decoded, kept so that the drain need not decode them again."""

import threading
from collections import OrderedDict
from collections.abc import Mapping

from locowatch.model.batch import Batch
from locowatch.wire.errors import WireError
from locowatch.wire.runs import unpack_run

MAX_BYTES = 32 << 20
_OVERHEAD_BYTES = 1024


class Decoded:
    """Keyed by the bytes in the ledger, so what it gives is right whatever became of a transaction."""

    def __init__(self) -> None:
        self._batches = OrderedDict[bytes, Batch]()
        self._bytes = 0
        self._lock = threading.Lock()

    def keep(self, batches: Mapping[bytes, Batch]) -> None:
        with self._lock:
            for packed, batch in batches.items():
                if packed not in self._batches:
                    self._batches[packed] = readings = Batch(batch.time_ms, batch.names, batch.values)
                    self._bytes += _size(packed, readings)
            while self._bytes > MAX_BYTES:
                self._bytes -= _size(*self._batches.popitem(last=False))

    def take(self, packed: bytes) -> list[Batch | WireError]:
        with self._lock:
            if (batch := self._batches.pop(packed, None)) is not None:
                self._bytes -= _size(packed, batch)
                return [batch]
        return unpack_run(packed)


def _size(packed: bytes, batch: Batch) -> int:
    return len(packed) + batch.time_ms.nbytes + batch.values.nbytes + _OVERHEAD_BYTES
