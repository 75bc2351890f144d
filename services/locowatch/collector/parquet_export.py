"""Reads the console's Parquet export back. It is no format of `frames`, as the agent loads no pyarrow."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from locowatch.frames.recording import RecordingOptions
from locowatch.model.batch import Batch
from locowatch.model.errors import InputError
from locowatch.model.signals import Catalogue
from locowatch.model.validation import validate

log = logging.getLogger(__name__)

_ROWS_AT_A_TIME = 10_000


class ParquetExport:
    """One unit's rows in time order, with the columns `time`, `unit` and one for each signal."""

    assumed_utc = False

    def __init__(self, path: Path, options: RecordingOptions, catalogue: Catalogue) -> None:
        if options.start_ms is not None:
            raise InputError(f"{path}: a Parquet export keeps its own times; leave out --start")
        self.path, self.options, self._catalogue = path, options, catalogue

    def by_unit(self, progress: Callable[[int], None]) -> Iterator[tuple[str, Batch]]:
        """As `Recording.by_unit`."""
        with self._opened() as file:
            names = self._signals(file.schema_arrow)
            unit, last_ms, rows = self.options.unit, -1, 0
            for piece in file.iter_batches(_ROWS_AT_A_TIME, columns=["time", "unit", *names]):
                if piece["time"].null_count or piece["unit"].null_count:
                    raise self._foreign("a row has no time or no unit")
                times = piece["time"].cast(pa.int64()).to_numpy()
                if times[0] <= last_ms or (times[1:] <= times[:-1]).any():
                    raise self._foreign("its times do not rise from 1970 on")
                for named in piece["unit"].unique().to_pylist():
                    if named != (unit := unit or named):
                        raise InputError(
                            f"{self.path}: holds rows of the unit {named[:64]!r}, not of {unit!r}"
                        )
                columns = {name: piece[name].to_numpy(zero_copy_only=False) for name in names}
                last_ms = int(times[-1])
                yield unit or "", validate(Batch.from_columns(times, columns), self._catalogue)
                progress(rows := rows + len(times))
        if not rows:
            raise InputError(f"{self.path}: the table has no rows")

    def _signals(self, schema: Any) -> list[str]:
        types = dict(zip(schema.names, schema.types, strict=True))
        if len(types) < len(schema.names):
            raise self._foreign("a column stands twice")
        if (types.pop("time", None), types.pop("unit", None)) != (pa.timestamp("ms", "UTC"), pa.string()):
            raise self._foreign("it needs 'time' in milliseconds UTC, and 'unit' as text")
        names = [name for name, kind in types.items() if name in self._catalogue and kind == pa.float64()]
        if not names:
            raise self._foreign("no column is a known signal")
        if others := [repr(name[:64]) for name in types if name not in names]:
            log.warning("%s: skipping columns that are not known signals: %s", self.path, ", ".join(others))
        return names

    def _foreign(self, problem: str) -> InputError:
        return InputError(f"{self.path}: not as Locowatch exports Parquet: {problem}; convert it to CSV")

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with pq.ParquetFile(self.path, page_checksum_verification=True) as file:
                yield file
        except (OSError, ValueError, pa.ArrowException) as error:
            raise InputError(f"{self.path}: a damaged Parquet file: {str(error).strip()}") from None
