"""ResetFleet."""

import pytest
from calls import (Stream, answer, columns, configure, export, refused, restore, state, system,
                   tick, vehicle_ids)
from support.server import Server, pb


def reset(server, **fields):
    return server.stub.ResetFleet(pb.ResetFleetRequest(**fields))


def fleet(server):
    return server.stub.GetFleet(pb.GetFleetRequest()).fleet


def declare(server):
    configure(server, delay_s=0.3)
    configure(server, vehicle_ids=["a"], time_headway_s=1)


def episode(server):
    """It leaves commands in flight, and a lead speed that waits for a time within the next."""
    answers = []
    for step in range(10):
        now = step / 10
        answers += [server.stub.Filter(tick(state("a", now, gap_m=40), state("b", now, gap_m=62))),
                    server.stub.FilterColumns(columns(9, now, want_diagnostics=True)),
                    server.stub.FilterSystems(pb.FilterSystemsRequest(states=[system(time_s=now)]))]
    server.stub.Filter(pb.FilterRequest(lead_speeds=[dict(vehicle_id="c", time_s=0, speed_mps=3)]))
    return [one.SerializeToString() for one in answers]


def test_an_episode_after_a_reset_gets_the_answers_of_the_first(server):
    declare(server)
    before = fleet(server)
    first = episode(server)
    answer(server, state("elsewhere"), fleet_id="other")
    reset(server)
    assert fleet(server) == before
    with refused("NOT_FOUND"):
        server.stub.GetVehicle(pb.GetVehicleRequest(vehicle_id="c"))
    assert episode(server) == first
    assert vehicle_ids(server, "other") == ["elsewhere"]


def test_a_fleet_that_does_not_exist_is_not_made(server):
    with refused("NOT_FOUND", '"absent"'):
        reset(server, fleet_id="absent")
    assert server.scrape().value("safegap_fleets") == 0


def test_vehicles_that_do_not_come_back_leave_no_slot_and_no_series():
    with Server("--max-vehicles", 2) as server:
        for number in range(5):
            assert not answer(server, state(f"a{number}")).HasField("error")
            assert not server.stub.FilterColumns(columns(1, vehicle_ids=[f"b{number}"])).errors
            assert len(server.scrape().series("safegap_guaranteed")) == 2
            reset(server)
            metrics = server.scrape()
            assert not metrics.series("safegap_guaranteed") and not vehicle_ids(server)
            assert metrics.value("safegap_vehicles") == 0
        assert metrics.value("safegap_samples_total") == 10
        assert metrics.value("safegap_expired_vehicles_total") == 0


def test_a_roster_lasts_through_resets_on_its_stream_until_it_goes_unused():
    with (Server("--vehicle-expiry-s", 4) as server,
          Stream(server.stub.StreamFilterColumns) as ticks):
        first = ticks.ask(columns(9, want_diagnostics=True)).SerializeToString()
        server.stub.FilterColumns(columns(1, roster_id="unused"))
        for _ in range(6):
            for step in range(1, 10):
                ticks.ask(columns(9, step / 10))
            reset(server)
            restore(server.stub, export(server.stub))
            again = ticks.ask(columns(9, vehicle_ids=[], want_diagnostics=True))
            assert again.SerializeToString() == first
        with refused("NOT_FOUND", "roster"):
            server.stub.FilterColumns(columns(1, 0.1, roster_id="unused"))


def test_a_reset_takes_its_place_in_a_sequence(server):
    answer(server, state(), sequence=dict(number=1, epoch=7))
    with refused("ABORTED"):
        reset(server, sequence=dict(number=3, epoch=7))
    assert vehicle_ids(server) == ["a"]
    reset(server, sequence=dict(number=2, epoch=7))
    assert fleet(server).sequence.number == 2


@pytest.mark.parametrize("journal", [["--journal"], []])
def test_a_reset_that_was_answered_before_a_kill_lets_time_start_again(tmp_path, journal):
    with Server("--state-dir", tmp_path, *journal) as server:
        declare(server)
        first = episode(server)
        answer(server, state(time_s=50))
        stale = dict(vehicle_id="b", time_s=0.95, speed_mps=3)
        server.stub.Filter(pb.FilterRequest(lead_speeds=[stale]))
    with Server("--state-dir", tmp_path, *journal) as server:
        reset(server)
        server.kill()
    with Server("--state-dir", tmp_path, *journal) as server:
        assert ("a" in vehicle_ids(server)) == (not journal)
        assert episode(server) == first
        alone = pb.FilterRequest(states=[state("b", 1, gap_m=62)])
        assert server.stub.Filter(alone).commands[0].guaranteed
