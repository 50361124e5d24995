"""A declared limit is never lost in silence, for a client of plain generated stubs."""

import pytest
from calls import (Stream, answer, columns, configure, export, refused, restore, state, system,
                   tick)
from support.server import Server, StartError, pb

WEAK = pb.VehicleConfig(max_brake_mps2=4, delay_s=0.8)


def get_fleet(server, fleet_id=""):
    return server.stub.GetFleet(pb.GetFleetRequest(fleet_id=fleet_id)).fleet


def get_vehicle(server, vehicle_id="a"):
    return server.stub.GetVehicle(pb.GetVehicleRequest(vehicle_id=vehicle_id)).vehicle


@pytest.fixture
def config_file(tmp_path):
    def write(text):
        (tmp_path / "config").write_text(text)
        return "--config", tmp_path / "config"
    return write


def rows_tick(server, time_s, **fields):
    response = server.stub.Filter(tick(state(time_s=time_s), **fields))
    return response.config_revision, response.commands[0].diagnostics.default_config


def columns_tick(server, time_s, **fields):
    response = server.stub.FilterColumns(
        columns(1, time_s, vehicle_ids=["a"], want_diagnostics=True, **fields))
    return response.config_revision, response.diagnostics.default_config[0]


def systems_tick(server, time_s, **fields):
    response = server.stub.FilterSystems(
        pb.FilterSystemsRequest(states=[system("a", time_s)], **fields))
    return response.config_revision, response.commands[0].diagnostics.default_config


every_shape = pytest.mark.parametrize("send", [rows_tick, columns_tick, systems_tick])


@every_shape
def test_a_ticks_config_applies_once_and_does_not_undo_an_operator(server, send):
    revision, default = send(server, 0, config=WEAK)
    assert not default and get_vehicle(server).config.max_brake_mps2 == 4
    assert send(server, 0.1, config=WEAK) == (revision, False)
    lowered = configure(server, max_brake_mps2=2).config_revision
    assert send(server, 0.2, config=WEAK) == (lowered, False) and lowered > revision
    assert get_vehicle(server).config.max_brake_mps2 == 2
    assert send(server, 0.3, config=dict(max_brake_mps2=3))[0] > lowered
    assert get_vehicle(server).config.max_brake_mps2 == 3
    configure(server)  # The fleet now has no layer, so the tick's is applied again.
    assert send(server, 0.4, config=dict(max_brake_mps2=3))[1] is False


def test_a_first_ticks_config_replaces_an_earlier_configure_aloud(server):
    configure(server, max_brake_mps2=2)
    rows_tick(server, 0, config=WEAK)
    assert get_fleet(server).fleet_config == WEAK and "was set by Configure" in server.log


def test_a_ticks_config_gives_the_answers_of_a_configure(server):
    for step in range(30):
        config = dict(delay_s=0.8 if step < 15 else 0.3)
        configure(server, "configured", **config)
        now = state(time_s=step / 10, gap_m=62)
        assert answer(server, now, config=config) == answer(server, now, fleet_id="configured")


def test_a_tick_that_fails_applies_no_config_and_a_bad_config_no_tick(server):
    server.stub.FilterColumns(columns(2, config=WEAK))
    saved = export(server.stub)
    with refused("NOT_FOUND", "roster"):
        server.stub.FilterColumns(columns(2, 0.1, roster_id="other", config=dict(delay_s=1)))
    with refused("INVALID_ARGUMENT", "delay_s"):
        server.stub.FilterColumns(columns(3, roster_id="other", config=dict(delay_s=-1)))
    assert export(server.stub) == saved


@pytest.mark.parametrize("journal", [[], ["--journal"]])
def test_after_a_kill_a_ticks_config_still_does_not_undo_an_operator(tmp_path, journal):
    with Server("--state-dir", tmp_path, *journal) as first:
        columns_tick(first, 0, config=WEAK)
        revision = configure(first, max_brake_mps2=2).config_revision
        first.kill()
    with Server("--state-dir", tmp_path, *journal) as second:
        assert columns_tick(second, 0.1, config=WEAK) == (revision, False)
        assert get_vehicle(second).config.max_brake_mps2 == 2


