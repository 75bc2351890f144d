"""How alarms are handled at the depot."""

from pydantic import Field

from locowatch.model.section import Section


class AlarmConfig(Section):
    fold_within_h: float = Field(24, ge=0, le=24 * 90)
    """A fault that comes back within this time is a repeat of the same alarm, unless that was closed."""
    max_shelve_h: float = Field(24 * 7, gt=0, le=24 * 365)
    """The longest time for which an alarm may be shelved."""
    silent_after_min: float | None = Field(60, ge=5, le=60 * 24 * 30)
    """A working locomotive that is not heard from for this long raises LW-501. null switches that off."""
