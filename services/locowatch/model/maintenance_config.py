"""Maintenance plans and repair depots."""

from locowatch.model.section import Section


class MaintenanceConfig(Section):
    pass
