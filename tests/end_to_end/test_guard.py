"""The guard through new configs, lost and stray readings, cut-ins and hills, seen from a client."""

import itertools
import random

import pytest
from calls import answer, configure, state
from road import Road, following
from support.server import Server, pb

UNIX_TIME_S = 1.8e9
BARE_FLOOR = dict(alpha_per_s=100, sigma_mps=0, floor_approach_rate_per_s=10, floor_reserve_m=0)


@pytest.fixture(scope="module")
def server():
    with Server() as running:
        yield running


def after_first(ticks, promise):
    return type(ticks)(itertools.dropwhile(lambda tick: not getattr(tick, promise), ticks))


@pytest.mark.parametrize("calls", [
    [{"max_accel_mps2": 1}, {"min_engine_share": 0.9}],
    [{"max_accel_mps2": 1}, {"delay_s": 0.001}, {"delay_s": 0}],
    [{"min_engine_share": 0.9, "max_accel_mps2": 1}, {"min_brake_share": 0.99}]])
def test_a_run_of_configs_does_not_forget_what_the_engine_may_still_be_doing(server, calls):
    promised = []
    for gap in range(70, 104, 2):
        road = Road(server, 5, 1000, grade=-0.06, actuator_lag_s=1, time_headway_s=1,
                    max_accel_mps2=4)
        road.drive(4)
        for changes in calls:
            road.configure(**changes)
        road.meet("standing", gap, 0)
        ticks = road.drive(10)
        promised.append(ticks[0].guaranteed)
        assert min(after_first(ticks, "guaranteed").all("margin"), default=0) >= 0, gap
    assert not promised[0] and promised[-1]


def test_commands_from_before_the_first_state_keep_the_limits_of_their_time(server):
    promised = []
    for gap in range(50, 130, 5):
        road = Road(server, 10, 1000, delay_s=2, max_accel_mps2=4)
        road.input = 4
        road.drive(0.1)
        road.configure(max_accel_mps2=0.7)
        road.meet("standing", gap, 0)
        ticks = road.drive(12)
        promised.append(ticks[0].guaranteed)
        assert min(after_first(ticks, "guaranteed").all("margin"), default=0) >= 0, gap
    assert not promised[0] and promised[-1]


def test_a_repeated_state_keeps_only_the_promises_that_a_new_config_leaves_standing(server):
    def repeat():
        return answer(server, state(gap_m=70), fleet_id="repeats")

    first = repeat()
    assert first.guaranteed and first.collision_free
    configure(server, "repeats", lead_max_brake_mps2=5, alpha_per_s=1)
    assert repeat() == first
    configure(server, "repeats", max_brake_mps2=2)
    voided = repeat()
    assert not voided.guaranteed and not voided.collision_free
    assert voided.diagnostics.reasons == [pb.REASON_PROOF_VOIDED]
    assert voided.accel_mps2 == first.accel_mps2
    configure(server, "repeats")
    read = server.stub.GetVehicle(pb.GetVehicleRequest(fleet_id="repeats", vehicle_id="a"))
    assert read.vehicle.command == voided


def test_a_repeated_state_says_why_it_lost_the_weaker_promise(server):
    assert answer(server, state(gap_m=40), fleet_id="weaker").collision_free
    configure(server, "weaker", max_brake_mps2=2)
    voided = answer(server, state(gap_m=40), fleet_id="weaker")
    assert not voided.collision_free and pb.REASON_PROOF_VOIDED in voided.diagnostics.reasons


def test_euler_steps_raise_an_alarm_unless_they_are_hidden_as_noise(server):
    configure(server, "euler", control_period_s=1)
    gap, speed, lead_speed, alarms = 150, 30, 30, []
    for second in range(40):
        request = pb.FilterRequest(
            fleet_id="euler", states=[state(time_s=second, gap_m=gap, speed_mps=speed)],
            lead_speeds=[pb.LeadSpeed(vehicle_id="a", time_s=second, speed_mps=lead_speed)])
        command = server.stub.Filter(request).commands[0]
        if pb.REASON_GAP_MISMATCH in command.diagnostics.reasons:
            alarms.append(second)
        gap += lead_speed - speed
        speed = max(speed + command.accel_mps2 + 0.431 - 0.000428 * speed ** 2, 0)
        lead_speed = max(lead_speed - 6, 0) if second >= 25 else lead_speed
    assert alarms and min(alarms) >= 25


