"""The charts of a freeze frame, with the signals that the alarm is about first."""

import re
from collections.abc import Collection

from sqlalchemy import RowMapping

from locowatch.diagnostics.graph import walk
from locowatch.diagnostics.schema import EACH_SENSOR
from locowatch.model.signals import Catalogue
from locowatch.site import Site
from locowatch.web.advice import profile_for
from locowatch.web.charts import MAX_LINES, Chart, chart_of
from locowatch.web.formats import label

_MAX_LEADING = 4
# What the locomotive was doing, which bears on any fault.
_CONTEXT = ("engine_speed_rpm", "speed_kmh", "generator_power_kw")


def leading_signals(site: Site, alarm: RowMapping, present: Collection[str]) -> list[str]:
    """The most telling first. A signal brings its peers: motor 4's current means little on its own."""
    families = _families(present, site.fleet.catalogue)
    about = _in_rule(site, alarm) or _by_wording(alarm, present, site.fleet.catalogue)
    chosen = list(dict.fromkeys(_family(name) for name in (*about, *_CONTEXT) if name in present))
    return [name for family in (chosen or list(families))[:_MAX_LEADING] for name in families[family]]


def frame_charts(site: Site, alarm: RowMapping, present: Collection[str]) -> tuple[list[Chart], list[Chart]]:
    """Those of the leading signals, and those of all the others."""
    catalogue = site.fleet.catalogue
    leading = leading_signals(site, alarm, present)
    families = _families(present, catalogue)

    def charts(names: Collection[str]) -> list[Chart]:
        groups = (families[family] for family in dict.fromkeys(map(_family, names)))
        parts = (group[at : at + MAX_LINES] for group in groups for at in range(0, len(group), MAX_LINES))
        return [chart_of(_title(part, catalogue), part, catalogue) for part in parts]

    return charts(leading), charts([name for name in catalogue.in_order(present) if name not in leading])


def _in_rule(site: Site, alarm: RowMapping) -> list[str]:
    for each in site.rulebook.plan(profile_for(site, alarm)).rules:
        if each.rule.code == alarm["code"] and alarm["component"] in each.components:
            if each.rule.each == EACH_SENSOR:
                return [alarm["component"]]
            named = sorted(each.named_signals[each.components.index(alarm["component"])])
            shown = [name for node in each.evidence.nodes for part in walk([node]) for name in part.signals]
            read = [name for node in walk([each.onset.mask]) for name in node.signals]
            return [*(name for name in shown if name in named), *named, *shown, *read]
    return []


def _by_wording(alarm: RowMapping, present: Collection[str], catalogue: Catalogue) -> list[str]:
    """A device's code names no signals, so those whose labels best match its title stand in."""
    words = set(_words(f"{alarm['name']} {alarm['title']}"))
    shares = {}
    for name in catalogue.in_order(present):
        own = _words(catalogue.describe(name).label) or [""]
        if own[0] in words - {"engine"} or words.issuperset(own):
            shares[name] = sum(word in words for word in own) / len(own)
    return sorted(shares, key=lambda name: -shares[name])


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", text.lower())


def _family(name: str) -> str:
    return re.sub(r"\d+(?=_)", "#", name, count=1)


def _families(present: Collection[str], catalogue: Catalogue) -> dict[str, list[str]]:
    families: dict[str, list[str]] = {}
    for name in catalogue.in_order(present):
        families.setdefault(_family(name), []).append(name)
    return families


def _title(names: list[str], catalogue: Catalogue) -> str:
    first = label(catalogue.describe(names[0]))
    return first if len(names) == 1 else re.sub(r" \d+", "", first, count=1)
