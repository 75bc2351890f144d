"""Tables laid out as a depot's printed journals are."""

import io
from datetime import date, time

import openpyxl
import pytest

from locowatch.frames.recording import RecordingOptions, read_recording
from locowatch.frames.table import Upload, open_table, reader
from locowatch.model.batch import merge
from locowatch.model.times import format_iso


def read(folder, content, mapping=None):
    (folder / "log").write_bytes(content)
    (folder / "mapping.yaml").write_text(mapping or "version: 1", "utf-8")
    return merge(list(read_recording(folder / "log", RecordingOptions(mapping=folder / "mapping.yaml"))))


def times_of(batch):
    return [format_iso(each)[5:16] for each in batch.time_ms.tolist()]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251", "koi8-u"])
def test_ukrainian_headings_months_and_totals(tmp_path, encoding):
    text = "Дата;Час;Температура води, С\n1 березня 2026 р.;8:30;85,5\n02.04.2026 р.;9:00;86\nРазом;;171,5\n"
    batch = read(tmp_path, text.encode(encoding), "columns: {Температура води: coolant_temp_c}")
    assert times_of(batch) == ["03-01T08:30", "04-02T09:00"]
    assert batch.column("coolant_temp_c").tolist() == [85.5, 86] and not batch.rejected


def test_merged_headings_numbered_columns_and_one_date_a_day(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Šilumvežio žurnalas"],
        ["Data", "Laikas", "Temperatūra, °C", None, "Slėgis, bar"],
        [None, None, "vandens", "alyvos", "alyvos"],
        [1, 2, 3, 4, 5],
        *(
            [date(2026, 3, day) if hour == 8 else None, time(hour), 85, 90, 4.2]
            for day in (1, 2)
            for hour in (8, 9)
        ),
    ):
        book.active.append(row)
    for cells in ("A2:A3", "B2:B3", "C2:D2", "A5:A6", "A7:A8"):
        book.active.merge_cells(cells)
    book.save(file := io.BytesIO())
    mapping = "columns: {Temperatūra alyvos: oil_temp_c, Slėgis alyvos: oil_pressure_kpa}"
    batch = read(tmp_path, file.getvalue(), mapping)
    assert times_of(batch) == ["03-01T08:00", "03-01T09:00", "03-02T08:00", "03-02T09:00"]
    assert batch.values.tolist() == [[90] * 4, [420] * 4] and not batch.rejected


def test_a_date_is_carried_across_chunks_but_not_past_midnight(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "CHUNK_ROWS", 4)
    rows = [
        "2026-03-01;19:00",
        ";20:00",
        ";21:00",
        ";22:00",
        ";23:00",
        ";01:00",
        ";23:30",
        "2026-03-03;02:00",
    ]
    batch = read(tmp_path, ("date;time;speed_kmh\n" + "".join(f"{row};1\n" for row in rows)).encode())
    assert times_of(batch) == [*(f"03-01T{hour}:00" for hour in range(19, 24)), "03-03T02:00"]
    assert batch.rejected == {"row without a valid time": 2}


def test_one_missing_date_among_many_is_not_guessed(tmp_path):
    text = b"date;time;speed_kmh\n2026-03-01;08:00;1\n;09:00;1\n2026-03-05;08:00;1\n"
    assert times_of(read(tmp_path, text)) == ["03-01T08:00", "03-05T08:00"]


def test_a_title_is_not_taken_for_an_upper_row_of_headings():
    text = b"Depot;Vilnius;\n;when;value\n;1;2\n"
    assert open_table(Upload("upload", text), ["when"]).headings == ["", "when", "value"]


def test_an_unknown_unit_in_a_mapped_heading_is_pointed_out(tmp_path, caplog):
    read(tmp_path, b"time;Oil (tech)\n2026-03-01T08:00Z;4\n", "columns: {Oil: oil_pressure_kpa}")
    assert "'tech' in 'Oil (tech)' is no known unit; taking kPa" in caplog.text
