"""Configuration, and the RPCs that look at vehicles and fleets or remove them."""

import math
import re
import subprocess
import sys

import pytest
from calls import answer, configure, refused, state, system, tick, vehicle_ids
from support.server import SOURCE_DIR, Server, pb, wait_until


def get(server, vehicle_id):
    return server.stub.GetVehicle(pb.GetVehicleRequest(vehicle_id=vehicle_id)).vehicle


@pytest.mark.parametrize("text", ['{"delay_s": 0.4, "maxGrade": 0.03}',
                                  "\ufeff# a truck\ndelay_s: 0.4\nmax_grade: 0.03\n"])
def test_a_field_comes_from_the_vehicle_then_the_fleet_then_the_file(tmp_path, text):
    (tmp_path / "config").write_text(text)
    with Server("--config", tmp_path / "config") as server:
        configure(server, vehicle_ids=["a"], standstill_gap_m=9)
        configure(server, standstill_gap_m=7, time_headway_s=3, max_grade=0.05)
        config = get(server, "a").config
        assert (config.standstill_gap_m, config.time_headway_s, config.max_grade, config.delay_s,
                config.policy) == (9, 3, 0.05, 0.4, pb.POLICY_GUARDED)
        assert answer(server, state("a")).diagnostics.margin_m == 100 - 9 - 60
        assert answer(server, state("b")).diagnostics.margin_m == 100 - 7 - 60
        assert configure(server).config.max_grade == 0.03
        assert answer(server, state("a", 0.1)).diagnostics.margin_m == 100 - 9 - 40


def test_the_manuals_table_of_config_fields_is_that_of_the_proto_and_the_core():
    subprocess.run([sys.executable, SOURCE_DIR / "tools/config_table.py", "--check"], check=True)


def test_every_config_field_is_checked_by_name_against_the_range_in_the_manual(server):
    manual = (SOURCE_DIR / "docs" / "configuration.md").read_text()
    ranges = dict(re.findall(r"^\| `(\w+)` \|[^|]*\| (\S+ to \S+) \|", manual, re.M))
    fields = pb.VehicleConfig.DESCRIPTOR.fields
    for name in (field.name for field in fields if field.type == field.TYPE_DOUBLE):
        for value, text in ((math.nan, "NaN"), (math.inf, "inf"), (-12345, "-12345")):
            with refused("INVALID_ARGUMENT",
                         f"{name} is {text}; it must be a finite number from {ranges[name]}"):
                configure(server, **{name: value})
    for name in (field.name for field in fields if field.enum_type):
        with refused("INVALID_ARGUMENT", name):
            configure(server, **{name: 99})
    with refused("INVALID_ARGUMENT", "too weak"):
        configure(server, max_brake_mps2=0.3)


def test_a_fleet_config_that_would_break_one_vehicle_changes_nothing(server):
    configure(server, vehicle_ids=["weak"], max_brake_mps2=1)
    with refused("INVALID_ARGUMENT", '"weak"'):
        configure(server, max_grade=0.2)
    assert server.stub.GetFleet(pb.GetFleetRequest()).fleet.config.max_grade == 0.06


def test_configure_warns_of_gains_that_the_delay_makes_unstable(server):
    def warnings(gain):
        return " ".join(configure(server, policy=pb.POLICY_DOB_CBF, delay_s=0.8,
                                  observer_gain_per_s=gain).warnings)

    assert "unstable" in warnings(3)
    assert "unstable" not in warnings(0.55) and "ignores delay_s" in warnings(0.55)
    assert not configure(server, delay_s=0.8).warnings


def test_a_config_that_sets_nothing_draws_a_warning_unless_it_names_what_it_removes(server):
    for nothing in ({}, dict(config={}), dict(config=dict(policy=0)), dict(vehicle_ids=["a"])):
        [warning] = server.stub.Configure(pb.ConfigureRequest(**nothing)).warnings
        assert "sets no field" in warning and "removes the layer" in warning
        assert "keepCase" in warning
    assert not configure(server, delay_s=0).warnings
    assert not server.stub.Configure(pb.ConfigureRequest(expected_config=dict(delay_s=0))).warnings


def test_sending_the_same_config_again_changes_no_answer(server):
    for fleet in ("", "again"):
        configure(server, fleet, max_brake_mps2=5)
    for step in range(20):
        if step == 10:
            configure(server, "again", vehicle_ids=["a"], time_headway_s=2)
            configure(server, "again", delay_s=0)
        now = state(time_s=step / 10)
        assert answer(server, now, fleet_id="again") == answer(server, now)


