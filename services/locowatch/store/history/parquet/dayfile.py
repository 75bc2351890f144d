"""One unit's samples of one day as a Parquet file: `time`, `unit` and a decimal column for each signal."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from locowatch.model.batch import Batch, Values
from locowatch.model.fixedpoint import MAX_MAGNITUDE, to_fixed
from locowatch.store.history.parquet.files import WRITER_OPTIONS, blaming, open_checked, seal

_DELTA = "DELTA_BINARY_PACKED"
# Parquet packs this many differences at one width.
_BLOCK = 64
_SAMPLED_BLOCKS = 64


def write_day(sink: Any, unit: str, batch: Batch) -> None:
    columns = {
        "time": pa.array(batch.time_ms, pa.timestamp("ms", "UTC")),
        "unit": pa.repeat(unit, len(batch)),
    }
    encodings = {"time": _DELTA}
    for name, values in batch.columns.items():
        columns[name], by_difference = _encode(values)
        if by_difference:
            encodings[name] = _DELTA
    table = pa.table(columns)
    with pq.ParquetWriter(
        sink,
        table.schema,
        use_dictionary=[name for name in columns if name not in encodings],
        column_encoding=encodings,
        write_statistics=["time", "unit"],
        **WRITER_OPTIONS,
    ) as writer:
        writer.write_table(table)
        seal(writer, len(batch))


def read_day(path: Path, signals: Sequence[str] | None) -> Batch:
    with blaming(path), pa.OSFile(str(path)) as source:
        file = open_checked(path, source)
        names = [name for name in file.schema_arrow.names[2:] if signals is None or name in signals]
        table = file.read(["time", *names], use_threads=False)
        if not table.num_rows == file.metadata.num_rows > 0:
            raise ValueError("rows are missing")
        table.validate()
        values = np.empty((len(names), table.num_rows))
        for row, name in enumerate(names):
            values[row] = _decode(table[name].combine_chunks())
        return Batch(table["time"].cast(pa.int64()).to_numpy(), tuple(names), values)


def _encode(values: Values) -> tuple[Any, bool]:
    """The column, and whether differences store it in less room than a dictionary does."""
    present = ~np.isnan(values)
    readings = values[present]
    if readings.size and np.abs(readings).max() <= MAX_MAGNITUDE:
        integers, decimals = to_fixed(readings)
        if np.array_equal(integers / 10**decimals, readings):
            # Arrow's decimals are two 64-bit words, the low one first.
            words = np.zeros((len(values), 2), np.int64)
            words[:, 0][present] = integers
            words[:, 1] = words[:, 0] >> 63
            buffers = [pa.py_buffer(np.packbits(present, bitorder="little")), pa.py_buffer(words)]
            column = pa.Array.from_buffers(pa.decimal128(18, decimals), len(values), buffers)
            return column, _differences_pay(integers)
    return pa.array(values, mask=~present), False


def _differences_pay(integers: NDArray[np.int64]) -> bool:
    """A dictionary wins on steady signals, and on resolutions such as 0.125 that widen each difference."""
    blocks = integers[: len(integers) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    if not len(blocks):
        return True
    blocks = blocks[:: max(1, len(blocks) // _SAMPLED_BLOCKS)]
    difference_bits = np.log2(np.ptp(np.diff(blocks), axis=1) + 1).mean()
    distinct = len(np.unique(blocks))
    dictionary_bits = np.log2(distinct) + 16 * distinct / blocks.size
    return bool(difference_bits <= dictionary_bits)


def _decode(column: Any) -> Values:
    if not pa.types.is_decimal(column.type):
        return np.asarray(column.to_numpy(zero_copy_only=False), np.float64)
    low_words = np.frombuffer(column.buffers()[1], np.int64)[2 * column.offset :: 2][: len(column)]
    values: Values = low_words / 10**column.type.scale
    if column.null_count:
        values[column.is_null().to_numpy(zero_copy_only=False)] = np.nan
    return values
