"""History as one Parquet file for each unit and day, whichever back end it comes from or goes to."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from locowatch.model.batch import Batch, merge
from locowatch.model.errors import InputError
from locowatch.model.fleet import Fleet
from locowatch.model.times import DAY_MS, HOUR_MS, to_datetime, to_ms
from locowatch.store.backup.archive import HISTORY_FILE, Archive, ArchiveWriter
from locowatch.store.history.base import History, UnitSamples
from locowatch.store.history.parquet.dayfile import read_day, write_day
from locowatch.store.history.parquet.files import DamagedFileError
from locowatch.store.history.parquet.history import ParquetHistory
from locowatch.store.history.samples import without_blanks


def pack_unit(
    archive: ArchiveWriter, history: History, unit: str, known: Sequence[range], scratch: Path
) -> list[str]:
    """The samples at `known` times. Returns a line for each day that a damaged file keeps out."""
    problems = []
    for day, whole in _days(history, unit):
        start_ms, stop_ms = day * DAY_MS, (day + 1) * DAY_MS
        date = to_datetime(start_ms).date()
        try:
            if whole and any(start_ms in times and stop_ms - 1 in times for times in known):
                _copy_checked(whole, scratch)
            elif len(batch := _read(history, unit, start_ms, stop_ms, known)):
                with scratch.open("wb") as sink:
                    write_day(sink, unit, batch)
            else:
                continue
        except DamagedFileError as error:
            problems.append(f"{unit} on {date}: {error}")
            continue
        except FileNotFoundError:
            # The day has expired meanwhile.
            continue
        with scratch.open("rb") as source:
            archive.add(f"history/{unit}/{date}.parquet", source)
    return problems


def unpack_history(
    archive: Archive, history: History, fleet: Fleet, scratch: Path, progress: Callable[[str], None]
) -> list[str]:
    """A Parquet history must be empty. Returns a line for each day of which samples were refused."""
    problems = []
    for name, source in archive.members():
        if not (match := HISTORY_FILE.fullmatch(name)):
            continue
        unit_id, date = match.groups()
        progress(f"history of {unit_id}")
        with scratch.open("wb") as sink:
            shutil.copyfileobj(source, sink)
        if isinstance(history, ParquetHistory):
            history.adopt(unit_id, _day_number(archive, date), scratch)
            continue
        unit = fleet.units.get(unit_id)
        tags = (unit.profile.id, unit.depot.id) if unit else ("unknown", "unknown")
        if refusals := history.write([UnitSamples(unit_id, *tags, read_day(scratch, None))]):
            problems.append(f"{unit_id} on {date}: {len(refusals):,} rows refused: {refusals[0].reason}")
    return problems


def _days(history: History, unit: str) -> Iterator[tuple[int, Path | None]]:
    if isinstance(history, ParquetHistory):
        yield from sorted(history.days_of(unit).items())
        return
    day = -1
    while (time_ms := history.first_time(unit, (day + 1) * DAY_MS)) is not None:
        day = time_ms // DAY_MS
        yield day, None


def _copy_checked(source: Path, copy: Path) -> None:
    shutil.copyfile(source, copy)
    read_day(source, None)


def _read(history: History, unit: str, start_ms: int, stop_ms: int, known: Sequence[range]) -> Batch:
    # InfluxDB answers in JSON, which takes many times the memory of the samples.
    step_ms = DAY_MS if isinstance(history, ParquetHistory) else 2 * HOUR_MS
    parts = []
    for times in known:
        last_ms = min(stop_ms, times.stop)
        for from_ms in range(max(start_ms, times.start), last_ms, step_ms):
            parts.append(history.read(unit, from_ms, min(from_ms + step_ms, last_ms)))
    return without_blanks(merge([part for part in parts if len(part)]))


def _day_number(archive: Archive, date: str) -> int:
    try:
        return to_ms(datetime.fromisoformat(date), UTC) // DAY_MS
    except ValueError:
        raise InputError(f"{archive.path} is damaged: {date} is no date") from None
