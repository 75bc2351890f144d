"""A fuel report as a file."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from locowatch.reports.fuel.scope import Scope
from locowatch.reports.spreadsheets import CSV_TYPE, XLSX_TYPE, Sheet, to_csv, to_xlsx

FileFormat = Literal["csv", "xlsx"]


class File(NamedTuple):
    name: str
    media_type: str
    content: bytes


def as_file(topic: str, scope: Scope, sheets: Sequence[Sheet], form: FileFormat) -> File:
    """A CSV file holds the first sheet."""
    name = f"fuel-{topic}-{str(scope.period).replace('..', '-to-')}.{form}"
    return (
        File(name, CSV_TYPE, to_csv(sheets[0])) if form == "csv" else File(name, XLSX_TYPE, to_xlsx(sheets))
    )
