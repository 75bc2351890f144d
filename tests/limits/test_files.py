import pytest

from tests.fuzz.targets import bundle_members, zipped
from tests.limits.bombs import MIB, gzipped, packed, workbook, workbook_of_entities

TABLE = b"time,speed_kmh\n2026-03-01T08:30:00Z,1\n"
FRAME = b"(1772409600.0) can0 0CF00400#FFFFFF401FFFFFFF\n"
RULE = "rules:\n  big: {code: T-1, title: Big, when: '%s'}\n"

RECORDINGS = {
    "gzip of empty lines": (lambda: gzipped(TABLE, b"\n", 10), "too much for its size"),
    "gzip of one line": (lambda: gzipped(FRAME, b"0", 20), "too much for its size"),
    "table of 20,000 columns": (lambda: b"time" + b",a" * 20_000 + b"\n", "more than 2,000 columns"),
    "workbook of empty rows": (lambda: workbook(b"<row/>" * 5 * MIB), "too much for its size"),
    "workbook of one row": (
        lambda: workbook(b"<row>" + b"<c/>" * 5 * MIB + b"</row>", ballast=MIB),
        "a row of more than 2 MiB",
    ),
    "workbook of styles": (
        lambda: workbook(ballast=MIB, styles=b"<styleSheet><cellXfs>" + b"<xf/>" * 5 * MIB),
        "too many styles",
    ),
    "workbook of far cells": (lambda: workbook(b'<row><c r="XFD9"/></row>' * 100_000), "far to the right"),
    "workbook of sheets": (lambda: workbook(b"<row/>" * 100_000, sheets=900), "too many sheets"),
    "workbook of 5,000 sheets": (lambda: workbook(sheets=5000), "more than 1,000 sheets"),
    "workbook of entities": (workbook_of_entities, "a damaged workbook"),
}


def aliases(levels, leaf):
    lines = (f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(levels))
    return f"a0: &a0 {leaf}\n" + "".join(lines)


CONFIGS = {
    "large": (lambda: "#" * 9 * MIB, "larger than 8 MiB"),
    "deep": (lambda: "units: " + "[" * 100, "nested more than 32 levels"),
    "very deep": (lambda: "units: " + "[" * MIB, "nest"),
    "many values": (lambda: "units: [" + "a," * (4 * MIB - 8) + "]", "more than 1,000,000 keys and values"),
    "aliases": (lambda: aliases(12, "x"), "aliases expand"),
    "aliases of a long text": (lambda: aliases(5, "'${" + "x" * 4 * MIB + "'"), "aliases expand"),
    "an alias of itself": (lambda: "units: &a [*a]", "aliases expand"),
    "deep expression": (lambda: RULE % ("-" * 990 + "1 > 0"), "nested more than 60 levels"),
    "long expression": (lambda: RULE % ("1+" * 50_000 + "1 > 0"), "at most 1000"),
}


@pytest.mark.parametrize("case", RECORDINGS)
def test_a_recording_that_stands_for_too_much_is_refused(case, capped, tmp_path):
    make, cause = RECORDINGS[case]
    (tmp_path / "file").write_bytes(make())
    status, output = capped("decode", "file")
    assert status == 1 and cause in output


@pytest.mark.parametrize("case", CONFIGS)
def test_a_config_that_stands_for_too_much_is_refused(case, capped, tmp_path):
    make, cause = CONFIGS[case]
    (tmp_path / "file.yaml").write_text(make())
    status, output = capped("check", "file.yaml")
    assert status == 1 and cause in output and len(output) < 1000


def test_terms_that_each_use_the_last_twice_are_worked_out_once(capped, tmp_path):
    terms = "".join(f"  t{n + 1}: t{n} + t{n}\n" for n in range(27))
    (tmp_path / "file.yaml").write_text(f"terms:\n  t0: speed_kmh\n{terms}" + RULE % "t27 > 1")
    assert capped("check", "file.yaml")[0] == 0


def test_a_workbook_with_a_sheet_a_day_is_opened_once_to_find_its_tables(capped, tmp_path):
    (tmp_path / "year.xlsx").write_bytes(workbook(sheets=1000))
    status, output = capped("decode", "year.xlsx")
    assert status == 1 and "choose with --sheet" in output


def test_a_bundle_that_is_packed_or_announces_too_much_is_refused(capped, tmp_path):
    (tmp_path / "fleet.yaml").write_text("units: [{id: u1, class: tep70m}]")
    (tmp_path / "packed.zip").write_bytes(packed(bundle_members(bytes(50 * MIB))))
    (tmp_path / "long.zip").write_bytes(zipped(bundle_members(b"\xff" * 8)))
    status, output = capped("import", "packed.zip", "long.zip", "-c", "fleet.yaml")
    assert status == 1 and "packed again" in output and "wrong length" in output
