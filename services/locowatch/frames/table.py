"""The plain table: a `time` column in ISO 8601, signal columns, and perhaps `error_codes`."""

import csv
import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from difflib import get_close_matches
from itertools import islice
from math import inf, nan
from pathlib import Path

import numpy as np

from locowatch.frames.sampler import REPEAT_CODES_MS
from locowatch.model.batch import CONTROL_SOURCE, ActiveCode, Batch, CodeReport, Values, merge
from locowatch.model.errors import InputError
from locowatch.model.signals import Catalogue
from locowatch.model.times import MAX_TIME_MS, to_ms
from locowatch.model.validation import validate

log = logging.getLogger(__name__)

# The header may stand below a title.
HEADER_LINES = 20
CHUNK_ROWS = 2_000

_TIME = "time"
_CODES = "error_codes"
_SEPARATORS = ",;\t|"


def is_table(lines: Sequence[str]) -> bool:
    return any(_header(line) for line in lines)


def read_table(path: Path, lines: Iterator[str], catalogue: Catalogue) -> Iterator[Batch]:
    """Rows may be out of order by up to `CHUNK_ROWS`."""
    lines = (line for line in lines if line.strip())
    parser = _Parser(path, *next(filter(None, map(_header, lines))), catalogue)
    held = Batch.empty()
    done_ms = -1
    while chunk := list(islice(lines, CHUNK_ROWS)):
        fresh = parser.parse(chunk)
        if late := int(np.searchsorted(fresh.time_ms, done_ms, side="right")):
            if late > CHUNK_ROWS // 2:
                raise InputError(f"{path}: the rows are not in time order; sort them by time, oldest first")
            parser.rejected["row far out of time order"] += late
            fresh = fresh.rows(late, len(fresh))
        joined = merge([held, fresh]) if len(held) else fresh
        parser.rejected["row repeats a time"] += len(held) + len(fresh) - len(joined)
        ready = max(0, len(joined) - CHUNK_ROWS)
        held = joined.rows(ready, len(joined))
        if ready:
            done_ms = int(joined.time_ms[ready - 1])
            yield parser.finish(joined.rows(0, ready))
    if not len(held):
        raise InputError(f"{path}: {parser.first_problem or 'the table has no rows'}")
    if parser.first_problem:
        log.warning("%s: some rows were skipped; the first: %s", path, parser.first_problem)
    yield parser.finish(held)


def _split(line: str, separator: str) -> list[str]:
    """Line by line, so that a stray quote spoils only its own row."""
    line = line.rstrip("\n")
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _header(line: str) -> tuple[list[str], str] | None:
    for separator in _SEPARATORS:
        names = [cell.strip().lower() for cell in _split(line, separator)]
        if _TIME in names and len(names) > 1:
            return names, separator
    return None


