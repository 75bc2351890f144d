"""Many rows of integers, fetched as one text for each column.

A driver makes a Python object of every cell, which takes several times as long as the query itself.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import String
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

Integers = NDArray[np.int64]


class Listed(FunctionElement[str]):
    """An aggregate. Those of one query list the rows in the same order, provided that no figure is null."""

    type = String()
    inherit_cache = True


@compiles(Listed)
def _compile(element: Listed, compiler: SQLCompiler, **options: Any) -> str:
    figure = compiler.process(element.clauses, **options)
    # SQLite needs no cast, and is a quarter slower with one.
    if compiler.dialect.name == "sqlite":
        return f"group_concat({figure})"
    return f"string_agg(CAST({figure} AS TEXT), ',')"


def integers(texts: Iterable[str]) -> Integers:
    """What `Listed` gave, one after the other."""
    return np.fromstring(",".join(texts), np.int64, sep=",")


def side_by_side(texts: Sequence[str | None]) -> Integers:
    """Several columns of the same rows, indexed by column and row. With no rows, they are null."""
    return integers(filter(None, texts)).reshape(len(texts), -1)


def dates(texts: Iterable[str]) -> NDArray[np.datetime64]:
    return np.array(",".join(texts).split(","), "datetime64[D]")
