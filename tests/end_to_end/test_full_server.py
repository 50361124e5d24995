"""A server at --max-vehicles or --max-state-bytes refuses newcomers, and recovers by itself."""

import pytest
from calls import answer, columns, configure, export, refused, restore, state, system, tick
from support.server import Server, pb, wait_until

NO_ROOM = pb.ERROR_CODE_RESOURCE_EXHAUSTED
MIB = 1 << 20


def by_rows(server, ids, time_s):
    commands = server.stub.Filter(tick(*(state(name, time_s) for name in ids))).commands
    return [command.error.code for command in commands]


def by_columns(server, ids, time_s):
    errors = server.stub.FilterColumns(columns(len(ids), time_s, vehicle_ids=ids)).errors
    codes = {error.position: error.error.code for error in errors}
    return [codes.get(position, 0) for position in range(len(ids))]


def by_systems(server, ids, time_s):
    request = pb.FilterSystemsRequest(states=[system(name, time_s) for name in ids])
    return [command.error.code for command in server.stub.FilterSystems(request).commands]


@pytest.mark.parametrize("send", [by_rows, by_columns, by_systems])
def test_a_full_fleet_whose_vehicles_have_all_left_takes_new_ones_once_they_expire(send):
    with Server("--max-vehicles", 10, "--vehicle-expiry-s", 5) as server:
        assert send(server, [f"old-{n}" for n in range(10)], 0) == [0] * 10
        newcomers = [f"new-{n}" for n in range(4)]
        codes = [send(server, newcomers, step / 10) for step in range(1, 70)]
        assert codes[:50] == [[NO_ROOM] * 4] * 50 and codes[55:] == [[0] * 4] * 14
        assert answer(server, state(), fleet_id="another").guaranteed


def test_with_columns_a_vehicle_that_does_not_fit_costs_only_its_own_answer():
    with Server("--max-vehicles", 9) as server:
        first = server.stub.FilterColumns(columns(50))
        assert list(first.guaranteed) == [True] * 9 + [False] * 41
        error = first.errors[0]
        assert (error.position, error.error.code, error.fallback_accel_mps2) == (9, NO_ROOM, -5)
        assert "--max-vehicles" in error.error.message
        assert first.lead_speed_errors[0].vehicle_id == "truck-9"
        with Server("--max-vehicles", 12) as larger:
            assert restore(larger.stub, export(server.stub)).fleet.vehicle_count == 9
            assert len(larger.stub.FilterColumns(columns(50, 0.1)).errors) == 38


def test_a_vehicle_that_leaves_a_roster_makes_room_for_one_that_joins_it():
    with Server("--max-vehicles", 3) as server:
        assert by_columns(server, ["a", "b", "c"], 0) == [0] * 3
        server.stub.DeleteVehicle(pb.DeleteVehicleRequest(vehicle_id="a"))
        assert by_columns(server, ["b", "c", "d"], 0.1) == [0] * 3


def large_systems(first, count):
    ones = [1.0] * 1024
    return pb.FilterSystemsRequest(states=[
        system(str(n), lg_h=ones, nominal_input=ones, min_input=[-9] * 1024, max_input=[9] * 1024,
               applied_input=ones) for n in range(first, first + count)])


def memory(server):
    return server.scrape().value("process_resident_memory_bytes")


def test_large_systems_stop_at_the_limit_in_bytes_and_a_deletion_makes_room():
    with Server("--max-state-bytes", 32 * MIB, "--threads", 1) as server:
        assert answer(server, state(), fleet_id="trucks").guaranteed
        empty = memory(server)
        errors = [command.error for first in range(0, 3000, 50) for command in
                  server.stub.FilterSystems(large_systems(first, 50)).commands]
        taken = sum(error.code == 0 for error in errors)
        assert 0.9 * 32 * MIB < taken * 6 * 8 * 1024 < 32 * MIB
        assert errors[-1].code == NO_ROOM and "--max-state-bytes" in errors[-1].message
        assert memory(server) - empty < 2 * 32 * MIB
        assert answer(server, state(time_s=0.1), fleet_id="trucks").guaranteed
        with refused("RESOURCE_EXHAUSTED", "--max-state-bytes"):
            restore(server.stub, export(server.stub), "copy")
        server.stub.DeleteFleet(pb.DeleteFleetRequest())
        assert not server.stub.FilterSystems(large_systems(0, 1)).commands[0].HasField("error")


def test_a_server_that_is_full_in_bytes_still_takes_ticks_and_true_limits(tmp_path):
    flags = ["--max-state-bytes", MIB, "--vehicle-expiry-s", 5, "--state-dir", tmp_path]
    with Server(*flags) as server:
        errors = server.stub.FilterColumns(columns(4000)).errors
        assert 500 < len(errors) < 2000 and "--max-state-bytes" in errors[0].error.message
        assert server.stub.FilterColumns(columns(4000, 0.1)).guaranteed[0]
        assert configure(server, vehicle_ids=["truck-0"], max_brake_mps2=2).config_revision
        with refused("RESOURCE_EXHAUSTED", "--max-state-bytes"):
            configure(server, vehicle_ids=[str(n) for n in range(1000)], delay_s=1)
        with refused("RESOURCE_EXHAUSTED", "--max-state-bytes"):
            for n in range(20):
                configure(server, f"fleet {n}", delay_s=1)
        assert 0.9 < server.scrape().value("safegap_state_bytes") / MIB < 1.1
        for step in range(2, 70):
            codes = by_rows(server, [f"new-{n}" for n in range(500)], step / 10)
        assert codes == [0] * 500


def test_what_was_stored_opens_whole_under_a_lower_limit_in_bytes(tmp_path):
    with Server("--state-dir", tmp_path) as server:
        server.stub.FilterColumns(columns(10_000))
    with Server("--state-dir", tmp_path, "--max-state-bytes", MIB) as server:
        assert not server.stub.FilterColumns(columns(10_000, 0.1)).errors


def test_commands_in_flight_cannot_grow_far_beyond_the_limit():
    with Server("--max-state-bytes", MIB) as server:
        configure(server, delay_s=5)
        steps = iter(range(1 << 30))

        def flood():
            response = server.stub.FilterColumns(columns(400, next(steps) * 1e-4))
            return response.errors and response.errors[0].error

        error = wait_until(flood, "the flood is refused")
        assert error.code == NO_ROOM and "commands in flight" in error.message
        assert server.scrape().value("safegap_state_bytes") < 4 * MIB
