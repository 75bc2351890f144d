"""Who is told what, and how."""

from locowatch.model.section import Section


class NotifyConfig(Section):
    pass