def test_a_vehicle_can_be_read_reset_and_deleted(server):
    configure(server, vehicle_ids=["a"], time_headway_s=1)
    sent = state(time_s=7, lead_id="a lead with a rather long name", true_grade=0.01)
    command = answer(server, sent)
    assert (get(server, "a").state, get(server, "a").command) == (sent, command)

    server.stub.ResetVehicle(pb.ResetVehicleRequest(vehicle_id="a"))
    again = answer(server, state(time_s=0)).diagnostics
    assert again.cold_start and again.margin_m == 75

    server.stub.DeleteVehicle(pb.DeleteVehicleRequest(vehicle_id="a"))
    for call, request in ((server.stub.GetVehicle, pb.GetVehicleRequest),
                          (server.stub.ResetVehicle, pb.ResetVehicleRequest),
                          (server.stub.DeleteVehicle, pb.DeleteVehicleRequest)):
        with refused("NOT_FOUND", "vehicle"):
            call(request(vehicle_id="a"))
        with refused("NOT_FOUND", "fleet"):
            call(request(fleet_id="none", vehicle_id="a"))
    assert answer(server, state()).diagnostics.margin_m == 55


def test_pages_hold_every_vehicle_and_fleet_once_in_byte_order(server):
    ids = [f"{n * 37 % 250}é" for n in range(250)]
    server.stub.Filter(tick(*map(state, ids)))
    for fleet in ("z", "b"):
        configure(server, fleet)

    def walk(call, request, read, size):
        found, token = [], ""
        while True:
            page = call(request(page_size=size, page_token=token))
            found.append(read(page))
            if not (token := page.next_page_token):
                return found

    pages = walk(server.stub.ListVehicles, pb.ListVehiclesRequest,
                 lambda page: [v.vehicle_id for v in page.vehicles], 0)
    assert [len(page) for page in pages] == [100, 100, 50]
    assert sum(pages, []) == sorted(ids, key=str.encode)
    assert walk(server.stub.ListFleets, pb.ListFleetsRequest,
                lambda page: [(f.fleet_id, f.vehicle_count) for f in page.fleets], 1) == [
        [("", 250)], [("b", 0)], [("z", 0)]]
    with refused("INVALID_ARGUMENT", "page_token"):
        server.stub.ListVehicles(pb.ListVehiclesRequest(page_token="nonsense"))


def test_an_idle_vehicle_expires_with_its_series_but_keeps_its_config():
    with Server("--vehicle-expiry-s", 4) as server:
        configure(server, vehicle_ids=["idle"], time_headway_s=1)
        answer(server, state("idle"))
        server.stub.FilterSystems(pb.FilterSystemsRequest(states=[system()]))
        for step in range(50):
            answer(server, state("busy", step / 10))
            if step == 39:
                assert vehicle_ids(server) == ["busy", "idle", "robot"]
        assert vehicle_ids(server) == ["busy"]
        metrics = server.scrape()
        assert [labels["vehicle"] for labels, _ in metrics.series("safegap_guaranteed")] == ["busy"]
        assert metrics.value("safegap_expired_vehicles_total") == 2
        back = answer(server, state("idle", 5)).diagnostics
        assert back.cold_start and back.margin_m == 75


def test_an_abandoned_fleet_is_dropped_with_its_checkpoint(tmp_path):
    with Server("--fleet-expiry-s", 1, "--state-dir", tmp_path,
                "--checkpoint-interval-s", 0.01) as server:
        answer(server, state())
        wait_until(lambda: "dropped fleet" in server.log, "the fleet is dropped")
        assert server.scrape().value("safegap_fleets") == 0
    assert not list(tmp_path.glob("*.checkpoint"))


def test_a_list_has_each_vehicle_that_stays_once_however_others_come_and_go(server):
    def page(token):
        return server.stub.ListVehicles(pb.ListVehiclesRequest(page_size=7, page_token=token))

    staying = sorted(f"truck-{n}" for n in range(60))
    server.stub.Filter(tick(*map(state, reversed(staying))))
    page(page("").next_page_token)  # A list that is given up must not hide later vehicles.
    staying.append("zebra")
    answer(server, state("zebra"))
    listed, token = [], ""
    for number in range(100):
        found = page(token)
        listed += [vehicle.vehicle_id for vehicle in found.vehicles]
        if not (token := found.next_page_token):
            break
        answer(server, state(f"visitor-{number}"))
        if number > 0:
            server.stub.DeleteVehicle(pb.DeleteVehicleRequest(vehicle_id=f"visitor-{number - 1}"))
    assert [name for name in listed if "visitor" not in name] == staying
