"""State that survives: exports, sequences and checkpoints."""

import math
import os
import resource
import shutil
import struct
import zlib

import pytest
from calls import answer, columns, configure, export, refused, restore, state, system, tick
from support.server import SOURCE_DIR, Server, StartError, pb, wait_until

FIXTURE = SOURCE_DIR / "tests" / "end_to_end" / "format-1.checkpoint"


def prepare(server, fleet=""):
    configure(server, fleet, delay_s=0.8, actuator_lag_s=0.2)
    configure(server, fleet, ["b", "yet to appear"], policy=pb.POLICY_DAS_MURRAY)
    server.stub.FilterColumns(columns(9, fleet_id=fleet, roster_id="r", lead_ids=["car"] * 9))


def drive(server, steps, fleet=""):
    """The answers to some ticks that use every part of a fleet's state."""
    answers = []
    for step in steps:
        now, gap = step / 10, 70 + 5 * math.sin(step / 30)
        early = pb.LeadSpeed(vehicle_id="a", time_s=now + 0.25, speed_mps=20 + math.cos(step / 30))
        answers += [
            server.stub.Filter(tick(state("a", now, gap_m=gap), state("b", now, lead_id="bus"),
                                    fleet_id=fleet, lead_speeds=[early])),
            server.stub.FilterColumns(columns(9, now, fleet_id=fleet, roster_id="r",
                                              gap_m=[gap] * 9, want_diagnostics=True)),
            server.stub.FilterSystems(pb.FilterSystemsRequest(
                fleet_id=fleet, states=[system(time_s=now, margin=gap - 64)]))]
    return [response.SerializeToString() for response in answers]


def reframe(data, change):
    """The checkpoint with its records changed and its checksums made right, as the proto says."""
    out, at, crc = data[:8], 8, 0
    while at < len(data):
        size = struct.unpack_from("<I", data, at)[0]
        record = pb.CheckpointRecord.FromString(data[at + 8:at + 8 + size])
        change(record)
        body = record.SerializeToString()
        crc = zlib.crc32(body, crc)
        out += struct.pack("<II", len(body), crc) + body
        at += 8 + size
    return out


def reheader(data, change):
    return reframe(data, lambda record: record.HasField("header") and change(record.header))


DAMAGE = {
    "torn": (lambda data: data[:-10], "DATA_LOSS"),
    "end is missing": (lambda data: b"", "DATA_LOSS"),
    "checksum": (lambda data: data[:-40] + bytes([data[-40] ^ 1]) + data[-39:], "DATA_LOSS"),
    "after its end": (lambda data: data + b"\0", "DATA_LOSS"),
    "not a safegap checkpoint": (lambda data: b"time,speed\n0,1\n", "DATA_LOSS"),
    "newer release": (lambda data: reheader(data, lambda header: setattr(header, "format", 3)),
                      "FAILED_PRECONDITION"),
}


def test_an_export_branches_rolls_back_and_moves_to_another_server(server):
    prepare(server)
    drive(server, range(1, 20))
    saved = export(server.stub)
    future = drive(server, range(20, 40))
    assert restore(server.stub, saved, "branch", piece_bytes=7).fleet.vehicle_count == 12
    assert drive(server, range(20, 40), "branch") == future
    restore(server.stub, saved)
    assert drive(server, range(20, 40)) == future
    with Server() as other:
        restore(other.stub, reheader(saved, lambda header: None))
        assert drive(other, range(20, 40)) == future


def test_an_export_is_not_bound_by_the_limit_on_messages():
    with Server("--max-message-bytes", 2_000_000) as server:
        server.stub.FilterColumns(columns(30_000))
        saved = export(pb.SafetyFilterServiceStub(
            server.connect(options=[("grpc.max_receive_message_length", 2 << 20)])))
        assert len(saved) > 4 << 20
        assert restore(server.stub, saved, "copy").fleet.vehicle_count == 30_000


