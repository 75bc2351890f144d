"""What the routes of all reports share: the parameters that choose units, and downloads."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from fastapi import Query, Response

from locowatch.reports.spreadsheets import MEDIA_TYPES, FileFormat, Sheet, to_file
from locowatch.web.auth import VIEWER

UnitNames = Annotated[
    str, Query(max_length=4000, description="Unit ids or group names, with commas between.")
]
ClassName = Annotated[str, Query(alias="class", max_length=120)]
Name = Annotated[str, Query(max_length=120)]
Format = Annotated[Literal["json", "csv", "xlsx"], Query(alias="format")]

# The options of a route that gives JSON or a file.
REPORT_ROUTE: dict[str, Any] = {
    "dependencies": [VIEWER],
    "responses": {200: {"content": {"text/csv": {}, MEDIA_TYPES["xlsx"]: {}}}},
}


def download(stem: str, form: FileFormat, sheets: Sequence[Sheet]) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{stem}.{form}"'}
    return Response(to_file(sheets, form), 200, headers, MEDIA_TYPES[form])
