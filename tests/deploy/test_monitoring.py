"""The dashboards and the alerts, against a real Prometheus that scrapes real servers."""

import contextlib
import re
import subprocess
import types

import pytest
from deploy.files import DEPLOY, compose_services, read_yaml
from deploy.grafana import ALL, DASHBOARDS, PANELS, View, target, variables_of
from deploy.prometheus import Prometheus
from deploy.servers import start_server
from end_to_end.calls import refused, state, tick
from support.server import BIN_DIR, Server, pb, wait_until

RULES = [rule for group in read_yaml("prometheus/alerts.yml")["groups"] for rule in group["rules"]]
CASES = DEPLOY.parent / "tests" / "deploy"
SERIES_CAP = 6


def demo(service, server, *flags):
    """The command of one of Compose's demo fleets. The flags given replace its own."""
    declared = compose_services()[service]
    flags = [f"--server={server.address}", *flags]
    replaced = {flag.split("=")[0] for flag in flags}
    program, *words = declared["entrypoint"] + declared["command"]
    return [BIN_DIR / program, *(w for w in words if w.split("=")[0] not in replaced), *flags]


def misbehave(server):
    """A fleet with no config and no lead speeds, whose last state, lead speed and call are bad."""
    for step in range(60):
        server.stub.Filter(tick(state(time_s=step / 10), fleet_id="sloppy", lead_speeds=[]))
    bad_speed = pb.LeadSpeed(vehicle_id="a", time_s=6, speed_mps=float("nan"))
    server.stub.Filter(tick(state(time_s=1), fleet_id="sloppy", lead_speeds=[bad_speed]))
    with refused("NOT_FOUND"):
        server.stub.GetVehicle(pb.GetVehicleRequest(fleet_id="sloppy", vehicle_id="nobody"))


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """Both demo fleets: the guarded one under way, and plain CBF over before the first scrape.

    Another server holds a copy of the guarded fleet that was left behind. A third has a fleet
    beyond its cap on series, which also fills its recording.
    """
    with contextlib.ExitStack() as running:
        def start(*flags):
            return start_server(running, "--metrics-window-s", 3600, *flags)

        server = start("--state-dir", tmp_path_factory.mktemp("state"))
        capped = start("--max-vehicle-series", SERIES_CAP,
                       "--record", tmp_path_factory.mktemp("full"), "--record-bytes", 1 << 17)
        former = start("--record", tmp_path_factory.mktemp("recording"))
        assert subprocess.run(demo("demo-cbf", server, "--pace=1e9")).returncode == 1
        former.stub.Filter(tick(state("guarded-1", gap_m=9000), fleet_id="demo-guarded"))
        server.stub.Filter(tick(state("nameless")))
        crowd = [state(f"fine-{i}") for i in range(2000)]
        crowd.insert(1234, state("too-close", gap_m=20))
        capped.stub.Filter(tick(*crowd, fleet_id="crowd"))
        misbehave(server)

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
        # The range keeps the first scrape in view, however slowly the tests run.
        view = View(prometheus, ["demo-guarded"], "guarded-1", range_s=3600)
        yield types.SimpleNamespace(prometheus=prometheus, server=server, capped=capped, view=view)


@pytest.mark.parametrize("fleet", [["crowd", "demo-guarded", "sloppy"], ALL], ids=["some", "all"])
@pytest.mark.parametrize("panel", PANELS, ids=": ".join)
def test_every_query_of_a_panel_returns_data_with_the_labels_of_its_legend(stack, panel, fleet):
    assert PANELS[panel]["targets"]
    for one in PANELS[panel]["targets"]:
        series = wait_until(lambda: stack.view.but(fleet=fleet).draw(one), f"data: {one['expr']}")
        wanted = set(re.findall(r"{{(\w+)}}", one.get("legendFormat", "")))
        assert any(wanted <= labels.keys() for labels, _ in series)


@pytest.mark.parametrize("dashboard", DASHBOARDS)
def test_every_variable_offers_its_values(stack, dashboard):
    expected = {"fleet": ["crowd", "demo-cbf", "demo-guarded", "sloppy"],
                "vehicle": [f"guarded-{number}" for number in range(1, 9)]}
    names = [name for name, one in variables_of(dashboard).items() if one["type"] == "query"]
    assert names
    for name in names:
        assert stack.view.options(dashboard, name) == expected[name]


