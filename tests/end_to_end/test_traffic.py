"""Obstacles, the sensor's range and previews, seen from a client."""

import math

import pytest
from calls import answer, configure, refused, state
from road import Road, following
from support.server import Server, pb


@pytest.fixture(scope="module")
def server():
    with Server() as running:
        yield running


def test_a_truck_stops_close_to_a_stop_line_and_leaves_on_green(server):
    road = following(server, 15, delay_s=0.8)
    line = road.add_obstacle("line", gap=110, speed=0, standstill_gap_m=0.5)
    red = road.drive(40)
    assert all(red.all("guaranteed")) and line.lowest_margin >= 0
    assert road.speed == 0 and 0.5 < line.gap < 3
    assert red[-1].diagnostics.binding_obstacle_id == "line"
    assert red[-1].diagnostics.margin_m == pytest.approx(line.gap - 0.5)
    road.obstacles.clear()
    green = road.drive(5)
    assert all(green.all("guaranteed")) and road.speed > 3
    assert green[-1].diagnostics.binding_obstacle_id == ""


def test_an_obstacle_is_promised_where_there_is_no_lead(server):
    road = Road(server, 15, math.inf)
    road.lead_id = ""
    assert road.drive(1)[-1].reasons == {pb.REASON_NO_LEAD}
    line = road.add_obstacle("line", gap=120, speed=0)
    assert all(road.drive(30).all("guaranteed")) and line.lowest_margin >= 0


@pytest.mark.parametrize("same_id", [True, False])
def test_the_car_beyond_the_lead_keeps_its_promise_when_it_becomes_the_lead(server, same_id):
    """With no speeds, a lead that is new to the filter is taken to be standing."""
    road = Road(server, 20, 200, delay_s=0.8)
    road.spoil = lambda time_s, readings: readings.update(lead_speed=None)
    road.lead_speed = 30
    other = road.add_obstacle("other", gap=130, speed=20, tells_speed=False)
    assert all(road.drive(60).all("guaranteed")[10:])
    road.obstacles.clear()
    road.meet("other" if same_id else "stranger", other.gap, other.speed)
    road.lead_accel = -6
    ticks = road.drive(10)
    assert ticks[0].guaranteed == same_id
    if same_id:
        assert all(ticks.all("guaranteed")) and ticks.lowest("margin") >= 0


def test_the_lead_keeps_its_promise_as_an_obstacle_behind_a_new_lead(server):
    road = following(server, delay_s=0.8, floor_reserve_m=0)
    old = road.add_obstacle("car", road.gap, road.lead_speed, accel=-6, tells_speed=False)
    road.meet("far", 300, 30)
    assert all(road.drive(12).all("guaranteed"))
    assert 0 <= old.lowest_margin < 3


def test_an_obstacle_that_is_too_close_costs_the_lead_nothing(server):
    road = following(server, delay_s=0.8)
    road.add_obstacle("merger", gap=30, speed=27)
    close = road.drive(0.3)
    assert close[0].reasons == {pb.REASON_INSUFFICIENT_MARGIN}
    road.obstacles.clear()
    road.lead_accel = -6
    ticks = road.drive(12)
    assert all(ticks.all("guaranteed")) and ticks.lowest("margin") >= 0


def test_an_obstacle_that_brakes_too_hard_raises_the_alarm(server):
    road = following(server)
    road.add_obstacle("wild", gap=200, speed=25, accel=-12)
    ticks = road.drive(0.5)
    assert pb.REASON_LEAD_BRAKING in ticks[-1].reasons and not ticks[-1].collision_free


def test_what_is_named_but_not_measured_is_not_promised(server):
    def ask(time_s, **fields):
        standing = state(time_s=time_s, speed_mps=0, gap_m=None, nominal_accel_mps2=-1, **fields)
        return answer(server, standing, fleet_id="unmeasured")

    seen, unseen = pb.Obstacle(id="a", gap_m=90, speed_mps=0), pb.Obstacle(id="a")
    assert list(ask(0, obstacles=[unseen]).diagnostics.reasons) == [pb.REASON_NO_LEAD]
    assert ask(0.1, obstacles=[seen]).guaranteed
    promised = [ask(0.2 + 0.1 * n, obstacles=[unseen]).guaranteed for n in range(7)]
    assert promised == [True] * 5 + [False] * 2  # max_dropout_s
    assert not ask(0.9, lead_id="lost", obstacles=[seen]).guaranteed
    assert ask(1.0, obstacles=[seen]).guaranteed


