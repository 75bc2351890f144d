"""A unit's raw samples as CSV or Parquet, a piece at a time."""

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from locowatch.model.batch import Batch

_ROWS_AT_A_TIME = 25_000


def as_csv(unit: str, signals: Sequence[str], batches: Iterable[Batch]) -> Iterator[bytes]:
    """Ids and signal names hold nothing that needs quotes, or that a spreadsheet would run."""
    yield (",".join(["time", "unit", *signals]) + "\n").encode()
    options = csv.WriteOptions(include_header=False, quoting_style="none")
    for piece in _pieces(batches):
        times = np.datetime_as_string(piece.time_ms.astype("datetime64[ms]"), timezone="UTC")
        out = io.BytesIO()
        csv.write_csv(_table(pa.array(times), unit, signals, piece), out, options)
        yield out.getvalue()


def as_parquet(unit: str, signals: Sequence[str], batches: Iterable[Batch]) -> Iterator[bytes]:
    def table(piece: Batch) -> Any:
        return _table(pa.array(piece.time_ms, pa.timestamp("ms", "UTC")), unit, signals, piece)

    out = io.BytesIO()
    # The writer counts its own offsets, so what it has written can be sent and dropped.
    with pq.ParquetWriter(
        out, table(Batch.empty()).schema, compression="zstd", write_page_checksum=True
    ) as writer:
        for piece in _pieces(batches):
            writer.write_table(table(piece))
            yield out.getvalue()
            out.seek(0)
            out.truncate()
    yield out.getvalue()


def _pieces(batches: Iterable[Batch]) -> Iterator[Batch]:
    return (piece for batch in batches for piece in batch.pieces(_ROWS_AT_A_TIME))


def _table(times: Any, unit: str, signals: Sequence[str], piece: Batch) -> Any:
    readings = {name: pa.array(values := piece.column(name), mask=np.isnan(values)) for name in signals}
    return pa.table({"time": times, "unit": pa.repeat(unit, len(piece)), **readings})
