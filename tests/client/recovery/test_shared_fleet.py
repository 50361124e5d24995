"""Operators, server files and other writers: no client's spare undoes what they declared."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from callers import Failure, Plain
from traffic import brakes, exports, starts_cold, tick, undisturbed, vehicle_ids

WEAK_BRAKES = dict(max_brake_mps2=2, max_grade=0.03)


@pytest.fixture(params=["stubs", "library"])
def operator(request, relay, connect):
    """Gives someone else, who calls the server that now runs."""
    return lambda: Plain(relay.server) if request.param == "stubs" else connect()


def lowered_at(step_of_change, steps):
    """A run in which the caller lowers the brakes itself."""
    def run(caller):
        caller.Configure(config=dict(max_brake_mps2=5))
        commands = []
        for step in range(steps):
            if step == step_of_change:
                caller.Configure(config=WEAK_BRAKES)
            commands.append(tick(caller, step / 10))
        return commands

    return run


def test_a_new_servers_file_lowers_the_brakes(relay, client, tmp_path):
    for limit in (5, 2):
        (tmp_path / f"{limit}.txt").write_text(f"max_brake_mps2: {limit}")
    relay.replace("--config", tmp_path / "5.txt")
    for step in range(5):
        tick(client, step / 10)
    assert brakes(client) == 5
    relay.replace("--config", tmp_path / "2.txt")
    assert not starts_cold(client, 0.5)
    assert brakes(client) == brakes(Plain(relay.server)) == 2
    relay.replace()  # With no file at all, the fleet inherits the latest.
    assert brakes(client) == 2


def test_an_operators_brakes_outlast_the_drivers_read_and_a_kill(relay, client, operator):
    client.Configure(config=dict(max_brake_mps2=5))
    tick(client, 0)
    operator().Configure(config=WEAK_BRAKES)
    assert brakes(client) == brakes(Plain(relay.server)) == 2
    relay.replace()
    tick(client, 0.1)
    assert brakes(client) == brakes(Plain(relay.server)) == 2


def test_an_operators_change_costs_one_export_and_no_answer(relay, client, operator):
    client.Configure(config=dict(max_brake_mps2=5))
    commands = []
    for step in range(50):
        if step == 5:
            operator().Configure(config=WEAK_BRAKES)
            operators_own = exports(relay.server)
        if step == 45:
            assert exports(relay.server) == operators_own + 1
            relay.replace()
        commands.append(tick(client, step / 10))
    assert commands == undisturbed(lowered_at(5, 50))


def test_a_few_changes_in_quick_succession_leave_the_driver_exact(relay, client):
    Plain(relay.server).Configure(config=dict(max_brake_mps2=5))
    for step, limit in enumerate((4, 3, 2.5, None)):
        tick(client, step / 10)
        if limit:
            Plain(relay.server).Configure(config=dict(max_brake_mps2=limit))
    relay.replace()
    assert not starts_cold(client, 0.4) and brakes(client) == 2.5


def test_a_config_on_a_restarted_server_holds_and_the_vehicles_are_exact(relay, client, operator):
    client.Configure(config=dict(max_brake_mps2=5))
    commands = []
    for step in range(12):
        if step in (5, 9):
            relay.replace()
        if step == 5:
            operator().Configure(config=WEAK_BRAKES)
        commands.append(tick(client, step / 10))
    assert brakes(client) == 2
    assert commands == undisturbed(lowered_at(5, 12))


def test_a_config_that_was_seen_only_through_a_read_survives(relay, client):
    Plain(relay.server).Configure(config=dict(max_brake_mps2=4))
    Plain(relay.server).Configure(vehicle_ids=["own"], config=dict(max_brake_mps2=3))
    client.GetFleet()
    relay.replace()
    tick(client, 0)
    assert (brakes(client), brakes(client, "own")) == (4, 3)


def test_a_config_on_each_tick_does_not_undo_an_operators(relay, client, operator):
    sent = dict(config=dict(max_brake_mps2=4))
    assert not tick(client, 0, **sent).diagnostics.default_config
    assert brakes(client) == 4
    operator().Configure(config=WEAK_BRAKES)
    tick(client, 0.1, **sent)
    relay.replace()
    tick(client, 0.2, **sent)
    assert brakes(client) == 2


def test_four_workers_drive_a_vehicle_each(relay, connect):
    def work(caller, vehicle_id):
        return [tick(caller, step / 10, vehicle_id) for step in range(40)]

    with ThreadPoolExecutor(4) as pool:
        commands = list(pool.map(work, [connect() for _ in range(4)], "abcd"))
    assert commands == undisturbed(lambda plain: [work(plain, each) for each in "abcd"])


def test_one_process_sends_the_states_and_another_the_lead_speeds(relay, connect):
    def run(states, leads):
        answers = []
        for step in range(50):
            truck = dict(vehicle_id="truck", time_s=step / 10)
            leads.Filter(lead_speeds=[truck | dict(speed_mps=18)])
            answers.append(states.Filter(states=[truck | dict(speed_mps=20, gap_m=90 - step / 5)]))
        return answers

    answers = run(connect(), connect())
    assert answers == undisturbed(lambda plain: run(plain, plain))
    assert not answers[-1].commands[0].HasField("error")
    assert exports(relay.server) <= 2 * 4  # Each soon gives up on a history.


def take_turns(workers, steps):
    return [tick(worker, step / 10, name) for step in steps for name, worker in workers.items()]


def declare(workers):
    workers["a"].Configure(config=dict(max_brake_mps2=4))
    workers["b"].Configure(vehicle_ids=["b"], config=dict(max_brake_mps2=3))


@pytest.mark.parametrize("order", ["abc", "cba"])
def test_after_a_kill_workers_get_their_configs_back_and_start_cold(relay, connect, order):
    workers = {name: connect() for name in order}
    declare(workers)
    take_turns(workers, range(5))
    relay.replace()
    said = [command.diagnostics for command in take_turns(workers, [5])]
    assert all(each.cold_start and not each.default_config for each in said)
    assert [brakes(Plain(relay.server), name) for name in "abc"] == [4, 3, 4]
    assert not any(command.diagnostics.cold_start for command in take_turns(workers, [6]))


def test_with_a_journal_a_kill_changes_nothing_for_workers(relay, connect, journal):
    def run(workers, between=lambda: None):
        declare(workers)
        take_turns(workers, range(5))
        between()
        return take_turns(workers, range(5, 10))

    relay.replace(*journal)
    assert (run({name: connect() for name in "abc"}, lambda: relay.replace(*journal))
            == undisturbed(lambda plain: run(dict.fromkeys("abc", plain))))


def test_a_worker_that_was_idle_does_not_put_back_its_older_spare(relay, connect):
    idle, busy = connect(), connect()
    idle.Configure(config=dict(max_brake_mps2=5))
    tick(idle, 0)
    busy.Configure(config=WEAK_BRAKES)
    for step in range(1, 5):
        tick(busy, step / 10)
    relay.replace()
    tick(busy, 0.5)
    vehicle = idle.GetVehicle(vehicle_id="truck").vehicle
    assert (vehicle.config.max_brake_mps2, vehicle.state.time_s) == (2, 0.5)


def test_a_lost_answer_does_not_undo_another_writers_work(relay, connect):
    workers = {name: connect() for name in "ab"}
    take_turns(workers, range(3))
    tick(workers["a"], 0, "leaving")
    relay.lose_next_answer = True
    workers["a"].DeleteVehicle(vehicle_id="leaving")
    relay.lose_next_answer = True
    assert not any(command.diagnostics.cold_start for command in take_turns(workers, [3, 4]))
    assert vehicle_ids(workers["b"]) == ["a", "b"]


@pytest.mark.parametrize("kill", [False, True])
def test_a_fleet_that_someone_else_deleted_is_not_brought_back(relay, client, operator, kill):
    client.Configure(config=dict(max_brake_mps2=3))
    tick(client, 0, "old")
    operator().DeleteFleet()
    with pytest.raises(Failure, match="NOT_FOUND"):
        client.GetFleet()
    assert tick(client, 0, "new").diagnostics.default_config
    if kill:
        relay.replace()
    assert vehicle_ids(client) == ["new"] and brakes(client, "new") == 5


@pytest.mark.parametrize("kill", [False, True])
def test_a_fleet_that_someone_else_imported_is_not_replaced(relay, client, operator, kill):
    def other_fleet(plain):
        plain.Configure(config=WEAK_BRAKES)
        tick(plain, 0, "imported")
        return plain.ExportFleet().data

    client.Configure(vehicle_ids=["imported"], config=dict(max_brake_mps2=7))
    tick(client, 0, "old")
    operator().ImportFleet(data=undisturbed(other_fleet))
    assert not starts_cold(client, 0.1, "imported")
    if kill:
        relay.replace()
    assert vehicle_ids(client) == ["imported"] and brakes(client, "imported") == 2
    assert not starts_cold(client, 0.2, "imported")


def test_a_client_that_is_left_alone_becomes_exact_again(relay, connect):
    workers = {name: connect() for name in "ab"}
    take_turns(workers, range(3))
    for step in range(3, 40):
        tick(workers["a"], step / 10, "a")
    relay.replace()
    assert not starts_cold(workers["a"], 4, "a")
