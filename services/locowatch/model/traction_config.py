"""Train types and adhesion."""

from locowatch.model.section import Section


class TractionConfig(Section):
    pass