class _Parser:
    def __init__(self, path: Path, header: list[str], separator: str, catalogue: Catalogue) -> None:
        self.rejected: Counter[str] = Counter()
        self.first_problem = ""
        self._path = path
        self._warned: set[str] = set()
        self._separator = separator
        self._width = len(header)
        self._catalogue = catalogue
        self._time_column = header.index(_TIME)
        self._codes_column = header.index(_CODES) if _CODES in header else None
        self._signals = {name: column for column, name in enumerate(header) if name in catalogue}
        known = {_TIME, _CODES, *self._signals}
        if repeated := [name for name in known if header.count(name) > 1]:
            raise InputError(f"{path}: the column {min(repeated)!r} stands twice; keep one")
        unknown = ", ".join(self._describe(name) for name in header[:100] if name and name not in known)
        if not self._signals and self._codes_column is None:
            raise InputError(
                f"{path}: no column is a known signal, such as engine_speed_rpm; found {unknown}"
            )
        if unknown:
            log.warning("%s: skipping columns that are not known signals: %s", path, unknown)

    def parse(self, lines: list[str]) -> Batch:
        """Raw rows in time order, each with a report where the table has codes."""
        rows: dict[int, list[str]] = {}
        for line in lines:
            if (timed := self._row(line)) is None:
                continue
            time_ms, cells = timed
            if earlier := rows.get(time_ms):
                self.rejected["row repeats a time"] += 1
                cells = [new if new.strip() else old for old, new in zip(earlier, cells, strict=True)]
            rows[time_ms] = cells
        if not rows:
            return Batch.empty()
        times = sorted(rows)
        columns = list(zip(*(rows[time_ms] for time_ms in times), strict=True))
        reports = []
        if self._codes_column is not None:
            texts = columns[self._codes_column]
            codes = {text: _codes(text) for text in set(texts)}
            reports = [
                CodeReport(at, CONTROL_SOURCE, codes[text]) for at, text in zip(times, texts, strict=True)
            ]
        values = {name: self._numbers(name, columns[column]) for name, column in self._signals.items()}
        return Batch.from_columns(times, values, reports)

    def finish(self, raw: Batch) -> Batch:
        kept: list[CodeReport] = []
        for each in raw.reports:
            if not kept or each.codes != kept[-1].codes or each.time_ms - kept[-1].time_ms >= REPEAT_CODES_MS:
                kept.append(each)
        rejected, self.rejected = dict(+self.rejected), Counter()
        return validate(Batch(raw.time_ms, raw.names, raw.values, tuple(kept), rejected), self._catalogue)

    def _row(self, line: str) -> tuple[int, list[str]] | None:
        cells = _split(line, self._separator)
        if len(cells) != self._width:
            # Some programs leave out empty cells at the end, but a last line without its end was cut.
            cut = len(cells) < self._width and not line.endswith("\n")
            if cut or any(cell.strip() for cell in cells[self._width :]):
                self._skip("row with the wrong number of cells", line, f"does not have {self._width} cells")
                return None
            cells = (cells + [""] * self._width)[: self._width]
        text = cells[self._time_column].strip()
        try:
            time_ms = to_ms(datetime.fromisoformat(text))
        except ValueError:
            time_ms = -1
        if 0 <= time_ms < MAX_TIME_MS:
            return time_ms, cells
        if any(cell.strip() for cell in cells):
            self._skip("row without a valid time", text, "is not an ISO 8601 time like 2026-03-01T08:30:00Z")
        return None

    def _skip(self, reason: str, text: str, problem: str) -> None:
        self.rejected[reason] += 1
        self.first_problem = self.first_problem or f"{text.strip()[:60]!r} {problem}"

    def _numbers(self, name: str, cells: Sequence[str]) -> Values:
        try:
            values = np.array([cell or "nan" for cell in cells], dtype=float)
        except ValueError:
            values = np.array([self._number(cell) for cell in cells])
        junk = np.isinf(values)
        self.rejected[f"{name}: not a number"] += int(np.count_nonzero(junk))
        if junk.any() and name not in self._warned:
            self._warned.add(name)
            example = cells[int(junk.argmax())][:40]
            log.warning("%s: %s: skipping cells that are not numbers, such as %r", self._path, name, example)
        values[junk] = nan
        return values

    def _number(self, cell: str) -> float:
        """Infinite for junk. Only semicolons prove that a comma is the decimal mark."""
        text = cell.strip().replace("−", "-")
        try:
            return float(text.replace(",", ".") if self._separator == ";" else text) if text else nan
        except ValueError:
            return inf

    def _describe(self, name: str) -> str:
        close = get_close_matches(name, self._catalogue, n=1, cutoff=0.75)
        return f"{name[:64]!r} (did you mean {close[0]!r}?)" if close else repr(name[:64])


def _codes(text: str) -> tuple[ActiveCode, ...]:
    # A spreadsheet or a data frame writes a lone 846 as 846.0, and 0 or NaN for none.
    words = {word.removesuffix(".0") for word in text.replace(",", " ").replace(";", " ").split()}
    return tuple(ActiveCode(word[:32]) for word in sorted(words) if word.lower() not in ("0", "nan", "-"))
