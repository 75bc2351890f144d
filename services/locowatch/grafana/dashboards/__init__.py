"""The five dashboards. They need the extra `grafana`."""

import json

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from locowatch.grafana.dashboards.codes import error_codes
from locowatch.grafana.dashboards.fleet import fleet_overview
from locowatch.grafana.dashboards.fuel import fuel
from locowatch.grafana.dashboards.machine import locomotive, traction
from locowatch.grafana.dashboards.setting import Setting
from locowatch.site import Site


def dashboard_files(site: Site | None = None) -> dict[str, str]:
    """Their JSON by file name: for a fleet, or else for the shipped classes and the default console."""
    setting = Setting.of(site)
    files = {}
    for make in (fleet_overview, locomotive, traction, error_codes, fuel):
        document = json.loads(json.dumps(make(setting).build(), cls=JSONEncoder))
        # The SDK hides links and annotation switches in a menu, and has no way to say otherwise.
        for control in (*document["links"], *document["annotations"]["list"]):
            del control["placement"]
        text = json.dumps(document, indent=2, sort_keys=True, ensure_ascii=False)
        files[f"{document['uid']}.json"] = text + "\n"
    return files


def generated_dashboards() -> dict[str, str]:
    """The repository's copies, by path."""
    return {f"dashboards/{name}": text for name, text in dashboard_files().items()}
