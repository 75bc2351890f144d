"""PEAK's TRC text format, versions 1.0 to 3.0.

python-can's reader lacks versions 1.2 and 3.0, and stops at the first damaged line.
"""

import re
from collections.abc import Iterable, Iterator

from locowatch.frames.canlog.frame import MAX_EXTENDED_ID, MAX_STANDARD_ID, UNREADABLE_LINE, Frame, Reject

# Number, offset, type, bus, id, direction, reserved, length and data. From 2.0 on, the header lists them.
_COLUMNS = {
    "1.0": "NOILD",
    "1.1": "NOTILD",
    "1.2": "NOBTILD",
    "1.3": "NOBTIRLD",
    "2.0": "NOTIdLD",
    "2.1": "NOTBIdRLD",
}
_DATA_TYPES = frozenset({"Rx", "Tx", "DT", "FD", "FB", "FE", "BI", "RR"})
_ERROR_TYPES = frozenset({"Error", "ER"})
_OTHER_TYPES = frozenset({"Warng", "ST", "EC", "EV", "XL", "PE", "OF", "EN"})
# The start time counts days from 1899-12-30.
_DAYS_TO_1970 = 25_569


def is_trc(lines: list[str]) -> bool:
    return any(re.match(r";\$FILEVERSION=|\s*\d+\)\s+[\d.]+\s+[0-9A-F]{4,8}\s+\d\s", line) for line in lines)


def read_trc(lines: Iterable[str], reject: Reject) -> Iterator[Frame]:
    columns, start = _COLUMNS["1.0"], 0.0
    for line in lines:
        line = line.strip()
        try:
            if line.startswith(";"):
                key, _, value = line.partition("=")
                if key == ";$FILEVERSION":
                    columns = _COLUMNS.get(value.strip(), _COLUMNS["2.1"])
                elif key == ";$COLUMNS":
                    columns = re.sub(r"[\s,]", "", value).replace("l", "L")
                elif key == ";$STARTTIME":
                    start = max(0.0, (float(value.replace(",", ".")) - _DAYS_TO_1970) * 86_400)
            elif line and (frame := _parse(line, columns, start)):
                yield frame
        except (ValueError, KeyError):
            reject(UNREADABLE_LINE)


def _parse(line: str, columns: str, start: float) -> Frame | None:
    cells = dict(zip(columns, line.split(maxsplit=len(columns) - 1), strict=False))
    timestamp = start + float(cells["O"].replace(",", ".")) / 1000
    kind, bus, text = cells["T"] if "T" in columns else "DT", cells.get("B"), cells.get("D", "")
    if kind in _ERROR_TYPES or text.startswith("ERROR"):
        return Frame(timestamp, bus, is_error_frame=True)
    if kind in _OTHER_TYPES or cells["I"] == "FFFFFFFF":
        return None
    if kind not in _DATA_TYPES:
        raise ValueError("unknown type")
    number = int(cells["I"], 16)
    extended = len(cells["I"]) > 4 or number > MAX_STANDARD_ID
    remote = kind == "RR" or text.startswith("RTR")
    data = b"" if remote else bytes.fromhex(text)
    if not remote and len(data) < min(8, int(cells["L"])):
        raise ValueError("cut short")
    return Frame(timestamp, bus, number & MAX_EXTENDED_ID, extended, data, remote)
