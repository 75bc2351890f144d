"""Reads a line profile as people save it."""

import numpy as np

from locowatch.frames.table import Table, TableFormat, Upload, open_table
from locowatch.frames.table.headings import split_heading
from locowatch.frames.text import Source
from locowatch.model.batch import Values
from locowatch.model.errors import InputError
from locowatch.traction.line import Line

MAX_ROWS = 100_000

_LENGTH = ("length", "section length")
_GRADIENT = ("gradient", "grade", "slope")
_POSITION = ("position", "km", "chainage", "distance", "from", "start")
_END = ("to", "end")
_HEIGHT = ("height", "elevation", "altitude")
_RADIUS = ("radius", "curve radius")
_STEEPEST_PERMILLE = 100
_TIGHTEST_M = 30
_FURTHEST_M = 20_000_000

# For each column, its possible headings and its unit.
_Wanted = dict[str, tuple[tuple[str, ...], str]]


def pasted_line(text: str | None) -> Line | None:
    if not (text and text.strip()):
        return None
    return read_line(Upload("the line profile", text.encode(errors="replace")))


def read_line(source: Source, form: TableFormat | None = None) -> Line:
    """Without a unit in the heading, positions are in km, gradients in ‰ and the rest in metres."""
    table = open_table(source, (*_LENGTH, *_GRADIENT, *_POSITION, *_END, *_HEIGHT, *_RADIUS), form)
    wanted: _Wanted = {"radius": (_RADIUS, "m")} if table.find(*_RADIUS) is not None else {}
    if table.find(*_GRADIENT) is None and table.find(*_HEIGHT) is not None:
        wanted |= {"position": (_POSITION, "km"), "height": (_HEIGHT, "m")}
    elif table.find(*_LENGTH) is None and table.find(*_END) is not None:
        wanted |= {"position": (_POSITION, "km"), "end": (_END, "km"), "gradient": (_GRADIENT, "‰")}
    else:
        wanted |= {"length": (_LENGTH, "m"), "gradient": (_GRADIENT, "‰")}
    numbers, columns = _columns(table, wanted)

    def check(sound: object, problem: str) -> None:
        if len(bad := np.flatnonzero(np.logical_not(np.asarray(sound)))):
            raise InputError(f"{table.where(numbers[bad[0]])}: {problem}")

    for name, values in columns.items():
        if name != "radius":
            check(~np.isnan(values), f"the {name} is missing")
            check(
                np.abs(values) <= _FURTHEST_M / (1000 if name in ("position", "end") else 1),
                f"the {name} is too large",
            )
    radii = np.abs(np.nan_to_num(columns.get("radius", np.zeros(len(numbers)))))
    check((radii == 0) | (radii >= _TIGHTEST_M), f"a radius is at least {_TIGHTEST_M} m, or blank")
    position = 1000 * columns.get("position", np.zeros(1))
    if "height" in columns:
        # Each point ends the section that the point before it begins.
        numbers, radii, lengths = numbers[1:], radii[:-1], np.diff(position)
    elif "end" in columns:
        lengths = 1000 * columns["end"] - position
        check(
            np.abs(position - np.append(position[0], 1000 * columns["end"][:-1])) < 1,
            "a section must begin where the last ended",
        )
    else:
        lengths = columns["length"]
    if not numbers:
        raise InputError(f"{source}: heights need at least two points")
    check(lengths >= 0.01, "a section needs a length; positions must rise")
    gradients = 1000 * np.diff(columns["height"]) / lengths if "height" in columns else columns["gradient"]
    check(np.abs(gradients) <= _STEEPEST_PERMILLE, f"is steeper than {_STEEPEST_PERMILLE} ‰; check the units")
    return Line(lengths, gradients, np.where(radii == 0, np.inf, radii), float(position[0]))


def _columns(table: Table, wanted: _Wanted) -> tuple[list[int], dict[str, Values]]:
    """With each row's line in the file. A row that cannot be read fails all, as it may be the steepest."""
    places = {name: table.require(*headings) for name, (headings, _) in wanted.items()}
    for place in places.values():
        if (named := split_heading(table.headings[place])[1]) and not table.unit(place):
            raise InputError(f"{table.source}: unknown unit {named[:30]!r}; use m, km, ‰ or %")
    numbers: list[int] = []
    parts: dict[str, list[Values]] = {name: [] for name in wanted}
    for rows in table:
        for name, (_, unit) in wanted.items():
            parts[name].append(rows.numbers(places[name], unit))
        if problems := [*rows.misshapen, *rows.problems.values()]:
            raise InputError(problems[0])
        numbers += rows.lines
        if len(numbers) > MAX_ROWS:
            raise InputError(f"{table.source}: a line profile has at most {MAX_ROWS:,} rows")
    if not numbers:
        raise InputError(f"{table.source}: has no rows under its headings")
    return numbers, {name: np.concatenate(each) for name, each in parts.items()}