def test_an_import_keeps_the_config_of_the_server_that_it_came_from(server, tmp_path):
    (tmp_path / "config").write_text("delay_s: 0.8")
    with Server("--config", tmp_path / "config") as origin:
        for step in range(30):
            answer(origin, state(time_s=step / 10))
        assert restore(server.stub, export(origin.stub)).fleet.config.delay_s == 0.8
        assert answer(server, state(time_s=3)) == answer(origin, state(time_s=3))


def test_a_restart_with_another_config_judges_the_vehicles_anew(server, tmp_path):
    with Server("--state-dir", tmp_path / "state") as first:
        for step in range(30):
            for either in (first, server):
                answer(either, state(time_s=step / 10))
    (tmp_path / "config").write_text("drag_per_m: 0.0005")
    with Server("--state-dir", tmp_path / "state", "--config", tmp_path / "config") as second:
        after = answer(second, state(time_s=3))
    configure(server, drag_per_m=0.0005)
    assert after == answer(server, state(time_s=3)) and not after.diagnostics.cold_start


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_checkpoint_is_refused_by_name_and_kept(tmp_path, cause):
    damage, code = DAMAGE[cause]
    with Server("--state-dir", tmp_path) as server:
        prepare(server)
        saved = export(server.stub)
        with refused(code, cause):
            restore(server.stub, damage(saved))
        assert export(server.stub) == saved
    [file] = tmp_path.glob("*.checkpoint")
    file.write_bytes(damage(saved))
    with pytest.raises(StartError, match=f"{file.name}.*{cause}"):
        Server("--state-dir", tmp_path)
    assert file.read_bytes() == damage(saved)


def test_a_replica_that_is_out_of_step_refuses_and_changes_nothing(server):
    def ask(number, epoch=7, **fields):
        return answer(server, state(time_s=number / 10), **fields,
                      sequence=pb.Sequence(number=number, epoch=epoch))

    with refused("ABORTED"):
        ask(2)
    with refused("ABORTED"):
        export(server.stub, sequence=pb.Sequence(number=1, epoch=7))
    assert not server.stub.ListFleets(pb.ListFleetsRequest()).fleets
    ask(1)
    saved = export(server.stub, sequence=pb.Sequence(number=1, epoch=7))
    for number, epoch in ((0, 7), (1, 7), (3, 7), (2, 8)):
        with refused("ABORTED", "stands at 1"):
            ask(number, epoch)
    with refused("NOT_FOUND"):
        server.stub.ResetVehicle(pb.ResetVehicleRequest(
            vehicle_id="none", sequence=pb.Sequence(number=2, epoch=7)))
    assert export(server.stub) == saved
    second = ask(2)
    answer(server, state("unsequenced"))
    ask(3)
    with refused("ABORTED"):
        export(server.stub, sequence=pb.Sequence(number=2, epoch=7))
    restore(server.stub, saved, sequence=pb.Sequence(number=1, epoch=9))
    with refused("ABORTED"):
        ask(2)
    assert ask(2, 9) == second


def test_after_sigterm_the_answers_go_on_bit_for_bit(server, tmp_path):
    fleets = ["", "../up", "Case", "case", "é" * 128]
    steps = [*range(1, 20), *range(25, 40)]  # the step across the restart is a late one
    prepare(server)
    undisturbed = drive(server, steps)
    with Server("--state-dir", tmp_path / "new" / "state") as first:
        for fleet in [*fleets, "deleted"]:
            prepare(first, fleet)
            assert drive(first, steps[:19], fleet) == undisturbed[:57]
    with Server("--state-dir", tmp_path / "new" / "state") as second:
        second.stub.DeleteFleet(pb.DeleteFleetRequest(fleet_id="deleted"))
    with Server("--state-dir", tmp_path / "new" / "state") as third:
        assert third.scrape().value("safegap_fleets") == len(fleets)
        for fleet in fleets:
            assert drive(third, steps[19:], fleet) == undisturbed[57:]