def test_the_longest_delay_at_the_shortest_period_fits_and_draws_a_warning(server):
    road = Road(server, 10, 160, delay_s=5, control_period_s=0.001, origin_s=UNIX_TIME_S)
    assert any("5000 commands in flight" in warning for warning in road.configure().warnings)
    ticks = road.drive(5.2)
    assert all(ticks.all("guaranteed"))
    # The observer learns only from commands that it knows.
    assert ticks[-1].diagnostics.HasField("observer_residual_mps")


def test_states_so_fast_that_commands_are_forgotten_lose_the_promise_and_say_so(server):
    configure(server, "flood", delay_s=5)
    states = [state(time_s=n / 4000, gap_m=900, speed_mps=0, nominal_accel_mps2=-1)
              for n in range(8200)]
    commands = server.stub.Filter(pb.FilterRequest(fleet_id="flood", states=states)).commands
    assert [c.guaranteed for c in commands] == [True] * 8192 + [False] * 8
    assert commands[-1].diagnostics.reasons == [pb.REASON_COMMAND_OVERFLOW]


@pytest.mark.parametrize("period_s, lead_speeds", [(0.1, True), (0.02, False), (0.002, True)])
def test_unix_time_drives_as_a_clock_from_zero_does(server, period_s, lead_speeds):
    def spoil(time_s, readings):
        if 1 < time_s < 1.5005:
            readings["gap"] = None
        if not lead_speeds:
            readings["lead_speed"] = None

    runs = []
    for origin_s in (0, UNIX_TIME_S):
        road = Road(server, 15, 75, origin_s=origin_s, delay_s=0.4, control_period_s=period_s)
        road.spoil = spoil
        ticks = road.drive(3)
        road.lead_accel = -6
        runs.append(ticks + road.drive(4))
        assert all(tick.guaranteed and tick.margin >= 0 for tick in runs[-1])
    assert [tick.gap for tick in runs[1]] == pytest.approx([tick.gap for tick in runs[0]], abs=0.05)


def stop_with_a_change(server, changes, after_s=1.5, **config):
    road = following(server, 15, grade=-0.05, delay_s=0.8, actuator_lag_s=0.3, **config)
    road.lead_accel = -6
    road.drive(after_s)
    road.configure(**changes)
    return road.drive(12)


@pytest.mark.parametrize("changes", [
    {"lead_max_accel_mps2": 11}, {"lead_max_accel_mps2": 5}, {"standstill_gap_m": 4},
    {"max_grade": 0.055}, {"disturbance_rate_bound_mps2": 0.5}, {"max_dropout_s": 2},
    {"cut_in_grace_s": 1}, {"floor_reserve_m": 0}], ids=str)
def test_a_config_on_which_the_proof_does_not_rest_keeps_the_promise(server, changes):
    ticks = stop_with_a_change(server, changes)
    assert all(ticks.all("guaranteed")) and ticks.lowest("margin") >= 0


@pytest.mark.parametrize("changes", [
    {"lead_max_brake_mps2": 9}, {"gap_noise_m": 2}, {"speed_noise_mps": 0.5}, {"max_grade": 0.2},
    {"lead_speed_noise_mps": 3}, {"min_brake_share": 0.6}, {"min_engine_share": 0.5},
    {"max_accel_mps2": 3}, {"time_headway_s": 1.9}, {"rolling_resistance": 0.005}], ids=str)
def test_a_config_that_voids_the_proof_does_not_give_up_the_margin(server, changes):
    for after_s in (1.5, 3, 4):
        ticks = stop_with_a_change(server, changes, after_s, **BARE_FLOOR)
        assert ticks.lowest("margin") >= 0 and ticks[-1].guaranteed, after_s
        weaker = {pb.CONSTRAINT_REOPENING, pb.CONSTRAINT_COLLISION_FLOOR}
        assert weaker.isdisjoint(tick.diagnostics.constraint for tick in ticks)


@pytest.mark.parametrize("outage_s", [0.1, 0.3, 1])
@pytest.mark.parametrize("delay_s, lag_s", [(2, 0), (0.8, 0.3), (0, 1)])
def test_a_fallback_that_was_applied_is_not_learned_as_a_climb(server, delay_s, lag_s, outage_s):
    road = following(server, grade=-0.06, delay_s=delay_s, actuator_lag_s=lag_s)
    truth_mps = road.drive(0.1)[0].diagnostics.disturbance_estimate_mps
    road.drive(outage_s, command=-5)
    ticks = road.drive(15)
    assert pb.REASON_LATE_SAMPLE in ticks[0].reasons and ticks[-1].guaranteed
    for said in (tick.diagnostics for tick in ticks if tick.guaranteed):
        error_mps = abs(truth_mps - said.disturbance_estimate_mps)
        assert error_mps <= said.observer_error_bound_mps + 1e-6  # the plant's own error


