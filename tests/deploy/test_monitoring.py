"""The dashboards and the alerts, against a real Prometheus that scrapes real servers."""

import contextlib
import json
import math
import re
import subprocess
import time
import types

import pytest
from deploy.files import DEPLOY, compose_services, read_yaml
from deploy.prometheus import Prometheus
from deploy.servers import start_server
from end_to_end.calls import state, tick
from support.server import BIN_DIR, Server, wait_until

DASHBOARDS = {path.name: json.loads(path.read_text())
              for path in sorted((DEPLOY / "grafana" / "dashboards").glob("*.json"))}
PANELS = {(name, panel["title"]): panel
          for name, dashboard in DASHBOARDS.items() for panel in dashboard["panels"]
          if panel["type"] != "row"}
RULES = [rule for group in read_yaml("prometheus/alerts.yml")["groups"] for rule in group["rules"]]
SERIES_CAP = 6


def demo(service, server, *flags):
    """The command of one of Compose's demo fleets. The flags given replace its own."""
    declared = compose_services()[service]
    flags = [f"--server={server.address}", *flags]
    replaced = {flag.split("=")[0] for flag in flags}
    program, *words = declared["entrypoint"] + declared["command"]
    return [BIN_DIR / program, *(w for w in words if w.split("=")[0] not in replaced), *flags]


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """Both demo fleets: the guarded one under way, and plain CBF over before the first scrape.

    A second server holds a copy of the guarded fleet that was left behind.
    """
    with contextlib.ExitStack() as running:
        def start(*flags):
            return start_server(running, "--metrics-window-s", 3600, *flags)

        server, capped, former = start(), start("--max-vehicle-series", SERIES_CAP), start()
        assert subprocess.run(demo("demo-cbf", server, "--pace=1e9")).returncode == 1
        former.stub.Filter(tick(state("guarded-1", gap_m=9000), fleet_id="demo-guarded"))
        server.stub.Filter(tick(state("nameless")))
        crowd = [state(f"fine-{i}") for i in range(2000)]
        crowd.insert(1234, state("too-close", gap_m=20))
        capped.stub.Filter(tick(*crowd, fleet_id="crowd"))

        # After a cut-in some answers are not guaranteed, so that panel has something to show.
        cut_ins = [f"--cut-in={time_s},6" for time_s in range(2, 300, 3)]
        guarded = subprocess.Popen(demo("demo-guarded", server, *cut_ins))
        running.callback(guarded.wait)
        running.callback(guarded.kill)
        prometheus = running.enter_context(Prometheus(
            tmp_path_factory.mktemp("prometheus"),
            [one.metrics_address for one in (server, capped, former)]))
        wait_until(lambda: len(prometheus.query("count_over_time(safegap_fleets[1m]) >= 3")) == 3,
                   "each server has been scraped three times")
        yield types.SimpleNamespace(prometheus=prometheus, server=server)


def fill(query, fleet="demo-guarded", vehicle="guarded-1"):
    """The query as Grafana sends it."""
    values = {"fleet": fleet, "vehicle": vehicle, "__range": "900s", "__rate_interval": "20s"}
    return re.sub(r"\$(\w+)", lambda match: values[match[1]], query)


def shown(stack, target, **variables):
    """The (labels, latest value) of each series that a panel's target draws."""
    expression = fill(target["expr"], **variables)
    if target["instant"]:
        found = stack.prometheus.query(expression)
    else:
        now = time.time()
        found = [(one["metric"], float(one["values"][-1][1])) for one in stack.prometheus.get(
            "query_range", query=expression, start=now - 60, end=now, step=1)["result"]]
    return [(labels, value) for labels, value in found if math.isfinite(value)]


def first_target(dashboard, title):
    return PANELS[dashboard, title]["targets"][0]


def test_the_committed_dashboards_are_what_their_source_builds(tmp_path):
    subprocess.run(["node", DEPLOY / "grafana" / "src" / "build.mjs", tmp_path], check=True)
    built = {path.name: json.loads(path.read_text()) for path in tmp_path.iterdir()}
    assert built == DASHBOARDS, "run ./run dashboards"


