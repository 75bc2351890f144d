"""Expands a dashboard's queries as Grafana does, and runs them on a real InfluxDB."""

import re

from locowatch.jobs import grafana_copy
from tests.support.alarms import run_job

ALL = "$__all"


def copy(depot):
    """Everything, by a server that has just started."""
    run_job(depot, grafana_copy)


class View:
    """A dashboard opened at a period, with variables chosen as one value, a list or `ALL`."""

    def __init__(self, dashboard, ask, from_ms, to_ms, **chosen):
        self.dashboard, self._ask = dashboard, ask
        self._texts = {
            "__from": str(from_ms),
            "__to": str(to_ms),
            "timeFilter": f"time >= {from_ms}ms and time <= {to_ms}ms",
            "__interval": "1m",
        }
        self.options = {}
        for variable in dashboard["templating"]["list"]:
            name = variable["name"]
            # Grafana takes the first column after the time.
            options = self.options[name] = sorted(
                list(row.values())[1] for row in self.run(variable["query"])
            )
            value = chosen.get(name, variable.get("current", {}).get("value") or options[0])
            if value == ALL:
                assert variable["includeAll"]
                self._texts[name] = variable.get("allValue") or _alternatives(options)
            elif variable["multi"]:
                self._texts[name] = _alternatives([value] if isinstance(value, str) else value)
            else:
                self._texts[name] = value

    def run(self, query):
        return self._ask(
            re.sub(r"\$(\w+)|\$\{(\w+)\}", lambda found: self._texts[found[1] or found[2]], query)
        )

    def panel(self, title):
        [panel] = [each for each in self.dashboard["panels"] if each["title"] == title]
        return panel

    def rows(self, title):
        [target] = self.panel(title)["targets"]
        return self.run(target["query"])

    def figure(self, title):
        """None where the panel shows its text for no value."""
        rows = self.rows(title)
        assert len(rows) <= 1
        return list(rows[0].values())[1] if rows else None

    def annotations(self):
        [annotation] = self.dashboard["annotations"]["list"]
        target = annotation["target"]
        parts = ("title", "text", "tags", "timeEnd")
        return [
            {"time": row["time"], **{part: row[target[f"{part}Column"]] for part in parts}}
            for row in self.run(target["query"])
        ]


def _alternatives(values):
    escaped = [re.escape(value) for value in values]
    return escaped[0] if len(escaped) == 1 else f"({'|'.join(escaped)})"


def series_style(panel, column, **tags):
    """The field settings that the overrides give to one series of a chart."""
    name = panel["targets"][0]["alias"].replace("$col", column)
    name = re.sub(r"\$tag_(\w+)", lambda found: tags[found[1]], name)
    style = {}
    for override in panel["fieldConfig"]["overrides"]:
        assert override["matcher"]["id"] == "byRegexp"
        if re.search(override["matcher"]["options"][1:-1], name):
            style |= {each["id"]: each["value"] for each in override["properties"]}
    return style
