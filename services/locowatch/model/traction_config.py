"""Train types and adhesion."""

from pydantic import Field

from locowatch.model.base import Id, Label, Strict
from locowatch.model.section import Section
from locowatch.model.traction_curves import Adhesion, Resistance


class TrainType(Strict):
    name: Label
    resistance: Resistance
    source: Label = "the fleet config"


class TractionConfig(Section):
    trains: dict[Id, TrainType] = Field(default_factory=dict)
    """Beyond the built-in train types, or in their place."""
    adhesion: dict[Id, Adhesion] = Field(default_factory=dict)
    """By state of the rail. `dry` is the default; it, `wet` and `poor` are built in."""
    effort_scatter_pct: float = Field(3.5, ge=0.1, le=15)
    """The standard deviation of the real effort about the calculated one."""
    resistance_scatter_pct: float = Field(3.5, ge=0.1, le=15)
    max_train_mass_t: float | None = Field(None, ge=1, le=50_000)
    """Where load tables stop, in place of each class's own cap."""
