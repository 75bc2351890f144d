"""A mapping: how a table with foreign column names, units and times is read."""

import codecs
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from locowatch.model.base import Id, Strict, ZoneName, one_or_many, short_for, suggestion
from locowatch.model.errors import ConfigError
from locowatch.model.signals import Catalogue, Signal, SignalName, builtin_catalogue
from locowatch.model.units import converter
from locowatch.model.yamlfile import YamlFile

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


def _known_encoding(name: str) -> str:
    try:
        b"\0\0\0\0".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {name!r}; use one such as utf-8, cp1257 or cp1251") from None
    return codecs.lookup(name).name


def _iso_time(text: str) -> str:
    try:
        datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a time like 2026-03-01T08:30:00Z") from None
    return text


class TableFormat(Strict):
    """What a table may leave open. Each is found from the content where the content settles it."""

    timezone: ZoneName | None = None
    """Of times that name none."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    sheet: str | None = None
    """A workbook's sheet, by name or by number from 1."""


class TimeColumn(Strict):
    column: str
    clock: str | None = None
    """The column with the time of day, where `column` holds only the date."""
    format: str | None = None
    """A strptime pattern, for a spelling that is not recognised."""
    unit: Literal["ms", "s", "min", "h", "d"] | None = None
    """The column counts this unit from `start`."""
    start: Annotated[str, AfterValidator(_iso_time)] | None = None
    summed: bool = False
    """Each row counts from the row before it."""

    @model_validator(mode="after")
    def _check_counting(self) -> Self:
        if (self.unit or self.start or self.summed) and not (self.unit and self.start):
            raise ValueError("a column that counts time needs both 'unit' and 'start'")
        if self.unit and (self.clock or self.format):
            raise ValueError("a column that counts time takes no 'clock' or 'format'")
        return self


class Column(Strict):
    signal: SignalName
    unit: str | None = None
    """Of the cells after `scale` and `offset`. By default the one in the heading, or else the signal's."""
    scale: float = 1.0
    offset: float = 0.0
    no_value: Annotated[tuple[float, ...], BeforeValidator(one_or_many)] = ()
    """Numbers that stand for no reading, such as -999."""


class LongForm(Strict):
    """One reading a row. The keys of `columns` are then the names in `name_column`."""

    name_column: str
    value_column: str


class TableMapping(TableFormat):
    version: Literal[1] = 1
    time: Annotated[TimeColumn, short_for("column")] | None = None
    columns: dict[str, Annotated[Column, short_for("signal")]] = Field(default_factory=dict)
    """By heading. A column that is named after a signal needs no entry."""
    codes_column: str | None = None
    """The column with the control computer's active codes."""
    unit_column: str | None = None
    """The column that names the locomotive."""
    unit_ids: dict[str, Id] = Field(default_factory=dict)
    """The unit id for each name in `unit_column` that is not one."""
    long_form: LongForm | None = None
    signals: dict[SignalName, Signal] = Field(default_factory=dict)
    """Signals that the catalogue lacks."""


def load_mapping(path: Path, catalogue: Catalogue | None = None) -> TableMapping:
    file = YamlFile(path)
    mapping = file.validate(TableMapping)
    try:
        catalogue = (catalogue or builtin_catalogue()).extended(mapping.signals)
    except ConfigError as error:
        raise file.error((), str(error)) from None
    for heading, column in mapping.columns.items():
        if column.signal not in catalogue:
            hint = suggestion(column.signal, catalogue)
            problem = f"unknown signal {column.signal!r}; declare it under 'signals', or {hint}"
            raise file.error(("columns", heading), problem)
        try:
            converter(column.unit or catalogue[column.signal].unit, catalogue[column.signal].unit)
        except ConfigError as error:
            raise file.error(("columns", heading, "unit"), str(error)) from None
    return mapping
