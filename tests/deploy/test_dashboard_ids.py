"""IDs that mean something in PromQL, a regular expression or a URL, from a server to the panels."""

import contextlib
import urllib.parse

import pytest
from deploy.grafana import DASHBOARDS, PANELS, View, interpolate, target
from deploy.prometheus import Prometheus
from deploy.servers import start_server
from end_to_end.calls import state, tick
from support.server import wait_until

# Each is the ID of a fleet and of its one vehicle. "a.c" and "a|b" must not select their kin.
IDS = ['the "big" one', "o'brien", "back\\slash", "ends\\", '\\"', "a.c", "abc", "a|b", "a", ".*",
       "(x[1]{2}+?^", "two  spaces ", "a&b=c#d", "$5 ${x} $y", "x, y)", "Zürich 東京 🚚", "50%25+/",
       "007", 'job="a"']


def margin_m(name):
    return 55 + IDS.index(name)


@pytest.fixture(scope="module")
def view(tmp_path_factory):
    with contextlib.ExitStack() as running:
        server = start_server(running, "--metrics-window-s", 3600)
        for name in IDS:
            server.stub.Filter(tick(state(name, gap_m=margin_m(name) + 45), fleet_id=name))
        # So that a vehicle's ID has to tell it from the others of its fleet.
        server.stub.Filter(tick(*(state(name, gap_m=margin_m(name) + 145) for name in IDS),
                                fleet_id="together"))
        prometheus = running.enter_context(
            Prometheus(tmp_path_factory.mktemp("prometheus"), [server.metrics_address]))
        wait_until(lambda: prometheus.query("count_over_time(safegap_fleets[1m]) >= 3"),
                   "the server has been scraped three times")
        yield View(prometheus, ["together"])


def test_the_lists_offer_every_id(view):
    assert set(view.options("fleet", "fleet")) == {*IDS, "together"}
    assert set(view.options("vehicle", "vehicle")) == set(IDS)


@pytest.mark.parametrize("name", IDS)
def test_every_query_takes_the_id_and_shows_no_other_fleet(view, name):
    view = view.but(fleet=[name], vehicle=name)
    fleets = {labels["fleet"] for panel in PANELS.values() for one in panel["targets"]
              for labels, _ in view.draw(one) if "fleet" in labels}
    assert fleets == {name}
    assert view.values("fleet", "Lowest margin") == [margin_m(name)]
    assert view.options("vehicle", "vehicle") == [name]


@pytest.mark.parametrize("name", IDS)
def test_an_id_selects_one_vehicle_of_a_fleet(view, name):
    assert set(view.but(vehicle=name).values("vehicle", "Margin h")) == {margin_m(name) + 100}


@pytest.mark.parametrize("names", [IDS[0::2], IDS[1::2]], ids=["even", "odd"])
def test_several_fleets_can_be_chosen_at_once(view, names):
    lines = view.but(fleet=names).draw(target("fleet", "Margin h", "{{fleet}} lowest"))
    assert {labels["fleet"]: values[-1] for labels, values in lines} == {
        name: margin_m(name) for name in names}


@pytest.mark.parametrize("name", IDS)
def test_the_link_of_a_worst_vehicle_opens_that_vehicle(view, name):
    ((row, _),) = view.but(fleet=[name]).draw(target("fleet", "Worst vehicles"))
    ((link,),) = [setting["value"]
                  for override in PANELS["fleet", "Worst vehicles"]["fieldConfig"]["overrides"]
                  for setting in override["properties"]
                  if override["matcher"]["options"] == "vehicle" and setting["id"] == "links"]
    url = urllib.parse.urlsplit(interpolate(link["url"], {
        "__url_time_range": "from=now-5m&to=now", "datasource": "prometheus",
        "__data.fields.fleet": row["fleet"], "__value.raw": row["vehicle"]}))
    assert url.path == f"/d/{DASHBOARDS['vehicle']['uid']}"
    assert urllib.parse.parse_qs(url.query) == {
        "from": ["now-5m"], "to": ["now"], "var-datasource": ["prometheus"], "var-fleet": [name],
        "var-vehicle": [name]}
