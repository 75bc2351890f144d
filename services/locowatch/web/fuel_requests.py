"""What the fuel routes and pages share: the choice of units and period, comparisons and uploads."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import Depends, Form, Query, UploadFile
from pydantic import ValidationError

from locowatch.frames.table import TableFormat, Upload
from locowatch.model.errors import InputError
from locowatch.model.mapping import DateOrder, DecimalMark
from locowatch.reports.fuel.account import MeasureName
from locowatch.reports.fuel.comparison import Comparison, before_side, compare
from locowatch.reports.fuel.importing import Imported, import_records
from locowatch.reports.fuel.scope import Scope, choose
from locowatch.store.fuel_records import Kind
from locowatch.web.auth import Principal
from locowatch.web.backend import Backend
from locowatch.web.dependencies import System
from locowatch.web.reporting import ClassName, Name, UnitNames

_Period = Annotated[
    str, Query(max_length=40, description="2026, 2026-03, 2026-W10, 2026-03-05, or two with `..` between.")
]
_Field = Annotated[str, Form(max_length=120)]


def _scope(
    backend: System,
    period: _Period = "",
    unit: UnitNames = "",
    class_name: ClassName = "",
    depot: Name = "",
) -> Scope:
    return choose(backend.site(), backend.clock(), period, unit, class_name, depot)


Chosen = Annotated[Scope, Depends(_scope)]


@dataclass
class _Against:
    before: _Period = ""
    before_unit: UnitNames = ""
    before_class: Name = ""
    before_depot: Name = ""
    baseline: Annotated[float | None, Query(description="A stated figure, in the measure's unit.")] = None
    measure: MeasureName | Literal[""] = ""

    @property
    def sides(self) -> tuple[str, str, str, str]:
        return self.before, self.before_unit, self.before_class, self.before_depot

    def compare(self, backend: Backend, after: Scope) -> Comparison:
        with backend.ledger.read() as tx:
            return compare(tx, before_side(after, self.baseline, *self.sides), after, self.measure or None)


Against = Annotated[_Against, Depends()]


@dataclass
class _Sent:
    file: UploadFile
    timezone: _Field = ""
    date_order: Annotated[DateOrder | Literal[""], Form()] = ""
    decimal: Annotated[DecimalMark | Literal[""], Form()] = ""
    encoding: _Field = ""
    sheet: _Field = ""

    def take_in(self, backend: Backend, kind: Kind, who: Principal) -> Imported:
        try:
            form = TableFormat(**{key: getattr(self, key) or None for key in TableFormat.model_fields})
        except ValidationError as error:
            raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        upload = Upload(self.file.filename or "upload", self.file.file.read())
        return import_records(backend.ledger, backend.site(), kind, upload, form, who.name, backend.clock())


Sent = Annotated[_Sent, Depends()]