def test_a_flat_road_can_be_declared_at_any_headway(server):
    for tenths in range(1, 100):
        reply = configure(server, "flat", max_grade=0, time_headway_s=tenths / 10)
        assert not reply.warnings


def losing_gaps(every, lead_speeds=True):
    def spoil(time_s, readings):
        if round(10 * time_s) % every == every - 1:
            readings["gap"] = None
            if not lead_speeds:
                readings["lead_speed"] = None
    return spoil


@pytest.mark.parametrize("lead_speeds", [True, False])
@pytest.mark.parametrize("every", [2, 3, 4])
def test_a_blinking_gap_keeps_the_promise_up_to_a_standing_car_and_at_rest(
        server, every, lead_speeds):
    road = Road(server, 25, 150)
    road.lead_speed, road.nominal, road.spoil = 0, 1, losing_gaps(every, lead_speeds)
    ticks = road.drive(30)
    assert all(ticks.all("guaranteed")) and ticks.lowest("margin") >= 0 and road.margin < 3
    assert not ticks[every - 1].diagnostics.HasField("margin_m")
    assert set(road.drive(30).all("speed")) == {0}


@pytest.mark.parametrize("config, lead_id, kept", [
    ({}, "car", 5), ({"max_dropout_s": 1.25}, "car", 12), ({"max_dropout_s": 0}, "car", 0),
    ({}, "", 0), ({}, "other", 0), ({"policy": pb.POLICY_DOB_CBF}, "car", 5)], ids=str)
def test_a_lead_is_kept_for_the_declared_time_and_only_under_its_own_name(
        server, config, lead_id, kept):
    road = following(server, **config)
    road.lead_id = lead_id
    road.spoil = lambda time_s, readings: readings.update(gap=None)
    gone = [pb.REASON_NO_LEAD in tick.reasons for tick in road.drive(2)]
    assert gone == [False] * kept + [True] * (20 - kept)


def test_a_lead_that_brakes_unseen_does_not_break_the_promise(server):
    road = following(server, grade=-0.06, delay_s=0.8, max_dropout_s=3)
    end_s = road.time_s + 2.95
    road.lead_accel = -6
    road.spoil = lambda time_s, read: time_s < end_s and read.update(gap=None, lead_speed=None)
    ticks = road.drive(15)
    assert all(ticks.all("guaranteed")) and ticks.lowest("margin") >= 0


def cut_in(server, gap, speed, brakes_after_s, command=None, **config):
    road = Road(server, 30, 1000, delay_s=0.8, **config)
    road.nominal = road.input
    road.drive(1)
    road.meet("cut-in", gap, speed)
    ticks = road.drive(brakes_after_s, command)
    road.lead_accel = -6
    ticks.extend(road.drive(9, command))
    return ticks


def test_no_cut_in_ends_in_a_collision_that_full_braking_would_have_avoided(server):
    avoidable = 0
    for case in itertools.product((8, 15, 22, 30, 38), (28, 30, 31, 34), (0.1, 0.5, 1.5)):
        ticks = cut_in(server, *case)
        if cut_in(server, *case, command=-5).lowest("gap") > 0:
            avoidable += 1
            assert ticks.lowest("gap") > 0, case
        assert min(after_first(ticks, "collision_free").all("gap"), default=0) >= 0, case
    assert avoidable > 30


def test_a_cut_in_inside_the_margin_gets_the_weaker_promise(server):
    ticks = cut_in(server, 55, 30, 0.5)
    assert not ticks[0].guaranteed and all(ticks.all("collision_free"))
    assert ticks.lowest("gap") > 0


@pytest.mark.parametrize("gap", [0, -2])
@pytest.mark.parametrize("grace_s", [0, 5])
def test_with_no_gap_left_even_a_faster_lead_gets_full_braking(server, gap, grace_s):
    first = cut_in(server, gap, 40, 0.1, cut_in_grace_s=grace_s)[0]
    assert first.accel == -5 and not first.collision_free