@pytest.mark.parametrize("fleet", ["demo-guarded", ".*"])
@pytest.mark.parametrize("panel", PANELS, ids=": ".join)
def test_every_query_of_a_panel_returns_data_with_the_labels_of_its_legend(stack, panel, fleet):
    assert PANELS[panel]["targets"]
    for target in PANELS[panel]["targets"]:
        series = wait_until(lambda: shown(stack, target, fleet=fleet), f"data: {target['expr']}")
        wanted = set(re.findall(r"{{(\w+)}}", target.get("legendFormat", "")))
        assert any(wanted <= labels.keys() for labels, _ in series)


@pytest.mark.parametrize("dashboard", DASHBOARDS)
def test_every_variable_offers_its_values(stack, dashboard):
    expected = {"fleet": ["crowd", "demo-cbf", "demo-guarded"],
                "vehicle": [f"guarded-{number}" for number in range(1, 9)]}
    variables = [one for one in DASHBOARDS[dashboard]["templating"]["list"]
                 if one["type"] == "query"]
    assert variables
    for variable in variables:
        selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        values = stack.prometheus.get(f"label/{label}/values", **{"match[]": fill(selector)})
        assert values == expected[variable["name"]]


def test_a_vehicle_in_trouble_heads_the_worst_of_a_fleet_far_beyond_the_cap(stack):
    labels, margin_m = shown(stack, first_target("fleet.json", "Worst vehicles"), fleet="crowd")[0]
    assert (labels["vehicle"], margin_m) == ("too-close", 20 - 5 - 2 * 20)
    assert shown(stack, first_target("fleet.json", "Without own series"), fleet="crowd") == [
        ({}, 2001 - SERIES_CAP)]


def test_a_copy_that_a_fleet_left_behind_is_not_shown(stack):
    assert len(stack.prometheus.query('safegap_margin_meters{vehicle="guarded-1"}')) == 2
    # At the graph's newest point: its oldest may precede the second scrape of the live copy.
    ((labels, _),) = shown(stack, first_target("vehicle.json", "Margin h") | {"instant": True})
    assert labels["instance"] == stack.server.metrics_address
    assert shown(stack, first_target("fleet.json", "Vehicles")) == [({}, 8)]


def test_the_fleet_with_no_id_shows_under_all(stack):
    for dashboard in DASHBOARDS.values():
        (fleet,) = [one for one in dashboard["templating"]["list"] if one["name"] == "fleet"]
        assert shown(stack, first_target("vehicle.json", "Margin"), fleet=fleet["allValue"],
                     vehicle="nameless") == [({}, 100 - 5 - 2 * 20)]


def test_plain_cbf_fires_the_alert_though_its_run_ended_before_the_first_scrape(stack):
    def fleets():
        return {alert["labels"].get("fleet", "")
                for alert in stack.prometheus.firing("SafegapMarginViolated")}

    wait_until(lambda: "demo-cbf" in fleets(), "the alert fires")
    assert "" not in fleets()
    target = first_target("fleet.json", "Samples with h < 0")
    violations = stack.server.scrape().value("safegap_violations_total", fleet="demo-cbf")
    assert violations > 0 and shown(stack, target, fleet="demo-cbf") == [({}, violations)]


def test_the_guarded_demo_keeps_its_margin_and_can_be_run_again(server):
    for flags in (["--duration-s=1"], []):
        subprocess.run(demo("demo-guarded", server, "--pace=1e9", *flags), check=True)
    scrape = server.scrape()
    assert scrape.value("safegap_fleet_lowest_margin_meters", fleet="demo-guarded") >= 0


def test_every_metric_in_a_rule_is_one_that_the_server_has(tmp_path):
    with Server("--state-dir", tmp_path) as server:
        server.stub.Filter(tick(state()))
        served = {name for name, _, _ in server.scrape().samples}
    assert {name for rule in RULES for name in re.findall(r"safegap_\w+", rule["expr"])} <= served


def test_every_rule_passes_its_cases_and_says_what_to_do():
    cases = DEPLOY.parent / "tests" / "deploy" / "alert_cases.yml"
    subprocess.run(["promtool", "check", "config", DEPLOY / "prometheus" / "prometheus.yml"],
                   check=True)
    subprocess.run(["promtool", "test", "rules", cases], check=True)
    outcomes = {(check["alertname"], bool(check.get("exp_alerts")))
                for case in read_yaml(cases)["tests"] for check in case["alert_rule_test"]}
    assert outcomes == {(rule["alert"], fires) for rule in RULES for fires in (False, True)}
    assert all(rule["annotations"]["action"] for rule in RULES)