@pytest.mark.parametrize("obstacles, code, field", [
    ([{"gap_m": 9}], pb.ERROR_CODE_MISSING, "obstacles.id"),
    ([{"id": "x" * 257}], pb.ERROR_CODE_OUT_OF_RANGE, "obstacles.id"),
    ([{"id": "car"}], pb.ERROR_CODE_OUT_OF_RANGE, "obstacles.id"),
    ([{"id": "a"}, {"id": "a"}], pb.ERROR_CODE_OUT_OF_RANGE, "obstacles.id"),
    ([{"id": "a", "gap_m": math.nan}], pb.ERROR_CODE_NOT_FINITE, "obstacles.gap_m"),
    ([{"id": "a", "gap_m": math.inf}], pb.ERROR_CODE_NOT_FINITE, "obstacles.gap_m"),
    ([{"id": "a", "speed_mps": math.nan}], pb.ERROR_CODE_NOT_FINITE, "obstacles.speed_mps"),
    ([{"id": "a", "speed_mps": -5}], pb.ERROR_CODE_OUT_OF_RANGE, "obstacles.speed_mps"),
    ([{"id": "a", "standstill_gap_m": -1}], pb.ERROR_CODE_OUT_OF_RANGE,
     "obstacles.standstill_gap_m"),
    ([{"id": str(n), "gap_m": 99} for n in range(17)], pb.ERROR_CODE_OUT_OF_RANGE, "obstacles")])
def test_a_bad_obstacle_refuses_its_state(server, obstacles, code, field):
    said = answer(server, state(lead_id="car", obstacles=obstacles), fleet_id="bad")
    assert (said.error.code, said.error.field) == (code, field)
    assert field in said.error.message and said.fallback_accel_mps2 == -5


def test_a_repeat_must_have_the_same_obstacles_and_get_vehicle_shows_them(server):
    sent = state(obstacles=[{"id": str(n), "gap_m": 200 - 8 * n} for n in range(16)])
    first = answer(server, sent, fleet_id="repeat")
    assert first.diagnostics.binding_obstacle_id == "15"
    assert answer(server, sent, fleet_id="repeat") == first
    held = server.stub.GetVehicle(pb.GetVehicleRequest(fleet_id="repeat", vehicle_id="a"))
    assert held.vehicle.state == sent and held.vehicle.command == first
    sent.obstacles[3].gap_m = 50
    assert answer(server, sent, fleet_id="repeat").error.code == pb.ERROR_CODE_CONFLICTING_REPEAT


@pytest.mark.parametrize("obstacles, words", [
    ({"positions": [1], "ids": ["a"], "gap_m": [9]}, "obstacles.positions has 1"),
    ({"positions": [0], "ids": ["a"]}, "obstacles.gap_m has 0"),
    ({"ids": ["a"], "gap_m": [9]}, "obstacles.ids has 1"),
    ({"positions": [0], "ids": ["a"], "gap_m": [9], "speed_mps": [1, 2]}, "speed_mps has 2")])
def test_obstacle_columns_of_the_wrong_shape_fail_the_request(server, obstacles, words):
    with refused("INVALID_ARGUMENT", words):
        server.stub.FilterColumns(pb.FilterColumnsRequest(
            vehicle_ids=["v"], time_s=[0], speed_mps=[1], gap_m=[50], obstacles=obstacles))


def test_obstacles_count_toward_the_limit_on_a_request():
    with Server("--max-batch=10") as small, refused("RESOURCE_EXHAUSTED", "--max-batch"):
        small.stub.Filter(pb.FilterRequest(states=[state(obstacles=[{}] * 1000)]))


def meets_a_standing_car(server, beyond_m, **config):
    road = Road(server, 20, 1800 + beyond_m, delay_s=0.8, **config)
    road.lead_speed, road.sight_m, road.nominal = 0, 100, 1.5
    return road.drive(95)


def test_with_no_range_declared_a_truck_hits_what_shows_too_late(server):
    ticks = meets_a_standing_car(server, 0)
    assert ticks.lowest("gap") < 0 and not any(ticks.all("guaranteed"))


