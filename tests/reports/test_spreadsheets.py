import csv
import io
from datetime import date, datetime
from zoneinfo import ZoneInfo

import openpyxl

from locowatch.reports.spreadsheets import Column, Sheet, to_csv, to_xlsx

TEXTS = ["=1+1", "+370 5", "-x", "@home", " =A1", "{=A1}", "http://example.org", "007", 'a,"b"\nč']
NOON = datetime(2026, 7, 1, 12, tzinfo=ZoneInfo("Europe/Vilnius"))
FIGURES = Sheet(
    "a/b: [c]",
    [Column("When"), Column("Litres", 1)],
    [[NOON, -1.25], [date(2026, 7, 2), None], [None, float("nan")]],
    total=["Total", 1000.0],
)


def test_text_stays_text():
    sheet = Sheet("Names", [Column("=Name")], [[text] for text in TEXTS], title="=Title", notes=["=Note"])
    page = openpyxl.load_workbook(io.BytesIO(to_xlsx([sheet]))).active
    cells = [cell for cell in page["A"] if cell.value]
    assert [cell.value for cell in cells] == ["=Title", "=Name", *TEXTS, "=Note"]
    assert {cell.data_type for cell in cells} == {"s"}
    lines = [row[0] for row in csv.reader(io.StringIO(to_csv(sheet).decode("utf-8-sig")))]
    assert lines == ["'=Name", *(f"'{text}" for text in TEXTS[:5]), *TEXTS[5:]]


def test_numbers_and_times_keep_their_kind():
    book = openpyxl.load_workbook(io.BytesIO(to_xlsx([FIGURES, FIGURES])))
    assert len(book.sheetnames) == 2
    assert list(book.active.values)[1:] == [
        (datetime.fromisoformat("2026-07-01T12:00"), -1.25),
        (datetime.fromisoformat("2026-07-02"), None),
        (None, None),
        ("Total", 1000),
    ]
    assert book.active["B2"].number_format == "#,##0.0"
    assert to_csv(FIGURES).decode("utf-8-sig").splitlines()[1:] == [
        "2026-07-01 12:00:00+03:00,-1.25",
        "2026-07-02,",
        ",",
        "Total,1000",
    ]
