import csv
import gzip
import io
from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from locowatch.frames.table import TableFormat, Upload, open_table, reader, sorting
from locowatch.frames.table.delimited import split_lines
from locowatch.model.errors import InputError
from locowatch.model.times import format_iso, parse_iso, to_datetime


def table_of(content, headings=("when", "value"), **form):
    content = content.encode() if isinstance(content, str) else content
    return open_table(Upload("upload", content), headings, TableFormat(**form))


def times(*cells, **form):
    table = table_of("date\tvalue\n" + "".join(f"{cell}\t1\n" for cell in cells), ["date"], **form)
    return [format_iso(each) if each >= 0 else None for rows in table for each in rows.times(0).tolist()]


def numbers(*cells, unit="", **form):
    table = table_of("when;value\n" + "".join(f"1;{cell}\n" for cell in cells), **form)
    return [None if each != each else each for rows in table for each in rows.numbers(1, unit).tolist()]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-13T20:30:00Z",
        "2026-03-13 22:30:00 +02:00",
        "2026-03-13 22:30 UTC+2",
        "2026-03-13 22:30:00 EET",
        "2026/03/13 20:30",
        "2026.03.13 20.30.00",
        "13.03.2026 20:30:00,000",
        "13.03.26 20:30",
        "13/03/2026 20:30",
        "3/13/2026 8:30:00\u202fPM",
        "3/13/26 8:30 pm",
        "20:30 13-03-2026",
        "13-Mar-26 20:30",
        "March 13th, 2026, 8:30 p.m.",
        "Fri Mar 13 20:30:00 2026",
        "Fri, 13 Mar 2026 15:30:00 -0500",
        "2026 m. kovo 13 d. 20:30",
        "13 марта 2026 г. 20:30",
        "20260313203000",
        "20260313T203000Z",
        "1773433800",
        "1773433800000",
        "1773433800000000000",
        "46094.8541666667",
        "46094,85417",
    ],
)
def test_spellings_of_a_time(cell):
    assert times(cell) == ["2026-03-13T20:30:00Z"]


@pytest.mark.parametrize(
    "cell", ["soon", "20:30", "2026-02-30 10:00:00", "1.77343E+09", "17", "13.3.2026 25:00"]
)
def test_what_is_no_time_is_absent(cell):
    assert times(cell) == [None]


def test_a_later_row_settles_day_and_month():
    assert times(*["01/02/2026"] * 2500, "13/02/2026")[0] == "2026-02-01T00:00:00Z"
    assert times("01/02/2026", "02/13/2026")[0] == "2026-01-02T00:00:00Z"
    assert times("01/02/2026", date_order="mdy") == ["2026-01-02T00:00:00Z"]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["02/02/2026", "01/02/2026"], "line 3: '01/02/2026'.*--date-order dmy or --date-order mdy"),
        (["26-03-01"], "--date-order dmy or --date-order ymd"),
        (["13/02/2026", "02/14/2026"], "line 3.*not in the order dmy"),
    ],
)
def test_day_and_month_are_never_guessed(cells, cause):
    with pytest.raises(InputError, match=cause):
        times(*cells)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("step_s", [7, 600, 1800, 3600])
@pytest.mark.parametrize("day", ["2026-03-28", "2026-10-24"])
def test_local_times_across_a_clock_change(day, step_s, direction, monkeypatch):
    monkeypatch.setattr(reader, "CHUNK_ROWS", 100)
    start = parse_iso(f"{day}T22:00:00Z")
    moments = range(start, start + 6 * 3_600_000, step_s * 1000)[::direction]
    cells = [f"{to_datetime(each, ZoneInfo('Europe/Vilnius')):%Y-%m-%d %H:%M:%S}" for each in moments]
    assert times(*cells, timezone="Europe/Vilnius") == list(map(format_iso, moments))


def test_a_local_time_that_is_skipped_or_cannot_be_placed_is_absent():
    assert times("2026-03-29 03:30", timezone="Europe/Vilnius") == [None]
    shuffled = [f"2026-10-25 {hour:02}:30" for hour in (9, 1, 8, 3, 7, 2, 6)]
    assert times(*shuffled, timezone="Europe/Vilnius")[2:4] == ["2026-10-25T06:30:00Z", None]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "12,5"], [1234, 12.5]),
        (["1,234", "12.5"], [1234, 12.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1\u00a0234,5", "1.234,5", "1'234.5", "−3", "1,5E+03"], [1234.5, 1234.5, 1234.5, -3, 1500]),
        (["", "n/a", "#DIV/0!", "inf", "1_2", "1.2.3", "12 13", "TRUE"], [None] * 7 + [1]),
        (["1.234"] * 2500 + ["2,5"], [1234] * 2500 + [2.5]),
    ],
)
def test_spellings_of_a_number(cells, expected):
    assert numbers(*cells) == expected


@pytest.mark.parametrize("cell", ["1,500", "1.500"])
def test_a_mark_that_may_separate_thousands_is_not_guessed(cell):
    with pytest.raises(InputError, match=r"line 3.*--decimal"):
        numbers("7", cell)
    assert {numbers(cell, decimal=mark)[0] for mark in ("point", "comma")} == {1.5, 1500}


