"""What the dashboards' JSON declares: its names, its units, and a panel for every metric."""

import json
import re
import subprocess

import pytest
from deploy.files import DEPLOY
from deploy.grafana import DASHBOARDS, PANELS, metrics_in, variables_of
from support.server import SOURCE_DIR

# Grafana's IDs. Metres and counts have none that scales them, as "lengthm" and "short" would.
UNIT_BY_ENDING = {"_meters": "suffix:m", "_meters_per_second": "velocityms", "_bytes": "bytes",
                  "_seconds": "s", "_ratio": "percentunit", "_total": "suffix:/s",
                  "_guaranteed": "none", "_successful": "none", "_advice": "none", "up": "none",
                  "_vehicles": "locale", "_fleets": "locale", "_omitted": "locale",
                  "_streams": "locale", "_recording": "none"}
SHARES = {"Guaranteed", "Intervened", "Interventions", "Lost guarantees by reason",
          "Default config", "State against its limit", "Observer error against its bound"}


def unit_of_query(expression):
    """That of its first metric. A counter gives a count unless its rate is taken."""
    first = min(metrics_in(expression), key=expression.index).removesuffix("_bucket")
    if first.endswith("_total") and "rate(" not in expression:
        return "locale"
    (unit,) = [unit for ending, unit in UNIT_BY_ENDING.items() if first.endswith(ending)]
    return unit


def unit_of_panel(panel):
    config = panel["fieldConfig"]
    if panel["type"] != "table":
        return config["defaults"]["unit"]
    (unit,) = [setting["value"] for override in config["overrides"]
               for setting in override["properties"]
               if override["matcher"]["options"] == "Value" and setting["id"] == "unit"]
    return unit


def test_the_committed_dashboards_are_what_their_source_builds(tmp_path):
    subprocess.run(["node", DEPLOY / "grafana" / "src" / "build.mjs", tmp_path], check=True)
    built = {path.stem: json.loads(path.read_text()) for path in tmp_path.iterdir()}
    assert built == DASHBOARDS, "run ./run dashboards"


def test_the_names_in_users_links_stay():
    assert {one["uid"]: list(variables_of(name)) for name, one in DASHBOARDS.items()} == {
        "safegap-fleet": ["datasource", "fleet"],
        "safegap-vehicle": ["datasource", "fleet", "vehicle"]}


def test_no_two_panels_of_a_dashboard_share_a_title():
    assert len(PANELS) == sum(panel["type"] != "row"
                              for one in DASHBOARDS.values() for panel in one["panels"])


def test_every_metric_in_the_manual_has_a_panel():
    rows = re.findall(r"^\| (`.*?) \|", (SOURCE_DIR / "docs" / "metrics.md").read_text(), re.M)
    documented = metrics_in(" ".join(rows))
    drawn = {name.removesuffix("_bucket") for panel in PANELS.values()
             for one in panel["targets"] for name in metrics_in(one["expr"])}
    assert "safegap_margin_meters" in documented
    assert documented - drawn == set()


@pytest.mark.parametrize("panel", PANELS, ids=": ".join)
def test_a_panel_has_the_unit_of_each_of_its_queries(panel):
    for one in PANELS[panel]["targets"]:
        share = panel[1] in SHARES and " / " in one["expr"]
        expected = "percentunit" if share else unit_of_query(one["expr"])
        assert unit_of_panel(PANELS[panel]) == expected


def test_a_table_shows_ids_as_text_and_puts_nothing_in_place_of_an_empty_one():
    # A link takes the fleet's ID as the table shows it.
    defaults = [panel["fieldConfig"]["defaults"] for panel in PANELS.values()
                if panel["type"] == "table"]
    assert defaults and all(one["unit"] == "string" and "noValue" not in one for one in defaults)


def test_every_chart_draws_its_points_so_a_lone_one_shows():
    styles = [panel["fieldConfig"]["defaults"]["custom"] for panel in PANELS.values()
              if panel["type"] == "timeseries"]
    assert {one["showPoints"] for one in styles} == {"always"}
    assert all(one["pointSize"] >= 3 for one in styles)
