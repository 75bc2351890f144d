"""A folder for each unit, with a file for each UTC day and, until it is compacted, the day's later parts."""

import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from locowatch.model.batch import Batch, merge
from locowatch.model.times import DAY_MS, system_clock, to_datetime
from locowatch.store.history.parquet import files
from locowatch.store.history.parquet.dayfile import read_day, write_day
from locowatch.store.history.samples import is_unit

_FILE_NAME = re.compile(r"(\d{4}-\d\d-\d\d)(?:\.(\d+))?\.parquet")
_FIRST_DAY = date(1970, 1, 1).toordinal()


class Days:
    def __init__(self, folder: Path, scratch: Path) -> None:
        self._folder = folder
        self._scratch = scratch

    def units(self) -> list[str]:
        return sorted(filter(is_unit, {name.partition("~")[0] for name in files.names_in(self._folder)}))

    def paths(self, unit: str, days: range) -> dict[int, list[Path]]:
        """Each day's files, oldest first."""
        folder = self._unit_folder(unit)
        found = []
        for match in filter(None, map(_FILE_NAME.fullmatch, files.names_in(folder))):
            if (day := date.fromisoformat(match[1]).toordinal() - _FIRST_DAY) in days:
                found.append((day, int(match[2] or 0), match[0]))
        by_day: dict[int, list[Path]] = {}
        for day, _, name in sorted(found):
            by_day.setdefault(day, []).append(folder / name)
        return by_day

    def of_day(self, unit: str, day: int) -> list[Path]:
        return self.paths(unit, range(day, day + 1)).get(day, [])

    def add(self, unit: str, day: int, batch: Batch) -> int:
        """Returns how many files the day has now."""
        name = to_datetime(day * DAY_MS).date().isoformat()
        if earlier := self.of_day(unit, day):
            # The clock keeps a deleted part's name from coming back while a reader still has it in mind.
            name += f".{max(system_clock(), int(earlier[-1].stem.partition('.')[2] or 0) + 1)}"
        self._write(self._unit_folder(unit) / f"{name}.parquet", unit, batch)
        return len(earlier) + 1

    def adopt(self, unit: str, day: int, source: Path) -> None:
        """Copies in the file of a day that has none yet."""
        name = to_datetime(day * DAY_MS).date().isoformat()
        with files.replacing(self._unit_folder(unit) / f"{name}.parquet", self._scratch) as sink:
            sink.write(source.read_bytes())

    def compact(self, unit: str, paths: Sequence[Path]) -> None:
        """`paths` are the newest files of one day."""
        self._write(paths[0], unit, merge([read_day(path, None) for path in paths]))
        files.delete_in_order(paths[1:])

    def _write(self, path: Path, unit: str, batch: Batch) -> None:
        with files.replacing(path, self._scratch) as sink:
            write_day(sink, unit, batch)

    def _unit_folder(self, unit: str) -> Path:
        # Ids may differ only in case, and on some file systems names may not.
        capitals = sum(letter.isupper() << place for place, letter in enumerate(unit))
        return self._folder / f"{unit}~{capitals:x}"
