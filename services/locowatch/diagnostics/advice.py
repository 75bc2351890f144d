"""What to tell a fitter about a code, also one that no rule file describes."""

from dataclasses import dataclass

from locowatch.diagnostics.codes import j1939_title
from locowatch.model.j1939_names import parse_code
from locowatch.model.profiles import ClassProfile


@dataclass(frozen=True, slots=True)
class Advice:
    meaning: str
    causes: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()


# Failure modes that call for the same work, as (FMIs, causes, first check).
_FAILURE_MODES = (
    (
        (0, 1, 15, 16, 17, 18),
        ("The quantity really is outside its normal range", "Less often, its sensor has drifted"),
        "Confirm the reading with a gauge, and treat it as true until then",
    ),
    (
        (3, 4, 5, 6),
        ("A broken or shorted wire, or a wet connector", "A failed sensor or actuator"),
        "Inspect the connector, and measure the circuit for breaks and shorts",
    ),
    (
        (2, 8, 10, 13, 20, 21),
        ("A loose contact", "A sensor that has drifted or needs calibration"),
        "Inspect the connector, and compare the reading with a gauge",
    ),
    (
        (9, 19),
        ("Another controller is silent or sends bad data", "Damaged bus wiring or a missing terminator"),
        "Check that controller's supply; with the power off, the bus should measure about 60 Ω",
    ),
    (
        (7,),
        ("A part is stuck, worn or out of adjustment",),
        "See that the part moves freely over its whole travel",
    ),
    (
        (12,),
        ("A fault inside a controller or an intelligent sensor",),
        "Check its supply and earth, and see whether the code returns after a restart",
    ),
)


def general_advice(code: str, profile: ClassProfile) -> Advice:
    parsed = parse_code(code)
    if parsed is None:
        return Advice(
            f"The rule book does not describe code {code}.",
            checks=(
                f"Look the code up in the {profile.name} manual or on the cab display",
                "Describe it under `codes` in a rule file, so that it is explained next time",
            ),
        )
    meaning = f"A controller's own diagnosis. {j1939_title(*parsed)}."
    manual = f"Look up {code} in the service manual of the controller that sent it"
    for modes, causes, check in _FAILURE_MODES:
        if parsed[1] in modes:
            return Advice(meaning, causes, (check, manual))
    return Advice(meaning, checks=(manual,))