def test_every_change_of_config_is_on_the_disk_before_it_is_answered(tmp_path):
    with Server("--state-dir", tmp_path) as server:
        answer(server, state(), fleet_id="deleted", config=WEAK)
        configure(server, vehicle_ids=["removed", "emptied"], delay_s=2)
    with Server("--state-dir", tmp_path) as server:
        answer(server, state())
        configure(server, max_brake_mps2=2)
        configure(server, vehicle_ids=["a", "yet to appear"], delay_s=1)
        configure(server, vehicle_ids=["emptied"])
        server.stub.DeleteVehicle(pb.DeleteVehicleRequest(vehicle_id="removed"))
        server.stub.DeleteFleet(pb.DeleteFleetRequest(fleet_id="deleted"))
        restore(server.stub, export(server.stub), "imported")
        answer(server, state(), fleet_id="late")
        configure(server, "late", delay_s=3)
        before = {f.fleet_id: (f.config, f.config_revision)
                  for f in server.stub.ListFleets(pb.ListFleetsRequest()).fleets}
        server.kill()
    with Server("--state-dir", tmp_path) as server:
        assert before == {f.fleet_id: (f.config, f.config_revision)
                          for f in server.stub.ListFleets(pb.ListFleetsRequest()).fleets}
        assert sorted(before) == ["", "imported", "late"]
        for name in ("a", "yet to appear"):
            config = get_vehicle(server, name).config
            assert (config.max_brake_mps2, config.delay_s) == (2, 1)
        for name in ("removed", "emptied"):
            with refused("NOT_FOUND"):
                get_vehicle(server, name)
        resumed = answer(server, state(time_s=5)).diagnostics
        assert resumed.cold_start and not resumed.default_config


@every_shape
def test_answers_for_the_default_truck_say_so_and_so_do_the_log_and_the_metrics(server, send):
    assert [send(server, step / 10) for step in range(3)] == [(0, True)] * 3
    configure(server, vehicle_ids=["a"], delay_s=0)
    restore(server.stub, export(server.stub))
    assert send(server, 0.2)[1] is True  # A repeat gets the answer that was given then.
    assert send(server, 0.3)[1] is False
    assert server.scrape().value("safegap_default_config_samples_total", fleet="") == 3
    assert server.log.count('warning fleet "" has vehicles for which no config declares') == 1


@pytest.mark.parametrize("text, default", [
    ("{}", True), ("policy: POLICY_UNSPECIFIED", True), ("max_brake_mps2: 5", False)])
def test_a_file_counts_as_a_config_if_it_sets_anything(config_file, text, default):
    with Server(*config_file(text)) as server:
        assert rows_tick(server, 0)[1] is default


def test_a_server_that_requires_a_config_refuses_just_the_vehicles_with_none():
    with Server(env={"SAFEGAP_REQUIRE_CONFIG": "true"}) as server:
        configure(server, vehicle_ids=["b", "truck-3"], max_brake_mps2=3)
        bare, declared = server.stub.Filter(tick(state("a"), state("b"))).commands
        assert (bare.error.code, bare.error.field) == (pb.ERROR_CODE_MISSING, "config")
        assert "--require-config" in bare.error.message and declared.guaranteed
        for time_s in (0, 0.1):
            errors = server.stub.FilterColumns(columns(16, time_s)).errors
            assert [e.position for e in errors] == [n for n in range(16) if n != 3]
        [robot] = server.stub.FilterSystems(pb.FilterSystemsRequest(states=[system()])).commands
        assert robot.error.field == "config"
        assert not server.stub.FilterColumns(columns(16, 0.2, config=WEAK)).errors
        configure(server)
        assert len(server.stub.FilterColumns(columns(16, 0.3)).errors) == 15


