"""Tanks, prices and norms."""

from locowatch.model.section import Section


class FuelConfig(Section):
    pass
