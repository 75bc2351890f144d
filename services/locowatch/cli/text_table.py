"""Columns for a terminal."""

from collections.abc import Container, Sequence


def table_lines(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    """`right` holds the numbers of the columns that are aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(widths[index]) if index in right else cell.ljust(widths[index])
            for index, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]
