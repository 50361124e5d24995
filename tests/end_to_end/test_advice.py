"""Advice: given for a simulator that is declared wrongly, and for no other."""

import math

import pytest
from calls import configure, state
from simulators import Simulator
from support.command import as_json, safegap
from support.server import pb

INTEGRATORS = {"continuous": "INTEGRATOR_CONTINUOUS", "forward": "INTEGRATOR_FORWARD_EULER",
               "semi": "INTEGRATOR_SEMI_IMPLICIT_EULER"}
STEPS_S = [0.01, 0.1, 0.5, 1]
FLEETS = [dict(vehicles=1), dict(vehicles=9, shape="columns")]
NOISE = dict(gap_noise_m=0.2, speed_noise_mps=0.05)


def soon_s(step_s):
    return max(3, 8 * step_s)


def advice_of(server, fleet_id=""):
    fleet = server.stub.GetFleet(pb.GetFleetRequest(fleet_id=fleet_id)).fleet
    return {advice.field: advice.message for advice in fleet.advice}


@pytest.mark.parametrize("fleet", FLEETS, ids=str)
@pytest.mark.parametrize("step_s", STEPS_S)
@pytest.mark.parametrize("real, declared", [
    ("forward", "continuous"), ("semi", "continuous"), ("forward", "semi"), ("semi", "forward"),
    ("continuous", "forward")])
def test_a_wrong_integrator_is_told_the_right_one_until_it_is_set(
        server, real, declared, step_s, fleet):
    simulator = Simulator(server, dict(integrator=INTEGRATORS[declared]), step_s=step_s,
                          integrator=real, **fleet)
    # Few long steps of continuous motion are plain enough to tell.
    patience = 3 if real == "continuous" and step_s == 1 else 1
    assert simulator.run(patience * soon_s(step_s))["integrator"].endswith(INTEGRATORS[real])
    assert list(simulator.ever) == ["integrator"]
    simulator.declare(integrator=INTEGRATORS[real])
    assert not advice_of(server)
    simulator.ever.clear()
    simulator.run(soon_s(step_s))
    assert not simulator.ever


@pytest.mark.parametrize("habits", [
    dict(single_precision=True), dict(single_precision=True, step_s=0.02),
    dict(cut_in_every=12, named_leads=False), dict(gaps_lost=0.2), dict(delay_s=0.4, lag_s=0.3),
    dict(shape="columns"), dict(shape="one by one", vehicles=20)], ids=str)
def test_euler_steps_show_through_other_habits(server, habits):
    assert "FORWARD" in Simulator(server, integrator="forward", **habits).run(5)["integrator"]


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_noise_that_is_not_declared_is_not_taken_for_another_integrator(server, integrator):
    for number, noise in enumerate([dict(gap_noise_m=0.002), dict(speed_noise_mps=0.05)]):
        simulator = Simulator(server, dict(integrator=INTEGRATORS[integrator]),
                              fleet_id=str(number), integrator=integrator, **noise)
        simulator.run(120)
        assert not simulator.ever


def test_advice_outlasts_a_steady_cruise(server):
    simulator = Simulator(server, integrator="semi", net=True, lead_accel=lambda t: float(t < 4))
    assert simulator.run(10).keys() == simulator.run(90).keys() == {"integrator",
                                                                    "net_acceleration"}


@pytest.mark.parametrize("fleet", FLEETS, ids=str)
@pytest.mark.parametrize("step_s, declared_s, integrator", [
    (0.01, 0.005, "continuous"), (0.11, 0.1, "continuous"), (1, 0.1, "continuous"),
    (0.5, 0.1, "forward"), (0.05, 0.1, "forward"), (0.5, 1, "semi")])
def test_a_wrong_period_is_told_the_step(server, step_s, declared_s, integrator, fleet):
    simulator = Simulator(server, dict(control_period_s=declared_s,
                                       integrator=INTEGRATORS[integrator]),
                          step_s=step_s, integrator=integrator, **fleet)
    rest = " or, if steps vary" if integrator == "continuous" else ". Euler steps must all be equal"
    said = simulator.run(soon_s(step_s))["control_period_s"]
    assert f"set control_period_s to {step_s}{rest}" in said
    assert list(simulator.ever) == ["control_period_s"]
    simulator.declare(control_period_s=step_s)
    assert not advice_of(server) and not simulator.run(soon_s(step_s))