def test_after_a_crash_a_vehicle_that_went_on_since_the_checkpoint_starts_cold(tmp_path):
    with Server("--state-dir", tmp_path) as first:
        configure(first, delay_s=0.8)
        for step in range(10):
            first.stub.Filter(tick(state("paused", step / 10), state("moved", step / 10)))
        answer(first, state(), fleet_id="sequenced", sequence=pb.Sequence(number=1))
    with Server("--state-dir", tmp_path) as second:
        answer(second, state("moved", 1.0))
        second.kill()
    with Server("--state-dir", tmp_path) as third:
        assert "did not stop cleanly" in third.log
    with Server("--state-dir", tmp_path) as fourth:
        assert not answer(fourth, state("paused", 1.0)).diagnostics.cold_start
        assert answer(fourth, state("moved", 1.1)).diagnostics.cold_start
        assert not answer(fourth, state(time_s=5), fleet_id="sequenced",
                          sequence=pb.Sequence(number=2)).diagnostics.cold_start


def test_a_vehicle_that_a_crash_left_cold_is_not_taken_to_be_at_its_start(tmp_path):
    with Server("--state-dir", tmp_path) as first:
        [warning] = configure(first, initial_error_bound_mps=0.01).warnings
        assert "starts cold" in warning
        assert answer(first, state()).diagnostics.observer_error_bound_mps == 0.01
    with Server("--state-dir", tmp_path) as second:
        second.kill()
    with Server("--state-dir", tmp_path) as third:
        resumed = answer(third, state(time_s=5)).diagnostics
    # The bound of any road within 6 %, which is T g sin(atan 0.06).
    assert resumed.cold_start and resumed.observer_error_bound_mps == pytest.approx(1.175, abs=.002)


