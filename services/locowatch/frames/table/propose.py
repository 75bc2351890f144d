"""Drafts a mapping from a table's header and first rows."""

import json
from difflib import get_close_matches

from locowatch.frames.table.dates import date_readings
from locowatch.frames.table.headings import split_heading
from locowatch.frames.table.layout import find_codes, find_time, find_unit, open_recording, recognise_all
from locowatch.frames.text import Source
from locowatch.model.mapping import TableFormat, TableMapping, TimeColumn
from locowatch.model.signals import Catalogue


def propose_mapping(source: Source, mapping: TableMapping, catalogue: Catalogue) -> str:
    """YAML in which only what the headings make plain is in force, and each guess is commented out."""
    table = open_recording(source, mapping, catalogue)
    rows = next(iter(table), None)
    examples = [
        next(filter(None, rows.text(each)), "") if rows else "" for each in range(len(table.headings))
    ]
    dated = [heading for heading, cell in zip(table.headings, examples, strict=True) if date_readings(cell)]
    time = find_time(table) or (TimeColumn(column=dated[0]) if dated else None)
    lines = ["# A draft. Check each line, and complete those that are commented out.", "version: 1"]
    if time:
        clock = f", clock: {_quoted(time.clock)}" if time.clock else ""
        lines.append(f"time: {{column: {_quoted(time.column)}{clock}}}")
    else:
        lines.append("# time: {column: HEADING}")
    given = mapping.model_dump(include=set(TableFormat.model_fields), exclude_none=True)
    lines += [f"{key}: {_quoted(value)}" for key, value in given.items()]
    if not mapping.timezone:
        lines.append("# timezone: Europe/Vilnius  # of times that name none; otherwise they are UTC")
    if time and not mapping.date_order:
        orders = date_readings(examples[table.require(time.column)])
        if len(orders) > 1 and "" not in orders:
            lines.append(f"# date_order: {' or '.join(orders)}")
    taken = {table.require(name) for name in (time.column, time.clock) if name} if time else set()
    for key, index in (("unit_column", find_unit(table)), ("codes_column", find_codes(table))):
        if index is not None:
            lines.append(f"{key}: {_quoted(table.headings[index])}")
            taken.add(index)
    free = [index for index, heading in enumerate(table.headings) if heading and index not in taken]
    recognised = recognise_all(table, free, catalogue)
    lines.append("columns:")
    for index in free:
        heading = table.headings[index]
        if column := recognised.get(index):
            unit = f", unit: {_quoted(column.unit)}" if column.unit else ""
            lines.append(f"  {_quoted(heading)}: {{signal: {column.signal}{unit}}}")
        else:
            entry = _guess(heading, table.unit(index), catalogue)
            lines.append(f"  # {_quoted(heading)}: {entry}  # such as {_quoted(examples[index][:24])}")
    lines += [
        "# Declare each signal that the catalogue lacks:",
        "# signals:",
        "#   brake_pipe_kpa: {label: Brake pipe pressure, unit: kPa, min: 0, max: 1000, resolution: 1}",
    ]
    return "\n".join(lines)


def _guess(heading: str, unit: str, catalogue: Catalogue) -> str:
    labels = {signal.label.lower(): name for name, signal in catalogue.items()}
    close = get_close_matches(split_heading(heading)[0].lower().replace("_", " "), labels, n=1, cutoff=0.7)
    return f"{{signal: {labels[close[0]] if close else 'NAME'}, unit: {_quoted(unit) if unit else 'UNIT'}}}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())
