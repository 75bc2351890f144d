"""A top-level section of the fleet config that belongs to one subject."""

from locowatch.model.base import Strict
from locowatch.model.fleet import Fleet
from locowatch.model.yamlfile import YamlFile


class Section(Strict):
    def check(self, fleet: Fleet, file: YamlFile) -> None:
        """Raises `file.error(…)` where the section names a unit, class or depot that the fleet lacks."""
