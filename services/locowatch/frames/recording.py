"""Any supported file to validated batches."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO, cast
from zoneinfo import ZoneInfo

from locowatch.frames.canlog.frame import DATED_FROM_S, Reject
from locowatch.frames.canlog.timeline import NO_DATE, Timed
from locowatch.frames.dbc_plan import DbcPlan
from locowatch.frames.formats import NMEA, TABLE, can_frames, detect_format, holds_local_time
from locowatch.frames.j1939 import J1939Decoder, J1939Options
from locowatch.frames.log_decoder import LogDecoder
from locowatch.frames.nmea import read_nmea
from locowatch.frames.readings import Sink
from locowatch.frames.sampler import Sampler
from locowatch.frames.table.samples import TableRecording
from locowatch.frames.text import open_bytes
from locowatch.model.batch import Batch, merge
from locowatch.model.dbc_config import DbcOptions
from locowatch.model.errors import InputError
from locowatch.model.mapping import TableFormat, TableMapping, load_mapping
from locowatch.model.signals import Catalogue, builtin_catalogue
from locowatch.model.times import SECOND_MS

log = logging.getLogger(__name__)

BATCH_ROWS = 1_000
_PREVIEW_FRAMES = 10_000


@dataclass(frozen=True)
class RecordingOptions:
    """What a user may say about a file."""

    mapping: Path | None = None
    """A table's mapping or, with `dbc`, the choice of its signals."""
    form: TableFormat = field(default_factory=TableFormat)
    """Outranks the mapping."""
    parameters: tuple[Path, ...] = ()
    dbc: Path | None = None
    unit: str | None = None
    """Whose rows to take from a table that names units."""
    start_ms: int | None = None
    """Shifts the recording so that its first row has this time."""


class Recording:
    """With `dated_only`, a log is refused if its date would have to be assumed."""

    def __init__(
        self,
        path: Path,
        options: RecordingOptions | None = None,
        catalogue: Catalogue | None = None,
        j1939: J1939Options | None = None,
        dated_only: bool = False,
    ) -> None:
        self.path = path
        self.options = options = options or RecordingOptions()
        self.format = detect_format(path)
        self._dated_only = dated_only and options.start_ms is None
        mapping, self._dbc = TableMapping(), None
        if options.dbc and self.format not in (TABLE, NMEA):
            self._dbc = DbcPlan(DbcOptions(dbc=options.dbc, mapping=options.mapping), catalogue)
        elif options.mapping:
            mapping = load_mapping(options.mapping, catalogue)
        self.mapping = mapping.model_copy(update=options.form.model_dump(exclude_none=True))
        self.catalogue = (catalogue or builtin_catalogue()).extended(mapping.signals)
        j1939 = j1939 or J1939Options()
        self._j1939 = j1939.model_copy(update={"parameters": (*j1939.parameters, *options.parameters)})
        local, zone = holds_local_time(path, self.format), self.mapping.timezone
        self._zone = ZoneInfo(zone) if local and zone else None
        self.assumed_utc = local and not zone and options.start_ms is None
        """Whether times that name no zone were taken as UTC. Of a table it is known once there are rows."""

    def batches(self, rate_hz: float = 1.0) -> Iterator[Batch]:
        """In time order, none of them empty. A table keeps its own rows, whatever `rate_hz` is."""
        return (batch for _, batch in self.by_unit(rate_hz, mixed=False))

    def by_unit(
        self, rate_hz: float = 1.0, mixed: bool = True, progress: Callable[[int], None] = lambda rows: None
    ) -> Iterator[tuple[str, Batch]]:
        """Each with the unit that the file names for it, or "". `progress` is given the rows read so far."""
        read = self._table(mixed, progress) if self.format == TABLE else self._log(rate_hz, progress)
        shift_ms = 0 if self.options.start_ms is None else None
        for unit, batch in read:
            if shift_ms is None:
                shift_ms = (self.options.start_ms or 0) - batch.start_ms
            yield unit, batch.shifted(shift_ms) if shift_ms else batch

    def frames(self, reject: Reject) -> Iterator[Timed]:
        return can_frames(self.path, self.format, reject, self._zone, self._dated_only)

    def decoder(self, sink: Sink) -> LogDecoder:
        return LogDecoder(self._j1939, self._dbc, sink)

    def fixes(self, sink: Sink) -> Iterator[int]:
        """Writes an NMEA log's readings, and gives the time of each."""
        with open_bytes(self.path) as stream:
            for count, time_ms in enumerate(read_nmea(cast("BinaryIO", stream), sink)):
                if not count and time_ms < DATED_FROM_S * SECOND_MS and self.options.start_ms is None:
                    if self._dated_only:
                        raise InputError(f"{self.path} {NO_DATE}")
                    log.warning("%s has no date; counting from 1970-01-01", self.path)
                yield time_ms

    def _table(self, mixed: bool, progress: Callable[[int], None]) -> Iterator[tuple[str, Batch]]:
        reader = TableRecording(self.path, self.mapping, self.catalogue)
        for each in reader.batches(self.options.unit, mixed, progress):
            self.assumed_utc = reader.table.assumed_utc and self.options.start_ms is None
            yield each

    def _log(self, rate_hz: float, progress: Callable[[int], None]) -> Iterator[tuple[str, Batch]]:
        sampler = Sampler(rate_hz, self.catalogue)
        # One batch is held back, to carry what is rejected after the last row.
        held, rows = Batch.empty(), 0
        for time_ms in self.fixes(sampler) if self.format == NMEA else self._decoded(sampler):
            if sampler.waiting_rows >= BATCH_ROWS and len(taken := sampler.take(time_ms)):
                if len(held):
                    yield "", held
                held = taken
                progress(rows := rows + len(held))
        last = merge([held, sampler.finish()])
        if not len(last) and self.format == NMEA:
            raise InputError(f"{self.path}: holds NMEA sentences, but no valid fix")
        if not len(last):
            problem = (
                "no signal of the DBC" if self._dbc else "no J1939 parameter or fault that Locowatch knows"
            )
            raise InputError(f"{self.path}: holds CAN frames, but {problem}")
        yield "", last

    def _decoded(self, sampler: Sampler) -> Iterator[int]:
        frames = self.frames(sampler.reject)
        # Choose the sources first, so that the first rows do not come from whichever ECU spoke first.
        preview = list(islice(frames, _PREVIEW_FRAMES))
        scout = J1939Decoder(self._j1939, Sampler())
        for time_ms, frame in preview:
            scout.feed(frame, time_ms)
        decoder = self.decoder(sampler)
        decoder.j1939.origins.update(scout.origins)
        for time_ms, frame in chain(preview, frames):
            decoder.feed(frame, time_ms)
            yield time_ms


def read_recording(
    path: Path | str,
    options: RecordingOptions | None = None,
    *,
    catalogue: Catalogue | None = None,
    rate_hz: float = 1.0,
    j1939: J1939Options | None = None,
    start_ms: int | None = None,
) -> Iterator[Batch]:
    """One unit's batches. `start_ms` outranks that of the options."""
    options = options or RecordingOptions()
    if start_ms is not None:
        options = replace(options, start_ms=start_ms)
    return Recording(Path(path), options, catalogue, j1939).batches(rate_hz)