def test_the_revision_rises_with_every_change_of_any_layer_and_with_nothing_else(
        tmp_path, config_file):
    revisions = []
    with Server("--state-dir", tmp_path / "state") as server, \
            Stream(server.stub.StreamFilter) as stream:
        for change in (lambda: None,
                       lambda: configure(server, delay_s=1),
                       lambda: configure(server, vehicle_ids=["a"], delay_s=2),
                       lambda: server.stub.DeleteVehicle(pb.DeleteVehicleRequest(vehicle_id="a")),
                       lambda: configure(server, delay_s=2),
                       lambda: configure(server, delay_s=1)):
            change()
            revisions.append(stream.ask(tick()).config_revision)
        configure(server, delay_s=1)
        answer(server, state())
        server.stub.DeleteVehicle(pb.DeleteVehicleRequest(vehicle_id="a"))
        assert get_fleet(server).config_revision == revisions[-1]
    with Server("--state-dir", tmp_path / "state", *config_file("max_grade: 0.1")) as server:
        revisions.append(get_fleet(server).config_revision)
    assert revisions == sorted(set(revisions)) and revisions[0] == 0


def test_servers_that_were_told_different_things_have_different_revisions(server):
    assert configure(server, "x", delay_s=1).config_revision != \
        configure(server, "y", delay_s=2).config_revision


def test_a_layer_is_replaced_only_if_it_is_what_the_caller_read(server):
    def change(expected, **fields):
        return server.stub.Configure(pb.ConfigureRequest(
            config=dict(delay_s=2), expected_config=expected, **fields))

    with refused("FAILED_PRECONDITION", "expected_config"):
        change(pb.VehicleConfig(delay_s=0))
    configure(server, delay_s=1)
    with refused("FAILED_PRECONDITION", "expected_config"):
        change(WEAK)
    with refused("FAILED_PRECONDITION", "expected_config"):
        change(WEAK, vehicle_ids=["a"])
    assert change(get_fleet(server).fleet_config).config.delay_s == 2


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_start_takes_its_own_file_and_without_one_keeps_the_earlier(tmp_path, config_file, end):
    def run(*flags):
        with Server("--state-dir", tmp_path / "state", "--journal", *flags) as server:
            answer(server, state())
            fleet = get_fleet(server)
            getattr(server, end)()
        return fleet

    run(*config_file("max_brake_mps2: 5 delay_s: 0.8"))
    lowered = run(*config_file("max_brake_mps2: 2"))
    assert (lowered.config.max_brake_mps2, lowered.config.delay_s) == (2, 0)
    kept = run()
    assert kept.config.max_brake_mps2 == 2
    assert kept.inherited_config == lowered.server_config and kept.server_config.ByteSize() == 0
    assert run(*config_file("max_brake_mps2: 3")).config.max_brake_mps2 == 3


def test_an_import_takes_this_servers_file_and_keeps_what_only_the_other_set(config_file):
    with Server(*config_file("max_brake_mps2: 5 delay_s: 0.8")) as origin:
        configure(origin, time_headway_s=1.5)
        saved = export(origin.stub)
    with Server(*config_file("max_brake_mps2: 2 time_headway_s: 3")) as server:
        for fields in ({}, dict(sequence=pb.Sequence(number=1, epoch=7))):
            config = restore(server.stub, saved, **fields).fleet.config
            assert (config.max_brake_mps2, config.delay_s, config.time_headway_s) == (2, 0.8, 1.5)
        assert configure(server, max_accel_mps2=1).config.delay_s == 0.8


def test_a_fleet_that_this_servers_file_would_make_invalid_is_refused(tmp_path, config_file):
    with Server("--state-dir", tmp_path / "state") as origin:
        configure(origin, "steep", max_grade=0.3)
        saved = export(origin.stub, "steep")
    with Server(*config_file("max_brake_mps2: 2")) as server:
        with refused("FAILED_PRECONDITION", "--config"):
            restore(server.stub, saved)
    with pytest.raises(StartError, match='"steep".*--config'):
        Server("--state-dir", tmp_path / "state", *config_file("max_brake_mps2: 2"))
