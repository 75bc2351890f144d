"""Cells to numbers, with either decimal mark, thousands separators and units typed beside them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from math import inf, nan

import numpy as np

from locowatch.model.batch import Values
from locowatch.model.errors import ConfigError
from locowatch.model.units import converter

JUNK = inf

_WORDS = dict.fromkeys(("", "-", "--", "—", "nan", "na", "n/a", "#n/a", "null", "none"), nan)
_WORDS |= {"true": 1.0, "false": 0.0}
_CELL = re.compile(r"([-+]?[.,]?\d(?:[\d.,' ]*\d)?[.,]?(?:[eE][-+]?\d+)?) ?(\D.*)?")
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+)(?:\{mark}\d*)?(?:[eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\ufeff": None})


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    marks = set()
    for cell in {cell for cell in cells if "." in cell or "," in cell}:
        digits, _ = _split(_clean(cell))
        if digits and len(fitting := [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]) == 1:
            marks.add(fitting[0])
    return marks


def parse_numbers(cells: Sequence[str], mark: str | None, settle: Callable[[str], str], unit: str) -> Values:
    """NaN for an empty cell and `JUNK` for text. `settle` gives the decimal mark of a cell like 1,234."""
    joined = "\n".join(cells)
    plain: Sequence[str] = ()
    if "_" in joined:
        pass  # Python would read 1_2 as 12.
    elif "," not in joined and (mark == "." or "." not in joined):
        plain = cells
    elif mark == "," and "." not in joined:
        plain = joined.replace(",", ".").split("\n")
    if len(plain) == len(cells):
        try:
            return np.array([cell or "nan" for cell in plain] if "" in plain else plain, dtype=float)
        except ValueError:
            pass
    values = {cell: _parse(cell, settle, unit) for cell in dict.fromkeys(cells)}
    return np.array([values[cell] for cell in cells], dtype=float)


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell[:100]).translate(_SIGNS).strip().removeprefix("'")


def _split(text: str) -> tuple[str, str]:
    found = _CELL.fullmatch(text)
    if not found:
        return "", ""
    digits = found[1]
    if _SPACED.fullmatch(digits):
        digits = digits.replace(" ", "").replace("'", "")
    return digits, found[2] or ""


def _parse(cell: str, settle: Callable[[str], str], unit: str) -> float:
    text = _clean(cell)
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    digits, typed_unit = _split(text)
    try:
        scale, offset = converter(typed_unit, unit) if typed_unit else (1.0, 0.0)
    except ConfigError:
        return JUNK
    for mark in settle(cell) if _AMBIGUOUS.fullmatch(digits) else ".,":
        if digits and _FORMS[mark].fullmatch(digits):
            return float(digits.replace("," if mark == "." else ".", "").replace(",", ".")) * scale + offset
    return JUNK
