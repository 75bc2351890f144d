import pytest

from locowatch.model.errors import InputError
from locowatch.reports.spreadsheets import Column, Sheet, to_xlsx
from locowatch.reports.traction.lines import pasted_line, read_line
from locowatch.traction.line import ruling_gradient


@pytest.mark.parametrize(
    "text",
    [
        "length_m,gradient_permille\n500,2\n500,8.5\n1000,-1",
        "Length (km);Grade (%)\n0,5;0,2\n0,5;0,85\n1;-0,1",
        "length\tgradient\tradius\r\n500\t2\t\r\n500\t8.5\t0\r\n1000\t-1\t",
        "km,elevation\n12,100\n12.5,101\n13,105.25\n14,104.25",
        "position_m,height_m\n0,100\n500,101\n1000,105.25\n2000,104.25",
        "from_km,to_km,gradient\n0,0.5,2\n0.5,1,8.5\n1,2,-1",
    ],
)
def test_profiles_are_read_as_people_write_them(text):
    line = pasted_line(text)
    assert ruling_gradient(line, 1000).gradient_permille == 5.25
    assert ruling_gradient(line, 1000, "back").gradient_permille == 1
    assert ruling_gradient(line, 5000).gradient_permille == 2.125


def test_a_workbook_is_read(tmp_path):
    path = tmp_path / "line.xlsx"
    columns = [Column("Length, m", 0), Column("Gradient, ‰", 1), Column("Radius, m", 0)]
    path.write_bytes(to_xlsx([Sheet("Line", columns, [(1000, 4.5, 700), (300, 1, None)], title="A to B")]))
    assert ruling_gradient(read_line(path), 1000).gradient_permille == 5.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("length,gradient\n500,2\n500,steep", "line 3"),
        ("length,gradient\n500,2\n500,", "line 3: the gradient is missing"),
        ("length,gradient\n500,2\n-5,2", "line 3: a section needs a length"),
        ("length,gradient\n500,250", "check the units"),
        ("length,gradient\n1e300,2", "too large"),
        ("length,gradient,radius\n500,2,3", "radius"),
        ("length,gradient (1 in)\n500,80", "unknown unit"),
        ("km,height\n1,100", "two points"),
        ("km,height\n2,100\n1,101", "must rise"),
        ("from,to,gradient\n0,1,2\n3,4,2", "line 3: a section must begin"),
        ("length,colour\n500,2", "line profile"),
        ("length,gradient", "line profile"),
        ("hello", "line profile"),
    ],
)
def test_a_bad_profile_is_refused_whole(text, cause):
    with pytest.raises(InputError, match=cause):
        pasted_line(text)