def test_a_declared_grace_spares_the_emergency_stop_and_ends_when_the_lead_brakes(server):
    assert cut_in(server, 15, 32, 3)[0].accel == -5
    ticks = cut_in(server, 15, 32, 3, cut_in_grace_s=3)
    assert min(ticks.all("accel")[:30]) > -1.2
    assert all(ticks.all("collision_free")) and ticks.lowest("gap") > 0
    assert not ticks[0].guaranteed

    betrayed = cut_in(server, 15, 32, 0.5, cut_in_grace_s=3)[6]
    assert pb.REASON_LEAD_BRAKING in betrayed.reasons
    assert betrayed.accel == -5 and not betrayed.collision_free


def test_a_grace_counts_from_the_last_state_without_that_lead(server):
    promised = 0
    for gap in range(4, 60, 4):
        road = Road(server, 30, 1000, control_period_s=1, cut_in_grace_s=2)
        road.nominal = road.input
        road.drive(2)
        road.meet("cut-in", gap, 30)  # it came a second ago, just after the previous state
        ticks = road.drive(1)
        road.lead_accel = -6
        ticks.extend(road.drive(9))
        promised += ticks[0].collision_free
        assert min(after_first(ticks, "collision_free").all("gap"), default=0) >= 0, gap
    assert promised > 3


@pytest.mark.parametrize("lead_id", ["car", ""])
def test_a_lead_that_vanishes_and_comes_back_gets_no_second_grace(server, lead_id):
    road = Road(server, 30, 15, delay_s=0.8, cut_in_grace_s=3, max_dropout_s=0)
    road.nominal = road.input
    road.drive(1, command=road.input)
    road.lead_id = lead_id
    road.ask()
    road.drive(0.1, command=road.input)
    road.lead_id, road.spoil = "", lambda time_s, read: read.update(gap=None, lead_speed=None)
    road.drive(0.3)
    road.lead_id, road.spoil = lead_id, lambda time_s, readings: None
    back = road.drive(0.1)[0]
    assert back.accel == -5 and not back.collision_free


def test_a_lead_that_is_uncovered_gets_no_grace_under_its_new_name(server):
    road = Road(server, 25, 12, delay_s=0.8, cut_in_grace_s=2)
    road.drive(0.1)
    road.meet("beyond", 18, 22)
    first = road.drive(0.1)[0]
    assert first.accel == -5 and not first.collision_free


def test_a_margin_that_is_lost_after_a_guarantee_takes_the_weaker_promise_with_it(server):
    road = following(server, 30, speed_noise_mps=1)
    road.lead_accel, road.brake_share = -6, 0.45  # which the noise hides
    ticks = road.drive(10)
    assert ticks[0].guaranteed and ticks.lowest("gap") < 0
    assert not any(tick.collision_free for tick in ticks if tick.gap < 20)


def test_a_state_that_a_crash_lost_counts_as_a_command_that_is_unknown(tmp_path):
    with Server("--state-dir", tmp_path) as first:
        road = following(first, 20, control_period_s=0.5, delay_s=0.8, **BARE_FLOOR)
        road.nominal = -5
        road.drive(0.01, period_s=0.01)
    with Server("--state-dir", tmp_path) as road.server:
        road.nominal = None
        assert road.drive(0.49, period_s=0.49)[0].accel > 0
        road.server.kill()
    with Server("--state-dir", tmp_path) as road.server:
        road.lead_accel = -6
        ticks = road.drive(12)
    assert not ticks[0].diagnostics.cold_start and ticks[-1].guaranteed
    assert ticks.lowest("margin") >= 0


def one_stray(road, reading, error):
    at_s = road.time_s

    def spoil(time_s, readings):
        if time_s == at_s:
            readings[reading] += error
    road.spoil = spoil


@pytest.mark.parametrize("lead_id", ["car", ""])
@pytest.mark.parametrize("reading, error, least_accel", [
    ("gap", 0.05, 0.3), ("gap", 0.2, 0.3), ("gap", 40, 0.3), ("gap", -0.05, 0.3),
    ("gap", -0.2, 0.2), ("gap", -3, -0.7), ("lead_speed", 5, 0.2), ("lead_speed", -1, 0.2),
    ("lead_speed", -25, 0.2), ("speed", 0.1, 0.2), ("speed", 5, 0.2), ("speed", -25, 0.2)])
def test_one_stray_reading_costs_the_promise_for_a_moment_and_no_hard_braking(
        server, lead_id, reading, error, least_accel):
    road = Road(server, 25, 60, delay_s=0.8)
    road.lead_id = lead_id
    road.drive(20)
    one_stray(road, reading, error)
    ticks = road.drive(5)
    assert ticks.lowest("accel") > least_accel  # 0.33 keeps the speed
    assert not any(ticks.all("guaranteed")[:10]) and all(ticks.all("guaranteed")[11:])