def test_a_step_that_cannot_be_declared_is_not_advised(server):
    simulator = Simulator(server, dict(control_period_s=1), step_s=12)
    said = simulator.run(soon_s(12))["control_period_s"]
    assert "change the step" in said and "0.001 to 10" in said


def test_steps_that_jitter_about_the_period_are_too_long(server):
    message = Simulator(server, jitter=0.2).run(10)["control_period_s"]
    assert 0.11 < float(message.split("set control_period_s to ")[1].split()[0]) <= 0.12


def test_an_outage_is_not_taken_for_the_step(server):
    simulator = Simulator(server, dict(control_period_s=0.1), step_s=0.2)
    simulator.run(3)
    simulator.coast(10)
    assert "set control_period_s to 0.2 " in simulator.run(0.4)["control_period_s"]


@pytest.mark.parametrize("fleet", FLEETS, ids=str)
@pytest.mark.parametrize("step_s", STEPS_S)
@pytest.mark.parametrize("integrator", ["continuous", "forward"])
def test_net_accelerations_are_recognised_beside_the_integrator(server, integrator, step_s, fleet):
    simulator = Simulator(server, step_s=step_s, integrator=integrator, net=True, **fleet)
    others = {"integrator"} if integrator == "forward" else set()
    assert simulator.run(max(6, soon_s(step_s))).keys() == {"net_acceleration"} | others
    simulator.declare(net_acceleration=True)
    assert advice_of(server).keys() == simulator.run(soon_s(step_s)).keys() == others


@pytest.mark.parametrize("step_s, integrator, lag_s", [
    (0.1, "continuous", 0), (0.1, "continuous", 0.3), (0.1, "forward", 0), (1, "semi", 0)])
def test_net_accelerations_are_recognised_through_a_declared_delay(
        server, step_s, integrator, lag_s):
    config = dict(delay_s=1, actuator_lag_s=lag_s, integrator=INTEGRATORS[integrator])
    simulator = Simulator(server, config, step_s=step_s, integrator=integrator, net=True, delay_s=1,
                          lag_s=lag_s)
    assert list(simulator.run(10)) == ["net_acceleration"]


@pytest.mark.parametrize("step_s", STEPS_S)
@pytest.mark.parametrize("habits", [
    dict(lead_speed_every=0), dict(lead_speed_every=0, shape="columns", vehicles=17),
    dict(lead_speed_id="another")], ids=str)
def test_missing_lead_speeds_are_asked_for_until_they_come(server, habits, step_s):
    simulator = Simulator(server, step_s=step_s, **habits)
    assert "lead_id" in simulator.run(5)["lead_speeds"]
    assert list(simulator.ever) == ["lead_speeds"]
    simulator.habits.lead_speed_every, simulator.habits.lead_speed_id = 1, None
    assert not simulator.run(max(0.2, step_s))


@pytest.mark.parametrize("habits, field, within_s", [
    (dict(integrator="semi"), "integrator", 3), (dict(net=True), "net_acceleration", 8),
    (dict(step_s=0.2), "control_period_s", 5), (dict(lead_speed_every=0), "lead_speeds", 31)])
def test_advice_follows_a_simulator_that_changes_its_ways(server, habits, field, within_s):
    simulator = Simulator(server)
    usual = dict(vars(simulator.habits))
    assert not simulator.run(20)
    vars(simulator.habits).update(habits)
    assert list(simulator.run(within_s)) == [field]
    vars(simulator.habits).update(usual)
    assert not simulator.run(2)


def stop_and_go(time_s):
    return -4 if time_s % 20 < 10 else 1.4


def hills(position_m):
    return -0.025 + 0.03 * math.sin(position_m / 400)


