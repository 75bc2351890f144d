"""Small files that stand for a great deal."""

import gzip
import io
import random
import zipfile

from tests.fuzz.seeds import SHEET_ROWS
from tests.fuzz.targets import workbook_parts

MIB = 1 << 20


def gzipped(start, filler, mebibytes):
    return gzip.compress(start) + gzip.compress(filler * (MIB // len(filler))) * mebibytes


def packed(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(rows=b"", sheets=1, ballast=0, **parts):
    """`ballast` bytes that do not pack take it past the check of its ratio."""
    extra = {f"xl/{name}.xml": content for name, content in parts.items()}
    extra["xl/media/ballast"] = random.Random(1).randbytes(ballast)
    return packed(workbook_parts(SHEET_ROWS + rows, sheets) | extra)


def workbook_of_entities():
    parts = workbook_parts(SHEET_ROWS.replace(b"41.5", b"&e12;"))
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    sheet = "xl/worksheets/sheet1.xml"
    return packed(parts | {sheet: f'<!DOCTYPE w [<!ENTITY e0 "1">{entities}]>'.encode() + parts[sheet]})
