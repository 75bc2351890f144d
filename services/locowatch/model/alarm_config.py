"""How alarms are handled at the depot."""

from locowatch.model.section import Section


class AlarmConfig(Section):
    pass
