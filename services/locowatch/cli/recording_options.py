"""The input options that every command which reads a recording or a table shares.

@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@recording_options
def command(file: Path, recording: RecordingOptions) -> None:
    for batch in read_recording(file, recording): ...
"""

from collections.abc import Callable
from functools import wraps
from typing import Any
from zoneinfo import ZoneInfo

import click
from pydantic import ValidationError

from locowatch.cli.options import FILE
from locowatch.frames.recording import RecordingOptions, read_recording
from locowatch.model.mapping import TableFormat
from locowatch.model.times import MAX_TIME_MS, parse_iso

__all__ = ["RecordingOptions", "read_recording", "recording_options", "table_options"]

_TABLE_OPTIONS = (
    click.option("--timezone", metavar="ZONE", help="Of times that name none, such as Europe/Vilnius."),
    click.option(
        "--date-order",
        type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
        help="For dates such as 01/02/2026.",
    ),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"], case_sensitive=False),
        help="The decimal mark, for numbers such as 1,234.",
    ),
    click.option("--encoding", metavar="NAME", help="Of a table that is not Unicode, such as cp1257."),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number."),
)
_RECORDING_OPTIONS = (
    click.option("--mapping", type=FILE, help="Names a table's columns and units, or a DBC's signals."),
    click.option(
        "--parameters", multiple=True, type=FILE, help="A further J1939 parameter table. May be repeated."
    ),
    click.option("--dbc", type=FILE, help="Decode a CAN log by this DBC file too."),
    click.option("--unit", metavar="ID", help="The unit whose data this is, or whose rows to take."),
    click.option("--start", metavar="TIME", help="Move the recording so that it starts at this time."),
)


def table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command `form: TableFormat`, for `open_table`."""

    @wraps(command)
    def with_form(**given: Any) -> None:
        try:
            form = TableFormat(**{key: given.pop(key) for key in TableFormat.model_fields})
        except ValidationError as error:
            raise click.UsageError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        command(form=form, **given)

    for option in reversed(_TABLE_OPTIONS):
        option(with_form)
    return with_form


def recording_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command `recording: RecordingOptions`, for `read_recording`."""

    @wraps(command)
    def with_recording(form: TableFormat, start: str | None, **given: Any) -> None:
        start_ms = parse_iso(start, ZoneInfo(form.timezone or "UTC")) if start else None
        if start_ms is not None and not 0 <= start_ms < MAX_TIME_MS:
            raise click.UsageError("--start must lie between the years 1970 and 2200")
        own = {key: given.pop(key) for key in ("mapping", "parameters", "dbc", "unit")}
        command(recording=RecordingOptions(form=form, start_ms=start_ms, **own), **given)

    decorated = table_options(with_recording)
    for option in reversed(_RECORDING_OPTIONS):
        option(decorated)
    return decorated
