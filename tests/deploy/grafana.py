"""Reads the dashboards, and asks Prometheus what Grafana 12 would ask it for them.

Grafana is not run. This follows its defaults for variables, for $__interval and its kin, and for
the alignment of steps.
"""

import dataclasses
import json
import math
import re
import time
import urllib.parse

from deploy.files import DEPLOY
from deploy.prometheus import Prometheus

DASHBOARDS = {path.stem: json.loads(path.read_text())
              for path in sorted((DEPLOY / "grafana" / "dashboards").glob("*.json"))}
PANELS = {(name, panel["title"]): panel
          for name, dashboard in DASHBOARDS.items() for panel in dashboard["panels"]
          if panel["type"] != "row"}
ALL = ["$__all"]
REFERENCE = re.compile(r"\$(\w+)|\$\{([\w.]+)(?::(\w+))?\}", re.ASCII)


def target(dashboard, title, legend=None):
    """The panel's query with that legend, or its only one."""
    (found,) = [one for one in PANELS[dashboard, title]["targets"]
                if legend in (None, one.get("legendFormat"))]
    return found


def metrics_in(expression):
    return set(re.findall(r"\b(?:fleet:)?(?:safegap|process)_[\w:]+|\bup(?=\{)", expression))


def variables_of(dashboard):
    return {one["name"]: one for one in DASHBOARDS[dashboard]["templating"]["list"]}


def _escape(text, characters, prefix):
    return "".join(prefix + one if one in characters else one for one in text)


def _format(name, value, style):
    """A list is the choice in a variable that takes several values."""
    several = isinstance(value, list)
    if value == ALL:
        return variables_of("fleet")[name]["allValue"]
    if style == "percentencode":
        return urllib.parse.quote(value, safe="")
    if style == "queryparam":
        return f"var-{name}={urllib.parse.quote(value, safe='')}"
    if style == "regex":
        parts = [_escape(one, "\\^$*+?.()|[]{}/", "\\") for one in (value if several else [value])]
    else:
        # The Prometheus data source's own format, which leaves double quotes as they are.
        assert style is None, f"the format {style} is not modelled"
        if not several:
            return _escape(_escape(value, "\\", "\\"), "'", "\\\\")
        parts = [_escape(_escape(one, "\\", "\\" * 3), "^$*+?.()|[]{}", "\\\\") for one in value]
    return parts[0] if len(parts) == 1 else f"({'|'.join(parts)})"


def interpolate(text, values):
    def replace(found):
        name = found[1] or found[2]
        return _format(name, values[name], found[3]) if name in values else found[0]

    return REFERENCE.sub(replace, text)


@dataclasses.dataclass
class View:
    """A dashboard as someone has it open. With no `end_s`, the time range ends now."""

    prometheus: Prometheus
    fleet: list
    vehicle: str = ""
    range_s: int = 60
    end_s: float = None
    step_s: int = 1
    scrape_interval_s: int = 5  # as the data source is told

    def but(self, **changes):
        return dataclasses.replace(self, **changes)

    def _fill(self, text):
        return interpolate(text, {"fleet": self.fleet, "vehicle": self.vehicle})

    def _expression(self, of_target):
        # The browser fills in the variables twice over, and then Grafana's server the durations.
        text = self._fill(self._fill(of_target["expr"]))
        rate_interval_s = max(self.step_s + self.scrape_interval_s, 4 * self.scrape_interval_s)
        for name, value in [("interval", f"{self.step_s}s"), ("range", f"{self.range_s}s"),
                            ("rate_interval_ms", f"{1000 * rate_interval_s}"),
                            ("rate_interval", f"{rate_interval_s}s")]:
            text = text.replace(f"$__{name}", value)
        return text

    def draw(self, of_target):
        """The (labels, values) of each series that has a point to draw."""
        query, end_s = self._expression(of_target), self.end_s or time.time()
        if of_target["instant"]:
            result = self.prometheus.get("query", query=query, time=end_s)["result"]
        else:
            start, end = (at // self.step_s * self.step_s for at in (end_s - self.range_s, end_s))
            result = self.prometheus.get("query_range", query=query, start=start, end=end,
                                         step=self.step_s)["result"]
        found = []
        for one in result:
            values = [float(value) for _, value in one.get("values") or [one["value"]]]
            if finite := list(filter(math.isfinite, values)):
                found.append((one["metric"], finite))
        return found

    def values(self, *which):
        """Every value that a target draws. The arguments are those of `target`."""
        return [value for _, values in self.draw(target(*which)) for value in values]

    def options(self, dashboard, name):
        """What a variable's list offers."""
        query = self._fill(variables_of(dashboard)[name]["query"])
        selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", query).groups()
        return self.prometheus.get(f"label/{label}/values", **{"match[]": selector})
