"""Which units may connect to the embedded broker."""

import hmac
from collections.abc import Callable

from locowatch.model.broker_password import is_broker_password
from locowatch.site import Site


class Gate:
    def __init__(self, site: Callable[[], Site]) -> None:
        self._site = site
        # The broker asks every second for each connected unit, so the right answer is remembered.
        self._proved: dict[str, tuple[str, bytes]] = {}
        # An unregistered unit gets no further than here, yet the depot should see that it is knocking.
        self.on_stranger: Callable[[str], object] = lambda _: None

    def check_password(self, unit: str, password: str) -> bool:
        site, given = self._site(), password.encode()
        if unit not in site.fleet.units:
            self.on_stranger(unit)
            return False
        if plain := site.passwords.get(unit):
            return hmac.compare_digest(given, plain.encode())
        if not (stored := site.password_hashes.get(unit)):
            return False
        proved_for, proved = self._proved.get(unit, ("", b""))
        if proved_for == stored:
            return hmac.compare_digest(given, proved)
        if right := is_broker_password(password, stored):
            self._proved[unit] = stored, given
        return right
