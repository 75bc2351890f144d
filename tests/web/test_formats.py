from zoneinfo import ZoneInfo

import pytest

from locowatch.model.times import parse_iso
from locowatch.web.formats import days_away


@pytest.mark.parametrize(
    ("due", "words"),
    [
        ("2026-12-20T23:59", "today"),
        ("2026-12-21T00:01", "tomorrow"),
        ("2026-12-19T23:00", "yesterday"),
        ("2026-12-25T01:00", "in 5 days"),
        ("2026-12-13T22:00", "7 days ago"),
        ("2031-11-09T12:00", "in 4.9 years"),
    ],
)
def test_days_are_counted_by_the_depots_calendar(due, words):
    zone = ZoneInfo("Europe/Vilnius")
    assert days_away(parse_iso(due, zone), parse_iso("2026-12-20T05:14", zone), zone) == words
