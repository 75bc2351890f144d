"""The one door to Apprise, which is slow to import and whose log may quote a URL."""

import logging
from typing import Any


def apprise_service(url: str) -> Any:
    """The Apprise plugin for the URL, or None if it is not valid. Opens no connection."""
    import apprise

    log = logging.getLogger("apprise")
    log.propagate = False
    # Only the details tell why a send failed. They are searched for known causes, and never shown.
    log.setLevel(logging.DEBUG)
    asset = apprise.AppriseAsset(app_id="Locowatch", app_desc="Locowatch", async_mode=False)
    return apprise.Apprise.instantiate(url, asset=asset)
