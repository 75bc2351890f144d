"""A column's heading as a name and a unit."""

import re
import unicodedata
from functools import lru_cache

from locowatch.model.units import is_unit

_BRACKETED = re.compile(r"(.*?)[\s,]*[(\[{](.*)[)\]}]")
_BREAKS = re.compile(r",\s*|\s+/\s*|\s+in\s+|[\s_]+|(?=[°%℃℉])")
_NOT_NAME = re.compile(r"[\W_]+")


def heading_key(heading: str) -> str:
    """Equal for headings that differ only in case, spacing or punctuation."""
    return _NOT_NAME.sub("", unicodedata.normalize("NFKC", heading).casefold().replace("%", "pct"))


@lru_cache(maxsize=1024)
def split_heading(heading: str) -> tuple[str, str]:
    """ "Oil pressure, bar" is ("Oil pressure", "bar"). The unit is empty where there is none."""
    heading = " ".join(heading[:200].split())
    if bracketed := _BRACKETED.fullmatch(heading):
        return bracketed[1], bracketed[2].strip()
    for gap in _BREAKS.finditer(heading):
        if gap.start() and is_unit(heading[gap.end() :]):
            return heading[: gap.start()], heading[gap.end() :]
    return heading, ""
