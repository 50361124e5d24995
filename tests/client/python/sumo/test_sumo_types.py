"""Which vehicles are filtered, and the config that each gets from its type."""

import gzip

import pytest

from safegap.sumo import Bridge, BridgeError
from safegap.sumo.runner import start_sumo
from sumo_roads import QUIET, assert_the_model_held, write_road

TYPES = """
    <vType id="van" accel="2" emergencyDecel="7" tau="1.4" minGap="3"/>
    <vTypeDistribution id="listed" vTypes="van"/>
    <vTypeDistribution id="DEFAULT_VEHTYPE">
      <vType id="small" accel="3" emergencyDecel="8" tau="1.1" minGap="2"/>
      <vType id="lorry" vClass="truck" accel="1" emergencyDecel="6" tau="1.8" minGap="4"/>
    </vTypeDistribution>"""
ONE_OF_EACH = TYPES + "".join(
    f'<vehicle id="{kind}" type="{kind}" route="r" depart="0" departPos="{300 - 100 * place}"/>'
    for place, kind in enumerate(["van", "small", "lorry"]))
VAN, SMALL, LORRY, PRESET = (2, 7, 1.4, 3), (3, 8, 1.1, 2), (1, 6, 1.8, 4), (1.5, 5, 2, 5)


def declared(client):
    return {each.vehicle_id: (each.config.max_accel_mps2, each.config.max_brake_mps2,
                              each.config.time_headway_s, each.config.standstill_gap_m)
            for each in client.list_vehicles()}


@pytest.mark.parametrize("names, options, configs, net", [
    (["all"], {}, dict(van=VAN, small=SMALL, lorry=LORRY), True),
    (["DEFAULT_VEHTYPE"], {}, dict(small=SMALL, lorry=LORRY), True),
    (["listed"], dict(max_grade=0.02), dict(van=VAN), False),
    (["van", "lorry"], {}, dict(van=PRESET, lorry=PRESET), False),
    (["van"], dict(from_type=True), dict(van=VAN), True),
    (["listed"], dict(from_type=False), dict(van=PRESET), False),
    (["DEFAULT_VEHTYPE"], dict(time_headway_s=2.5, net_acceleration=False),
     dict(small=(3, 8, 2.5, 2), lorry=(1, 6, 2.5, 4)), False)], ids=str)
def test_each_selected_vehicle_gets_its_config(client, tmp_path, names, options, configs, net):
    with start_sumo(write_road(tmp_path, ONE_OF_EACH), QUIET) as sumo:
        bridge = Bridge(sumo, client, *names, **options)
        bridge.step()
    assert declared(client) == configs
    for each in client.list_vehicles():
        assert each.config.net_acceleration == net and each.config.lead_max_brake_mps2 >= 8


def test_a_distribution_is_found_in_a_packed_file(client, tmp_path):
    configuration = write_road(tmp_path, ONE_OF_EACH)
    (tmp_path / "r.xml.gz").write_bytes(gzip.compress((tmp_path / "r.xml").read_bytes()))
    with start_sumo(configuration, QUIET, "-r", str(tmp_path / "r.xml.gz")) as sumo:
        Bridge(sumo, client, "listed").step()
    assert declared(client) == dict(van=VAN)


def test_a_type_that_is_called_all_stands_for_itself(client, tmp_path):
    with start_sumo(write_road(tmp_path, ONE_OF_EACH.replace("van", "all")), QUIET) as sumo:
        Bridge(sumo, client, "all").step()
    assert declared(client) == dict(all=PRESET)


def test_the_commonest_type_takes_over_the_fleet_and_no_config_changes(client, tmp_path):
    configuration = write_road(tmp_path, TYPES.replace('"8"', '"7"') + """
        <vehicle id="van" type="van" route="r" depart="0"/>
        <flow id="small" type="small" route="r" begin="3" period="2.5" number="13"/>""")
    with start_sumo(configuration, QUIET, step_s=0.5) as sumo:
        bridge = Bridge(sumo, client, "all")
        bridge.step()
        assert bridge.config.time_headway_s == 1.4
        while bridge.report.vehicles < 14:
            bridge.step()
    assert bridge.config.time_headway_s == 1.1
    assert declared(client) == {"van": VAN} | {f"small.{n}": (3, 7, 1.1, 2) for n in range(13)}
    assert bridge.report.samples_guaranteed == bridge.report.samples_with_lead
    assert_the_model_held(bridge.report)


def test_a_type_that_the_service_refuses_is_named(client, tmp_path):
    with start_sumo(write_road(tmp_path, ONE_OF_EACH.replace("1.8", "11")), QUIET) as sumo:
        bridge = Bridge(sumo, client, "all")
        with pytest.raises(BridgeError, match="type 'lorry'.*time_headway_s"):
            bridge.step()
