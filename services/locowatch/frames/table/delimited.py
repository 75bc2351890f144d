"""Lines of CSV or TSV to rows of cells."""

import csv
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

SEPARATORS = ",;\t|"
# A quoted cell may hold line breaks. One that does not close within this many lines is a stray quote.
MAX_CELL_LINES = 20

Row = tuple[int, list[str]]
"""Its line number, and its cells."""


class CutRow(list[str]):
    """The last row of a file that ends without a line end, and so may have been cut short."""


def split_lines(lines: Iterable[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    ahead: deque[tuple[int, str]] = deque()
    while item := (ahead.popleft() if ahead else next(numbered, None)):
        number, line = item
        if '"' not in line:
            cells = line.rstrip("\n").split(separator)
        elif (closed := _split_quoted(line, separator)) is not None:
            cells = closed
        else:
            ahead.extend(islice(numbered, MAX_CELL_LINES - len(ahead)))
            cells = _continued(line, ahead, separator)
        yield number, cells if line.endswith("\n") else CutRow(cells)


def _split_quoted(text: str, separator: str, strict: bool = False) -> list[str] | None:
    """None while a quote is open."""
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=strict))
    except csv.Error:
        return None
    return None if not strict and cells and cells[-1].endswith("\n") and text.count('"') % 2 else cells


def _continued(line: str, ahead: deque[tuple[int, str]], separator: str) -> list[str]:
    text = line
    for count, (_, following) in enumerate(ahead, 1):
        text += following
        if '"' in following and (cells := _split_quoted(text, separator, strict=True)) is not None:
            for _ in range(count):
                ahead.popleft()
            return cells
    return line.rstrip("\n").split(separator)
