"""The part of the fleet that the board and the map are narrowed to."""

from typing import Annotated, NamedTuple
from urllib.parse import urlencode

from fastapi import Depends, Query

from locowatch.store.queries.standings import Standing
from locowatch.web.backend import Backend
from locowatch.web.board import fleet_standings


class FleetChoice(NamedTuple):
    """Empty for all."""

    depot: str
    class_id: str

    def standings(self, backend: Backend) -> list[Standing]:
        return [
            each
            for each in fleet_standings(backend)
            if self.depot in ("", each.unit.depot.id) and self.class_id in ("", each.unit.profile.id)
        ]

    def link(self, path: str, **more: object) -> str:
        given = {"depot": self.depot, "class": self.class_id, **more}
        return f"{path}?{urlencode({key: value for key, value in given.items() if value})}".rstrip("?")


async def _choice(
    depot: Annotated[str, Query(max_length=64)] = "",
    class_id: Annotated[str, Query(alias="class", max_length=64)] = "",
) -> FleetChoice:
    return FleetChoice(depot, class_id)


Chosen = Annotated[FleetChoice, Depends(_choice)]
