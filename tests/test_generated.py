import pytest

from locowatch.generate import generated_files
from tests.support.needs import ROOT

FILES = generated_files()


@pytest.mark.parametrize("name", FILES)
def test_a_generated_file_is_up_to_date(name):
    assert (ROOT / name).read_text(encoding="utf-8") == FILES[name], "run `make generate`"


def test_no_schema_is_left_over():
    assert {f"schemas/{path.name}" for path in (ROOT / "schemas").iterdir()} <= FILES.keys()
