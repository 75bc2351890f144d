"""What the commands that make a report share: their options, and how a report leaves."""

import textwrap
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import Any

import click
from pydantic import TypeAdapter

from locowatch.cli.options import FILE, json_option
from locowatch.cli.text_table import table_lines
from locowatch.model.errors import InputError
from locowatch.reports.spreadsheets import Cell, Sheet, to_file

Command = Callable[..., None]


@dataclass(frozen=True)
class Outlet:
    as_json: bool
    path: Path | None

    def __post_init__(self) -> None:
        if self.path and self.path.suffix.lower() not in (".csv", ".xlsx"):
            raise click.BadParameter("name a .csv or .xlsx file", param_hint="--output")

    @property
    def prints_tables(self) -> bool:
        return not (self.as_json or self.path)

    @property
    def xlsx(self) -> bool:
        return self.path is not None and self.path.suffix.lower() == ".xlsx"

    def send(self, report: object, sheets: Sequence[Sheet], shown: Collection[str] | None = None) -> None:
        """A CSV file takes the first sheet. `shown` narrows the terminal's table to these headings."""
        if self.as_json:
            click.echo(TypeAdapter(type(report)).dump_json(report, indent=2))
        if self.path and sheets:
            try:
                self.path.write_bytes(to_file(sheets, "xlsx" if self.xlsx else "csv"))
            except OSError as error:
                raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None
            click.echo(f"Wrote {self.path}", err=True)
        if self.prints_tables and sheets:
            click.echo("\n\n".join("\n".join(_lines(sheet, shown)).rstrip() for sheet in sheets))


def outlet_options(command: Command) -> Command:
    """Gives the command `outlet`."""

    @json_option
    @click.option("-o", "--output", type=FILE, help="Write a .csv or .xlsx file.")
    @wraps(command)
    def with_outlet(as_json: bool, output: Path | None, **given: Any) -> None:
        command(outlet=Outlet(as_json, output), **given)

    return with_outlet


def unit_options(command: Command) -> Command:
    """Gives the command `unit`, `class_name` and `depot`, as typed."""
    command = click.option("--depot", default="", help="Only this depot.")(command)
    command = click.option("--class", "class_name", default="", help="Only this class.")(command)
    return click.option("--unit", default="", help="Unit ids or group names, with commas between.")(command)


def _text(cell: Cell, decimals: int | None) -> str:
    if isinstance(cell, int | float):
        return f"{cell:z,.{decimals or 0}f}"
    return f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, datetime) else str(cell or "")


def _lines(sheet: Sheet, shown: Collection[str] | None) -> Iterator[str]:
    yield from (click.style(sheet.title, bold=True), "")
    rows = [*sheet.rows, *([sheet.total] if sheet.total else ())]
    columns: list[list[str]] = []
    numeric = []
    for index, column in enumerate(sheet.columns):
        cells = [_text(row[index], column.decimals) for row in rows]
        if any(cells) and (shown is None or column.heading in shown):
            if column.decimals is not None:
                numeric.append(len(columns))
            columns.append([cell or "–" for cell in (column.heading, *cells)])
    yield from table_lines(list(zip(*columns, strict=True)), numeric) or ["Nothing to list."]
    yield ""
    yield from (textwrap.fill(note, 110, subsequent_indent="  ") for note in sheet.notes)
