"""What may be asked. The commands, the API and the pages take the same names."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from locowatch.model.errors import InputError

MAX_LINE_CHARS = 8000

_Name = Annotated[str | None, Field(max_length=1000)]


class Question(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, populate_by_name=True
    )

    class_name: _Name = Field(None, alias="class")
    """A class, as its passport has it."""
    unit: _Name = None
    """A unit's id, to take it as measured."""
    regime: _Name = None
    """continuous or short-time; or one of the class's published curves."""
    heating: bool = False
    """With the train heating on."""
    adhesion: str = Field("dry", max_length=64)
    """The state of the rail: dry, wet, poor or one from the config."""
    days: int = Field(90, ge=1, le=3660)
    """How far to look back from the unit's last day of work."""

    @model_validator(mode="before")
    @classmethod
    def _drop_blanks(cls, given: Any) -> Any:
        """A form sends its empty fields too."""
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value is not None and value != ""}


class TrainQuestion(Question):
    train: _Name = None
    """The train type. By default four-axle-coaches for a passenger class, otherwise heavy-freight."""
    sections: int | None = Field(None, ge=1, le=8)
    """How many sections pull. By default the class's, or those in the unit's group."""


class RatingQuestion(TrainQuestion):
    cap_t: float | None = Field(None, ge=0, le=50_000)
    """The heaviest train to list, or 0 for no cap. By default the class's."""


class StallQuestion(RatingQuestion):
    mass_t: float | None = Field(None, ge=0, le=50_000)
    """Of the train without its locomotive. By default the heaviest at the chosen risk."""
    gradient_permille: float = Field(8, ge=0, le=100)
    """Uphill."""
    speed_kmh: float | None = Field(None, ge=1, le=400)
    """The calculated speed, which the train should hold. By default the class's continuous speed."""
    risk_pct: float = Field(5, ge=0.001, le=50)
    """The accepted chance of not holding that speed."""


class DemandQuestion(TrainQuestion):
    mass_t: float | None = Field(None, ge=0, le=50_000)
    """Of the train without its locomotive. By default one typical of the class's duty."""
    gradient_permille: float | None = Field(None, ge=0, le=100)
    """Uphill; by default 3. A line profile takes its place."""
    speed_kmh: float | None = Field(None, ge=1, le=400)
    """The speed to reach."""
    acceleration_ms2: float | None = Field(None, ge=0, le=2)
    """In m/s², kept up to that speed."""
    auxiliary_kw: float | None = Field(None, ge=0, le=5000)
    """Fans, pumps and compressors. By default the class's."""
    supply_kw: float | None = Field(None, ge=0, le=5000)
    """Train supply. By default the class's heating power if the heating is on."""
    rotating_mass_pct: float = Field(6, ge=0, le=50)
    """What turning parts add to the mass that is accelerated."""
    line: str | None = Field(None, max_length=MAX_LINE_CHARS)
    """A line profile: a table of length and gradient, or of position and height."""
    window_m: float = Field(1000, ge=10, le=20_000)
    """The length over which the ruling gradient is averaged, such as the train's."""
    direction: Literal["both", "forward", "back"] = "both"
    """The way in which the line is run."""


Asked = TypeVar("Asked", bound=Question)


def ask(kind: type[Asked], given: Mapping[str, object]) -> Asked:
    try:
        return kind.model_validate(dict(given))
    except ValidationError as error:
        causes = (f"{str(each['loc'][-1])[:64]}: {each['msg']}" for each in error.errors()[:5])
        raise InputError("; ".join(causes)) from None
