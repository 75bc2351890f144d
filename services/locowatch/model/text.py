"""Text from outside, made fit to show."""

import re

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


def one_line(text: str) -> str:
    return " ".join(printable(text).split())


def no_formula(text: str) -> str:
    """For a CSV cell, which a spreadsheet would otherwise run."""
    return f"'{text}" if _FORMULA.match(text) else text