def test_a_full_disk_loses_nothing_that_was_stored(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    with Server("--state-dir", tmp_path, "--checkpoint-interval-s", 0.01,
                preexec_fn=small_disk) as server:
        answer(server, state())
        [file] = wait_until(lambda: list(tmp_path.glob("*.checkpoint")), "the timer has saved")
        stored = file.read_bytes()
        server.stub.FilterColumns(columns(2000))
        wait_until(lambda: server.scrape().value("safegap_checkpoint_failures_total"), "it fails")
        assert answer(server, state(time_s=0.1)).guaranteed
        assert server.stop() == 3
    assert f"cannot write {file}" in server.log
    assert file.read_bytes() == stored and set(os.listdir(tmp_path)) == {file.name, "lock"}
    with Server("--state-dir", tmp_path) as server:
        assert server.scrape().value("safegap_vehicles") == 1


def test_a_state_folder_serves_one_server_at_a_time(tmp_path):
    with Server("--state-dir", tmp_path), pytest.raises(StartError, match="in use by another"):
        Server("--state-dir", tmp_path)
    with pytest.raises(StartError, match="cannot make the folder"):
        Server("--state-dir", tmp_path / "lock")


def test_a_checkpoint_of_the_first_format_opens_whole(tmp_path):
    """The file is an export of fleet "saved" after prepare() and drive(range(1, 20))."""
    shutil.copy(FIXTURE, tmp_path)
    with Server("--state-dir", tmp_path) as server:
        def get(name):
            return server.stub.GetVehicle(
                pb.GetVehicleRequest(fleet_id="saved", vehicle_id=name)).vehicle

        fleet = server.stub.GetFleet(pb.GetFleetRequest(fleet_id="saved")).fleet
        assert (fleet.vehicle_count, fleet.time_s, fleet.config.delay_s) == (12, 1.9, 0.8)
        assert get("b").state == state("b", 1.9, lead_id="bus")
        assert get("yet to appear").config.policy == pb.POLICY_DAS_MURRAY
        assert get("robot").system_state.time_s == 1.9
        rows, roster, systems = drive(server, [20], "saved")
        assert not any(c.diagnostics.cold_start or c.HasField("error") for c in [
            *pb.FilterResponse.FromString(rows).commands,
            *pb.FilterSystemsResponse.FromString(systems).commands])
        assert pb.FilterColumnsResponse.FromString(roster).diagnostics.cold_start == [False] * 9
        assert get("truck-8").state.lead_id == "car"
    assert len(list(tmp_path.glob("*.checkpoint"))) == 1


def test_a_checkpoint_of_the_first_format_gains_the_weaker_promise_and_loses_a_void_one(server):
    configure(server, "new")
    answer(server, state(), fleet_id="new")
    for flags, promised in ((1, True), (1 + (1 << 21), False)):  # guaranteed; and reconfigured
        def as_format_1(record):
            if record.HasField("header"):
                record.header.format = 1
            for vehicle in record.vehicles.vehicles:
                vehicle.filter.answer.CopyFrom(pb.SavedAnswer(
                    flags=flags + (pb.CONSTRAINT_NONE << 26), margin_m=55))

        restore(server.stub, reframe(export(server.stub, "new"), as_format_1), "old")
        repeat = answer(server, state(), fleet_id="old")
        assert repeat.diagnostics.margin_m == 55
        assert (repeat.guaranteed, repeat.collision_free) == (promised, promised)
        assert repeat.diagnostics.reasons == ([] if promised else [pb.REASON_PROOF_VOIDED])


def lose_a_gap_after_a_cut_in(server, fleet):
    configure(server, fleet, delay_s=0.3, cut_in_grace_s=2, max_accel_mps2=3)
    for step in range(10):
        if step == 5:
            configure(server, fleet, delay_s=0.3, cut_in_grace_s=2)
        answer(server, state(time_s=step / 10, lead_id="far" if step < 5 else "near",
                             gap_m=100 if step < 5 else 80 if step < 8 else None), fleet_id=fleet)


def test_a_checkpoint_of_the_second_format_opens_whole(server):
    """The file is an export of fleet "saved" after lose_a_gap_after_a_cut_in()."""
    restore(server.stub, FIXTURE.with_name("format-2.checkpoint").read_bytes(), "saved")
    kept = []
    reframe(export(server.stub, "saved"), lambda record: kept.extend(record.vehicles.vehicles))
    rare = kept[0].filter.rare
    assert (rare.unseen_s, rare.grace_left_s, rare.former_accel_mps2) == pytest.approx((.2, 1.5, 3))
    later = [answer(server, state(time_s=step / 10, lead_id="near", gap_m=None), fleet_id="saved")
             for step in range(10, 14)]
    assert [command.collision_free for command in later] == [True, True, True, False]
    assert later[-1].diagnostics.reasons == [pb.REASON_NO_LEAD]


def among_obstacles(server, fleet, step, lead_id="van", other_id="car"):
    """A truck at rest. Nothing tells the speeds of the two that drive off, but their gaps."""
    gaps = {"van": 6 + step, "car": 30 + 2 * step}
    truck = state(time_s=step / 10, speed_mps=0, nominal_accel_mps2=-1, lead_id=lead_id,
                  gap_m=gaps[lead_id], obstacles=[
                      {"id": other_id, "gap_m": gaps[other_id]},
                      {"id": "line", "gap_m": 3, "speed_mps": 0, "standstill_gap_m": 0.5}])
    return server.stub.Filter(pb.FilterRequest(
        fleet_id=fleet, states=[truck], config=pb.VehicleConfig(sensor_range_m=90))).commands[0]


def test_a_checkpoint_with_obstacles_and_a_range_opens_whole(server):
    """The file is an export of fleet "traffic" after among_obstacles() at the steps 0 to 4."""
    restore(server.stub, FIXTURE.with_name("format-2-traffic.checkpoint").read_bytes(), "traffic")
    kept = []
    reframe(export(server.stub, "traffic"), lambda record: kept.extend(record.vehicles.vehicles))
    car, line = kept[0].filter.obstacles
    assert (car.id, car.gap_m, line.standstill_gap_m, line.binds) == ("car", 38, 0.5, True)
    assert 19 < car.track.speed_low_mps < 20 < car.track.speed_high_mps < 21
    assert among_obstacles(server, "traffic", 4).diagnostics.binding_obstacle_id == "line"
    assert among_obstacles(server, "traffic", 5, "car", "van").guaranteed
