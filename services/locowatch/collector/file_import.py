"""Stores a recording at the depot. The whole file is read and checked before any of it is stored."""

import logging
import pickle
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

from locowatch.collector.ingest import EXPIRED, MAX_AHEAD_MS
from locowatch.collector.parquet_export import ParquetExport
from locowatch.collector.pipeline import NOT_REGISTERED
from locowatch.frames.formats import is_parquet
from locowatch.frames.recording import Recording, RecordingOptions
from locowatch.model.batch import Batch
from locowatch.model.errors import InputError
from locowatch.model.times import format_iso
from locowatch.model.validation import drop_out_of_range
from locowatch.site import Site

log = logging.getLogger(__name__)

# One transaction's worth, which is how long live data may have to wait.
PIECE_SAMPLES = 100_000
FUTURE = "rows dated in the future"

Progress = Callable[[str], None]


@dataclass
class UnitTotals:
    start_ms: int
    end_ms: int = 0
    rows: int = 0
    samples: int = 0


@dataclass
class FileSummary:
    units: dict[str, UnitTotals] = field(default_factory=dict)
    rejected: Counter[str] = field(default_factory=Counter)

    @property
    def rows(self) -> int:
        return sum(each.rows for each in self.units.values())

    def __str__(self) -> str:
        lines = [
            f"{unit}: stored {each.samples:,} samples in {each.rows:,} rows, "
            f"{format_iso(each.start_ms)} to {format_iso(each.end_ms)}."
            for unit, each in self.units.items()
        ]
        return "\n".join(lines + [f"Left out: {n:,} × {reason}" for reason, n in self.rejected.most_common()])


def import_file(
    path: Path,
    options: RecordingOptions,
    site: Site,
    now_ms: int,
    store: Callable[[str, Batch], None],
    progress: Progress = lambda text: None,
) -> FileSummary:
    if options.unit is not None:
        _check_unit(path, options.unit, site)
    recording: Recording | ParquetExport
    if is_parquet(path):
        recording = ParquetExport(path, options, site.fleet.catalogue)
    else:
        recording = Recording(path, options, site.fleet.catalogue, dated_only=True)
        _check_signals(recording, site)
    summary = FileSummary()
    # Unnamed, and read back only by this process.
    with tempfile.TemporaryFile() as scratch:
        for each in _checked(recording, site, now_ms, summary, progress):
            pickle.dump(each, scratch)
        _check_times(path, summary, site)
        done = 0
        for unit, batch in _read_back(scratch):
            for piece in batch.pieces(max(1, PIECE_SAMPLES // max(1, len(batch.names)))):
                store(unit, piece)
            done += len(batch)
            progress(f"stored {done / summary.rows:.0%} of {summary.rows:,} rows")
    return summary


def _checked(
    recording: Recording | ParquetExport, site: Site, now_ms: int, summary: FileSummary, progress: Progress
) -> Iterator[tuple[str, Batch]]:
    path, retained_ms, ahead_ms = recording.path, site.retained_from(now_ms), now_ms + MAX_AHEAD_MS
    for named, read in recording.by_unit(progress=lambda rows: progress(f"read {rows:,} rows")):
        unit = named or recording.options.unit
        if unit is None:
            raise InputError(f"{path}: does not say whose data it is; give --unit")
        _check_unit(path, unit, site)
        zone = site.fleet.units[unit].depot.zone.key
        if recording.assumed_utc and zone not in ("UTC", "Etc/UTC"):
            raise InputError(f"{path}: its times name no zone; give --timezone {zone} or --timezone UTC")
        read = drop_out_of_range(read, site.fleet.catalogue)
        summary.rejected += Counter(read.rejected)
        summary.rejected += {
            EXPIRED: len(read.between(0, retained_ms)),
            FUTURE: len(read.between(ahead_ms, read.end_ms + 1)),
        }
        if len(batch := read.between(retained_ms, ahead_ms)):
            totals = summary.units.setdefault(unit, UnitTotals(batch.start_ms))
            totals.end_ms = batch.end_ms
            totals.rows += len(batch)
            totals.samples += batch.sample_count
            # A file's junk is told to whoever imports it. It says nothing of the unit's own sensors.
            yield unit, replace(batch, rejected={})


def _check_unit(path: Path, unit: str, site: Site) -> None:
    if unit not in site.fleet.units:
        raise InputError(f"{path}: {unit[:64]!r}: {NOT_REGISTERED}, or under 'unit_ids' in a mapping")


def _check_signals(recording: Recording, site: Site) -> None:
    catalogue, own = site.fleet.catalogue, recording.mapping.signals
    for name in own.keys() & catalogue.keys():
        if own[name].unit != catalogue[name].unit:
            raise InputError(
                f"{recording.options.mapping}: declares {name} in {own[name].unit!r}, but the depot keeps it "
                f"in {catalogue[name].unit!r}; remove the declaration, and give the column's 'unit'"
            )
    if new := [name for name in own if name not in catalogue]:
        log.warning(
            "The console shows these signals under their bare names until you copy the mapping's "
            "'signals' into the fleet config: %s",
            ", ".join(new),
        )


def _check_times(path: Path, summary: FileSummary, site: Site) -> None:
    # A stray row is left out. More than that puts every time in the file in doubt.
    if summary.rejected[FUTURE] > summary.rows / 100:
        raise InputError(
            f"{path}: {summary.rejected[FUTURE]:,} {FUTURE}; check --date-order, --timezone and the clock"
        )
    if not summary.rows:
        days = site.config.history.retention_days
        raise InputError(f"{path}: all its rows are older than history.retention_days, {days}; raise that")


def _read_back(scratch: IO[bytes]) -> Iterator[tuple[str, Batch]]:
    end = scratch.tell()
    scratch.seek(0)
    while scratch.tell() < end:
        yield pickle.load(scratch)
