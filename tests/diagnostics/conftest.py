import numpy as np
import pytest

from locowatch.diagnostics.diagnoser import Diagnoser
from locowatch.diagnostics.rulebook import load_rulebook
from locowatch.model.batch import Batch
from locowatch.model.profiles import find_profile
from locowatch.model.signals import builtin_catalogue
from locowatch.model.validation import validate


@pytest.fixture(scope="session")
def book():
    return load_rulebook()


@pytest.fixture
def own_book(tmp_path):
    def load(text):
        path = tmp_path / "own.yaml"
        path.write_text(text)
        return load_rulebook([path])

    return load


@pytest.fixture
def diagnose(book):
    """Columns are numbers, arrays or functions of the time in seconds. A list is one column per member."""

    def run(seconds=120, *, on="tep70m", book=book, reports=(), limits=None, **given):
        time_s = np.arange(seconds) if isinstance(seconds, int) else np.array(seconds)
        columns = {}
        for name, column in given.items():
            if isinstance(column, list):
                columns |= {name.replace("_", f"{n}_", 1): each for n, each in enumerate(column, 1)}
            else:
                columns[name] = column
        columns = {name: each(time_s) if callable(each) else each for name, each in columns.items()}
        batch = validate(Batch.from_columns(time_s * 1000, columns, reports), builtin_catalogue())
        profile = find_profile(on).model_copy(update={"limits": limits or {}})
        return Diagnoser(book, profile).feed(batch)

    return run
