"""The states of an alarm, after ISA-18.2, and what can be done in each."""

from typing import Literal

State = Literal[
    "unacknowledged",
    "acknowledged",
    "cleared_unacknowledged",
    "cleared",
    "shelved",
    "out_of_service",
    "closed",
    "withdrawn",
]
Action = Literal["acknowledge", "shelve", "out_of_service", "restore", "assign", "comment", "close"]
# What Locowatch itself writes in the audit trail.
Event = Literal["returned", "worsened", "shelf_expired", "reopened", "not_confirmed", "withdrawn"]

AWAITING: tuple[State, ...] = ("unacknowledged", "cleared_unacknowledged")
SUPPRESSED: tuple[State, ...] = ("shelved", "out_of_service")
OPEN: tuple[State, ...] = (*AWAITING, "acknowledged", *SUPPRESSED)

_UNFINISHED: tuple[State, ...] = (*OPEN, "cleared")
ALLOWED: dict[Action, tuple[State, ...]] = {
    "acknowledge": AWAITING,
    "shelve": _UNFINISHED,
    "out_of_service": _UNFINISHED,
    "restore": SUPPRESSED,
    "assign": _UNFINISHED,
    "comment": (*_UNFINISHED, "closed", "withdrawn"),
    "close": _UNFINISHED,
}


def actions_in(state: State) -> list[Action]:
    return [action for action, states in ALLOWED.items() if state in states]