@pytest.mark.parametrize("beyond_m", [0, 0.8, 1.6])
def test_with_a_range_it_is_guaranteed_throughout_and_nearly_as_fast_as_can_be(server, beyond_m):
    ticks = meets_a_standing_car(server, beyond_m, sensor_range_m=100, max_grade=0)
    assert all(ticks.all("guaranteed")) and ticks.lowest("margin") >= 0
    assert ticks[-1].speed == 0 and ticks[-1].margin < 3
    cruising = ticks[500]
    assert cruising.diagnostics.constraint == pb.CONSTRAINT_SENSOR_RANGE

    # The most from which full braking, 0.9 s later, keeps h at 0.
    def lowest_margin(speed):
        gap, lowest = 100 - 0.9 * speed, math.inf
        while speed > 0:
            speed -= 0.01 * (5 + 9.81 * 0.006 + 0.000428 * speed**2)
            gap -= 0.01 * speed
            lowest = min(lowest, gap - 5 - 2 * speed)
        return lowest

    assert lowest_margin(cruising.speed) > 0 > lowest_margin(1.03 * cruising.speed)


@pytest.mark.parametrize("beyond_m", range(0, 3))
def test_an_obstacle_from_beyond_the_range_with_a_larger_standstill_gap_stays_collision_free(
        server, beyond_m):
    road = Road(server, 20, math.inf, sensor_range_m=80, time_headway_s=0.1, standstill_gap_m=0,
                delay_s=0.5, floor_reserve_m=0, floor_approach_rate_per_s=10)
    road.lead_id = ""
    assert road.drive(30)[-1].guaranteed
    wide = road.add_obstacle("wide", 80 - beyond_m, 0, standstill_gap_m=12)
    ticks = road.drive(10)
    assert not ticks[0].guaranteed and all(ticks.all("collision_free")) and wide.gap >= 0


def test_a_shorter_range_voids_the_promise_until_the_truck_has_slowed(server):
    road = Road(server, 20, math.inf, sensor_range_m=200)
    road.lead_id, road.nominal = "", 1.5
    fast = road.drive(30)[-1]
    road.configure(sensor_range_m=100)
    ticks = road.drive(20)
    assert fast.guaranteed and not ticks[0].guaranteed and ticks[-1].guaranteed
    assert ticks[-1].speed < fast.speed - 8


def test_a_range_that_cannot_work_draws_a_warning(server):
    for config, words in [({"policy": pb.POLICY_CBF, "sensor_range_m": 90}, "ignores sensor_range"),
                          ({"sensor_range_m": 4}, "no room")]:
        assert words in " ".join(configure(server, "warned", **config).warnings)


def test_one_vehicle_previews_several_lanes_and_takes_one_at_its_required_gap(server):
    road = following(server, delay_s=0.8)

    def preview(*lanes):
        request = pb.FilterRequest(fleet_id=road.fleet)
        for lead_id, gap, speed in lanes:
            common = {"vehicle_id": "truck", "time_s": road.time_s, "lead_id": lead_id}
            request.states.add(speed_mps=road.speed, gap_m=gap, **common)
            request.lead_speeds.add(speed_mps=speed, **common)
        return server.stub.Preview(request).commands

    own, left, right = preview(("car", road.gap, 25), ("left", 30, 20), ("right", 300, 10))
    assert [lane.guaranteed for lane in (own, left, right)] == [True, False, True]
    assert own.diagnostics.required_gap_m <= road.gap
    needed = left.diagnostics.required_gap_m
    assert 30 < needed < right.diagnostics.required_gap_m < 300
    short, enough = preview(("left", needed - 0.001, 20), ("left", needed, 20))
    assert enough.guaranteed and not short.guaranteed

    road.meet("left", needed, 20)
    road.lead_accel = -6
    ticks = road.drive(12)
    assert ticks[0].accel == enough.accel_mps2
    assert not ticks[0].diagnostics.HasField("required_gap_m")
    assert all(ticks.all("guaranteed")) and ticks.lowest("margin") >= 0


def test_a_preview_creates_nothing_and_has_no_required_gap_where_none_would_do(server):
    free, blocked = server.stub.Preview(pb.FilterRequest(fleet_id="nowhere", states=[
        state(gap_m=None), state(obstacles=[{"id": "a", "gap_m": 3}])])).commands
    assert free.diagnostics.required_gap_m > 45
    assert not blocked.diagnostics.HasField("required_gap_m")
    with refused("NOT_FOUND"):
        server.stub.GetFleet(pb.GetFleetRequest(fleet_id="nowhere"))