def test_a_gap_that_jumps_nearer_and_back_is_not_taken_for_a_fast_lead(server):
    road = following(server, 20, control_period_s=1)
    road.spoil = lambda time_s, readings: readings.update(
        lead_speed=None, gap=readings["gap"] - (12 if time_s == 45 else 0))
    road.drive(1)
    road.lead_accel = -6
    ticks = road.drive(15)
    assert ticks.lowest("margin") >= 0 and ticks[-1].guaranteed


@pytest.mark.parametrize("delay_s, every, most_m", [(0, 1, 10), (0.8, 1, 20), (0.8, 10, 40)])
def test_declared_noise_brings_no_hard_braking_in_half_an_hour(server, delay_s, every, most_m):
    draw = random.Random(9)

    def spoil(time_s, readings):
        for name, deviation in (("gap", 1), ("speed", 0.05), ("lead_speed", 0.5)):
            readings[name] += deviation * max(-3, min(3, draw.gauss(0, 1)))
        if round(10 * time_s) % every:
            readings["lead_speed"] = None

    road = Road(server, 25, 100, delay_s=delay_s, gap_noise_m=3, speed_noise_mps=0.15,
                lead_speed_noise_mps=1.5)
    road.spoil = spoil
    road.drive(60)
    ticks = road.drive(1800)
    assert ticks.lowest("net_accel") > -2 and all(ticks.all("guaranteed"))
    assert ticks.mean("margin") < most_m


def stopped(server, **arguments):
    road = Road(server, 8, 35, **arguments)
    road.rolls_back = True
    ticks = road.drive(15)
    road.lead_accel = -1.5
    ticks.extend(road.drive(25))
    return road, ticks


@pytest.mark.parametrize("grade", [-0.06, 0, 0.06])
@pytest.mark.parametrize("wrong_states", [1, 2, 3])
def test_a_stray_speed_at_rest_raises_its_alarms_for_a_moment_only(server, grade, wrong_states):
    road, _ = stopped(server, grade=grade)
    road.spoil = lambda time_s, readings: readings.update(speed=0.5)
    assert pb.REASON_RESIDUAL in road.drive(wrong_states / 10)[0].reasons
    road.spoil = lambda time_s, readings: None
    ticks = road.drive(10)
    assert all(ticks.all("guaranteed")[11:]) and set(ticks.all("speed")) == {0}


def rollback(ticks):
    positions = ticks.all("position")
    return max(top - at for top, at in zip(itertools.accumulate(positions, max), positions))


@pytest.mark.parametrize("lead_accel", [0.5, 1, 2])
@pytest.mark.parametrize("grade, delay_s", [(0.1, 0), (0.1, 0.8), (0, 0), (-0.1, 0.8)])
def test_a_hill_is_held_and_left_with_no_rolling_back_or_lunge(server, grade, delay_s, lead_accel):
    road, ticks = stopped(server, grade=grade, delay_s=delay_s, max_grade=0.1)
    assert road.speed == 0
    road.lead_accel, held_gap = lead_accel, road.gap
    start = road.drive(6)
    ticks.extend(start)
    assert rollback(ticks) < 0.01 and all(ticks.all("guaranteed"))

    # There is room once the lead, stopping at 2 m/s², would end 1.3 m farther off.
    room_s = next(t.time_s for t in start if t.gap + t.lead_speed ** 2 / 4 > held_gap + 1.3)
    pulls = [t for t in start if t.net_accel > 0]
    assert pulls[0].time_s - delay_s - room_s < 0.15
    assert all(t.net_accel < most for t, most in zip(pulls, (0.35, 0.65, 0.95)))


def test_a_vehicle_that_appears_on_an_unknown_hill_learns_it_by_pulling(server):
    road = Road(server, 0, 6, grade=0.1, max_grade=0.1)
    road.rolls_back, road.lead_accel = True, 0.5
    ticks = road.drive(8)
    assert rollback(ticks) < 0.1 and road.speed > 1.5


@pytest.mark.parametrize("crawl_mps", [0.05, 0.2, 0.5])
def test_a_queue_that_crawls_up_a_hill_does_not_roll_back(server, crawl_mps):
    road, _ = stopped(server, grade=0.1, max_grade=0.1, delay_s=0.8)
    road.lead_accel = crawl_mps
    ticks = road.drive(1)
    road.lead_accel = 0
    ticks.extend(road.drive(120))
    assert rollback(ticks) < 0.1 and road.margin < 6