RIGHTLY_DECLARED = {
    "plain": ({}, {}),
    "the paper's policy": (dict(policy="POLICY_DOB_CBF"), {}),
    "noise": (dict(**NOISE, lead_speed_noise_mps=0.05), NOISE),
    "float32": ({}, dict(single_precision=True)),
    "a delay of nearly a step": (dict(delay_s=0.095), dict(delay_s=0.095)),
    "delay and lag": (dict(delay_s=0.6, actuator_lag_s=0.4), dict(delay_s=0.6, lag_s=0.4)),
    "jerk": (dict(max_jerk_mps3=2.5), dict(jerk_mps3=2.5)),
    "hills": ({}, dict(grade=hills)),
    "a descent that cancels the drag": ({}, dict(grade=lambda _: -0.0235)),
    "cut-ins": ({}, dict(cut_in_every=7)),
    "unnamed cut-ins": ({}, dict(cut_in_every=7, named_leads=False)),
    "dropouts": ({}, dict(gaps_lost=0.3)),
    "lost ticks": ({}, dict(ticks_lost=0.05)),
    "short steps": (dict(control_period_s=2), dict(jitter=0.5)),
    "rare lead speeds": ({}, dict(lead_speed_every=20)),
    "rare lead speeds and cut-ins": ({}, dict(lead_speed_every=10, cut_in_every=13)),
    "late lead speeds": ({}, dict(lead_speed_late=3)),
    "no lead": ({}, dict(gaps_lost=1, lead_speed_every=0)),
    "stops": ({}, dict(lead_accel=stop_and_go)),
    "net accelerations": (dict(net_acceleration=True), dict(net=True)),
    **{f"{name} Euler with {what}": (dict(config, integrator=INTEGRATORS[name]),
                                     dict(habits, integrator=name))
       for name in ("forward", "semi") for what, config, habits in (
           ("stops", {}, dict(lead_accel=stop_and_go)),
           ("noise", dict(**NOISE, lead_speed_noise_mps=0.05), NOISE))}}


@pytest.mark.parametrize("step_s", [0.1, 1])
@pytest.mark.parametrize("case", RIGHTLY_DECLARED)
def test_a_simulator_that_is_declared_rightly_gets_no_advice(server, case, step_s):
    config, habits = RIGHTLY_DECLARED[case]
    for number, fleet in enumerate(FLEETS):
        simulator = Simulator(server, config, fleet_id=str(number), step_s=step_s,
                              **habits, **fleet)
        simulator.run(45)
        assert not simulator.ever


@pytest.mark.parametrize("shape", ["rows", "one by one"])
def test_one_outage_of_a_whole_fleet_gets_no_advice(server, shape):
    simulator = Simulator(server, vehicles=40, shape=shape)
    simulator.run(0.1)
    simulator.coast(50)
    simulator.run(2)
    assert not simulator.ever


def test_each_vehicle_is_judged_by_its_own_config(server):
    simulator = Simulator(server, vehicles=40, integrator="forward")
    forward = dict(integrator=INTEGRATORS["forward"])
    configure(server, vehicle_ids=[pair.id for pair in simulator.pairs[:-4]], **forward)
    assert "integrator" in simulator.run(10)
    configure(server, vehicle_ids=[pair.id for pair in simulator.pairs[-4:]], **forward)
    assert not advice_of(server) and not simulator.run(3)


def test_advice_shows_in_the_log_once_and_in_the_metrics_and_the_command_while_it_lasts(server):
    name, at = 'a "fleet"\n', f"--server={server.address}"
    Simulator(server, fleet_id="right").run(3)
    for episode in (1, 2):
        simulator = Simulator(server, fleet_id=name, integrator="semi")
        simulator.writer.id = episode
        message = simulator.run(3)["integrator"]
        assert server.scrape().series("safegap_fleet_advice") == [
            (dict(fleet=name, field="integrator"), 1)]
        listed = [dict(field="integrator", message=message)]
        assert as_json("fleet", "show", name, at)["advice"] == listed
        assert [fleet["advice"] for fleet in as_json("fleet", "list", at)["fleets"]] == [listed, []]
        for words in (["list"], ["show", name]):
            assert f'advice for a "fleet"\\x0a: {message}\n' in safegap("fleet", *words, at).stdout

        server.stub.ResetFleet(pb.ResetFleetRequest(fleet_id=name))
        assert not advice_of(server, name) and not server.scrape().series("safegap_fleet_advice")
    assert server.log.count("advice for fleet") == server.log.count(message) == 1


def test_a_tick_without_a_writer_carries_no_advice(server):
    for step in range(10):
        response = server.stub.Filter(pb.FilterRequest(states=[state(time_s=step)]))
    assert "control_period_s" in advice_of(server) and not response.HasField("receipt")