def test_a_unit_typed_beside_a_number_is_converted():
    assert numbers("4,2 bar", "420kPa", "5 V", unit="kPa") == [420, 420, None]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        *((name, "Šiaulių") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1257")),
        *((name, "Тепловоз") for name in ("cp1251", "cp866", "koi8-r")),
    ],
)
def test_encodings(encoding, word, pack):
    [rows] = table_of(pack(f"when;value\r\n1;{word}\r\n".encode(encoding)))
    assert rows.text(1) == [word]


def test_titles_units_totals_and_a_repeated_header_are_not_data():
    table = table_of(
        'Report;March\n\nWhen;"Oil\npressure";Note\n;bar;\n1;4,2;"two\nlines"\n;;\nWhen;Oil pressure;Note\n'
        '2;x;"stray\n3;5;\nTotal;9,2;\n',
        ["when", "oil pressure"],
    )
    [rows] = table
    np.testing.assert_array_equal(rows.numbers(table.require("oil pressure"), "kPa"), [420, np.nan, 500])
    assert (rows.lines, rows.text(2)[0]) == ([6, 10, 11], "two\nlines")
    assert list(rows.problems) == [1]
    assert "line 10: 'x'" in rows.problems[1]


def test_a_dated_row_is_no_total():
    [rows] = table_of("who,when,value\nTotal,2026-03-01,5\nTotal,,5\n")
    assert rows.lines == [2]


def test_a_second_header_with_other_columns_is_refused():
    with pytest.raises(InputError, match="line 3: a second table"):
        list(table_of("when,value\n1,2\nvalue,when\n2,1\n"))


def test_a_row_shifted_by_a_bare_decimal_comma_is_left_out():
    [rows] = table_of("when,value,note\n1,2,\n2,3,\n3,4,5,\n")
    assert (rows.lines, len(rows.misshapen)) == ([2, 3], 1)


def test_a_workbooks_typed_cells():
    rows = [
        ["Date", "Time", "Value"],
        [date(2026, 3, 1), time(8, 30), 1.234],
        [46082, timedelta(hours=12), 0.85],
    ]
    book = workbook(Notes=[["Made by", "the depot"]], Log=rows)
    book["Log"]["C3"].number_format = "0%"
    [rows] = table_of(saved(book), ["date", "time"], decimal="comma")
    assert list(map(format_iso, rows.times(0, 1))) == ["2026-03-01T08:30:00Z", "2026-03-01T12:00:00Z"]
    assert rows.numbers(2, "%").tolist() == [1.234, 85]


def test_a_workbook_with_several_such_sheets_needs_a_choice():
    content = saved(workbook(May=[["when", "value"], [1, 5]], June=[["when", "value"], [1, 6]]))
    with pytest.raises(InputError, match="'May', 'June'; choose with --sheet"):
        table_of(content)
    assert [rows.text(1) for rows in table_of(content, sheet="june")] == [["6"]]


CELLS = st.text("0123456789.,:/-+ TZeapm'\"\n\t;²٣\0", max_size=24) | st.text(max_size=8)
BOOK = saved(workbook(Log=[["when", "value"], [1, 5]]))


@given(st.lists(st.tuples(CELLS, CELLS), max_size=8), st.sampled_from([None, "Europe/Vilnius"]))
def test_any_cells_give_values_or_a_clear_error(cells, zone):
    csv.writer(text := io.StringIO()).writerows([("when", "value"), *cells])
    try:
        for rows in table_of(text.getvalue(), timezone=zone):
            if len(rows.cells) == 2:
                assert len(rows.times(0)) == len(rows.times(0, 1)) == len(rows.numbers(1, "l")) == len(rows)
    except InputError as error:
        assert "upload" in str(error)


@given(
    st.sampled_from([b"", b"when,value\n1,2\n", BOOK, gzip.compress(BOOK)]), st.integers(0, 6000), st.binary()
)
def test_any_bytes_give_rows_or_a_clear_error(content, at, junk):
    try:
        for rows in table_of(content[:at] + junk + content[at + len(junk) :]):
            assert {len(column) for column in rows.cells} == {len(rows)}
    except InputError as error:
        assert "upload" in str(error)


@given(st.lists(st.lists(st.text('a,"\n', max_size=4), min_size=2, max_size=3), max_size=6))
def test_what_a_csv_writer_quotes_is_split_back(rows):
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    assert [cells for _, cells in split_lines(io.StringIO(text.getvalue()), ",")] == rows


@given(st.integers(0, 1000), st.integers(1, 3000), st.integers(1, 700))
def test_sorting_through_a_file_gives_the_last_value_of_each_key(monkeypatch, seed, spread, chunk):
    monkeypatch.setattr(sorting, "RUN_BYTES", 1)
    random = np.random.default_rng(seed)
    keys, values = random.integers(0, spread, 1500), random.choice([np.nan, 1, 2, 3], (1500, 1))
    sorter = sorting.Sorter(1, io.BytesIO())
    for start in range(0, 1500, chunk):
        sorter.add(keys[start : start + chunk], values[start : start + chunk])
    expected = dict.fromkeys(sorted(keys), np.nan)
    expected |= {key: value for key, [value] in zip(keys, values, strict=True) if value == value}
    got_keys, got_values = map(np.concatenate, zip(*sorter.sorted(), strict=True))
    assert (got_keys.tolist(), sorter.repeats) == (list(expected), 1500 - len(expected))
    np.testing.assert_array_equal(got_values[:, 0], list(expected.values()))