def test_a_vehicle_in_trouble_heads_the_worst_of_a_fleet_far_beyond_the_cap(stack):
    view = stack.view.but(fleet=["crowd"])
    labels, margin_m = view.draw(target("fleet", "Worst vehicles"))[0]
    assert (labels["vehicle"], margin_m) == ("too-close", [20 - 5 - 2 * 20])
    assert view.values("fleet", "Without own series") == [2001 - SERIES_CAP]


def test_a_copy_that_a_fleet_left_behind_is_not_counted(stack):
    assert len(stack.prometheus.query('safegap_margin_meters{vehicle="guarded-1"}')) == 2
    assert stack.view.values("fleet", "Vehicles") == [8]


def test_the_fleet_with_no_id_shows_under_all(stack):
    view = stack.view.but(fleet=ALL, vehicle="nameless")
    assert view.values("vehicle", "Margin") == [100 - 5 - 2 * 20]


def test_what_a_fleet_did_wrong_before_the_first_scrape_is_shown_with_its_reason(stack):
    view = stack.view.but(fleet=["sloppy"])

    def named(label, *which):
        return [labels[label] for labels, _ in view.draw(target("fleet", *which))]

    assert named("field", "Advice") == ["lead_speeds"]
    assert named("reason", "Refusals by reason", "{{fleet}} states: {{reason}}") == ["back_in_time"]
    assert named("reason", "Refusals by reason", "{{fleet}} lead speeds: {{reason}}") == [
        "not_finite"]
    assert "GetVehicle" in named("method", "Failed and stalled calls", "{{method}} {{code}}")
    assert view.values("fleet", "Answers with no config") == [60]
    assert set(view.values("fleet", "Default config")) == {1}


def test_the_rule_that_the_dashboards_read_is_recorded_and_passes_its_cases(stack):
    (group,) = read_yaml("prometheus/dashboard_rules.yml")["groups"]
    (rule,) = group["rules"]
    assert rule["record"] in target("fleet", "Observer error against its bound")["expr"]
    wait_until(lambda: stack.prometheus.query(rule["record"]), "the rule has run")
    subprocess.run(["promtool", "test", "rules", CASES / "dashboard_rule_cases.yml"], check=True)


def test_plain_cbf_fires_the_alert_though_its_run_ended_before_the_first_scrape(stack):
    def fleets():
        return {alert["labels"].get("fleet", "")
                for alert in stack.prometheus.firing("SafegapMarginViolated")}

    wait_until(lambda: "demo-cbf" in fleets(), "the alert fires")
    assert "" not in fleets()
    violations = stack.server.scrape().value("safegap_violations_total", fleet="demo-cbf")
    assert violations > 0
    assert stack.view.but(fleet=["demo-cbf"]).values("fleet", "Samples with h < 0") == [violations]


def test_only_the_server_whose_recording_is_full_fires_the_alert(stack):
    alerts = wait_until(lambda: stack.prometheus.firing("SafegapRecordingStopped"), "it fires")
    assert [alert["labels"]["instance"] for alert in alerts] == [stack.capped.metrics_address]
    lines = stack.view.draw(target("fleet", "Recording"))
    assert sorted(values[-1] for _, values in lines) == [0, 1]


def test_the_guarded_demo_keeps_its_margin_and_can_be_run_again(server):
    for flags in (["--duration-s=1"], []):
        subprocess.run(demo("demo-guarded", server, "--pace=1e9", *flags), check=True)
    scrape = server.scrape()
    assert scrape.value("safegap_fleet_lowest_margin_meters", fleet="demo-guarded") >= 0


def test_every_metric_in_a_rule_is_one_that_the_server_has(tmp_path):
    with Server("--state-dir", tmp_path / "state", "--record", tmp_path / "recording") as server:
        server.stub.Filter(tick(state()))
        served = {name for name, _, _ in server.scrape().samples}
    assert {name for rule in RULES for name in re.findall(r"safegap_\w+", rule["expr"])} <= served


def test_every_rule_passes_its_cases_and_says_what_to_do():
    cases = CASES / "alert_cases.yml"
    subprocess.run(["promtool", "check", "config", DEPLOY / "prometheus" / "prometheus.yml"],
                   check=True)
    subprocess.run(["promtool", "test", "rules", cases], check=True)
    outcomes = {(check["alertname"], bool(check.get("exp_alerts")))
                for case in read_yaml(cases)["tests"] for check in case["alert_rule_test"]}
    assert outcomes == {(rule["alert"], fires) for rule in RULES for fires in (False, True)}
    assert all(rule["annotations"]["action"] for rule in RULES)
