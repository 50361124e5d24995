"""`safegap fleet configure`, and the layers that it and `show` report."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from support.command import as_json, safegap
from support.server import Server, pb

from client.recovery.old_server import OldServer


@pytest.fixture
def server(tmp_path):
    """It has a file, and a fleet "trucks" with a layer, as has its vehicle "own"."""
    (tmp_path / "server.txt").write_text("max_grade: 0.04 delay_s: 0.1")
    with Server("--config", tmp_path / "server.txt") as running:
        for ids, config in (([], dict(delay_s=0.3, max_brake_mps2=4)),
                            (["own"], dict(max_brake_mps2=3, gap_noise_m=0.1))):
            running.stub.Configure(
                pb.ConfigureRequest(fleet_id="trucks", vehicle_ids=ids, config=config))
        running.stub.Filter(pb.FilterRequest(
            fleet_id="trucks", states=[dict(vehicle_id="own", time_s=0, speed_mps=0)]))
        yield running


@pytest.fixture
def at(server):
    return f"--server={server.address}"


def fleet(server):
    return server.stub.GetFleet(pb.GetFleetRequest(fleet_id="trucks")).fleet


def own_layer(server, vehicle_id):
    return server.stub.GetVehicle(
        pb.GetVehicleRequest(fleet_id="trucks", vehicle_id=vehicle_id)).vehicle.vehicle_config


def declared(shown):
    assert shown["config_layers"].keys() == shown["config"].keys()
    return {name: layer for name, layer in shown["config_layers"].items() if layer != "default"}


def rows(text):
    return {words[0]: words[1:] for words in map(str.split, text.splitlines()) if words}


def test_show_names_the_layer_of_each_value(server, at):
    shown = as_json("fleet", "show", "trucks", at)
    assert shown["config_revision"] == fleet(server).config_revision > 0
    assert declared(shown) == dict(delay_s="fleet", max_brake_mps2="fleet", max_grade="server")
    assert declared(shown["vehicles"][0]) == dict(
        delay_s="fleet", max_brake_mps2="vehicle", max_grade="server", gap_noise_m="vehicle")
    text = rows(safegap("fleet", "show", "trucks", "--vehicle", "own", at).stdout)
    assert text["max_brake_mps2"] == ["3", "vehicle"]
    assert text["policy"] == ["POLICY_GUARDED", "default"]
    assert text["config_revision"] == [str(shown["config_revision"])]


def test_show_names_what_a_fleet_inherits(tmp_path):
    (tmp_path / "server.txt").write_text("max_grade: 0.04")
    with Server("--config", tmp_path / "server.txt") as first:
        first.stub.Configure(pb.ConfigureRequest(fleet_id="trucks"))
        safegap("fleet", "export", "trucks", tmp_path / "f", "--server", first.address)
    with Server() as second:
        safegap("fleet", "import", "trucks", tmp_path / "f", "--server", second.address)
        shown = as_json("fleet", "show", "trucks", "--server", second.address)
    assert declared(shown) == dict(max_grade="inherited")


def test_only_the_named_fields_change(server, at):
    said = as_json("fleet", "configure", "trucks", "--time-headway-s", 3, "--unset", "delay-s", at)
    assert fleet(server).fleet_config == pb.VehicleConfig(time_headway_s=3, max_brake_mps2=4)
    shown = as_json("fleet", "show", "trucks", at)
    for key in ("config", "config_layers", "config_revision"):
        assert said[key] == shown[key]
    assert (said["config"]["delay_s"], said["config_layers"]["delay_s"]) == (0.1, "server")
    assert said["warnings"] == []


def test_a_file_names_fields_too_and_flags_override_it(server, at, tmp_path):
    (tmp_path / "change.json").write_text('{"delay_s": 0.5, "standstill_gap_m": 7}')
    done = safegap("fleet", "configure", "trucks", "--config", tmp_path / "change.json",
                   "--delay-s", 0.6, at)
    assert fleet(server).fleet_config == pb.VehicleConfig(delay_s=0.6, standstill_gap_m=7,
                                                          max_brake_mps2=4)
    assert rows(done.stdout)["delay_s"] == ["0.6", "fleet"]


def test_replace_unsets_the_rest(server, at):
    safegap("fleet", "configure", "trucks", "--replace", "--delay-s", 0.5, at)
    assert fleet(server).fleet_config == pb.VehicleConfig(delay_s=0.5)
    safegap("fleet", "configure", "trucks", "--replace", "--vehicle", "own", at)
    assert declared(as_json("fleet", "show", "trucks", at)["vehicles"][0]) == dict(
        delay_s="fleet", max_grade="server")


@pytest.mark.parametrize("words", [["--replace"], ["--unset", "delay_s,max_brake_mps2"]])
def test_a_layer_that_is_emptied_on_purpose_draws_no_warning(server, at, words):
    server.stub.DeleteVehicle(pb.DeleteVehicleRequest(fleet_id="trucks", vehicle_id="own"))
    assert safegap("fleet", "configure", "trucks", *words, at).stderr == ""
    assert fleet(server).fleet_config == pb.VehicleConfig()


def test_a_simulation_of_the_default_truck_draws_no_warning(at):
    assert [run["warnings"] for run in as_json("simulate", at)["runs"]] == [[]]


def test_a_vehicles_own_layer_changes_alone(server, at):
    before = fleet(server).fleet_config
    said = as_json("fleet", "configure", "trucks", "--vehicle", "own", "--max-brake-mps2", 2, at)
    assert own_layer(server, "own") == pb.VehicleConfig(max_brake_mps2=2, gap_noise_m=0.1)
    assert fleet(server).fleet_config == before
    assert (said["vehicle_id"], said["config_layers"]["max_brake_mps2"]) == ("own", "vehicle")


@pytest.mark.parametrize("words, warning", [
    ("--max-brake-mps2 2", "max_brake_mps2 is unchanged for vehicle 'own'"),
    ("--unset max_brake_mps2", "max_brake_mps2 is unchanged for vehicle 'own'"),
    ("--replace", "max_brake_mps2 is unchanged for vehicle 'own'"),
    ("--unset max_grade", "max_grade was not set"),
    ("--vehicle onw --delay-s 0.4", "no vehicle 'onw'"), ("--policy dob-cbf", "delay")])
def test_a_change_that_may_not_do_what_was_meant_warns(at, words, warning):
    done = safegap("fleet", "configure", "trucks", *words.split(), "--format", "json", at)
    assert warning in done.stderr and warning in done.stdout


def test_operators_at_once_keep_each_others_fields(server, at):
    values = dict(time_headway_s=3, standstill_gap_m=7, max_accel_mps2=1, lead_max_brake_mps2=7,
                  max_dropout_s=1, actuator_lag_s=0.1)
    with ThreadPoolExecutor(len(values)) as pool:
        list(pool.map(lambda name: safegap("fleet", "configure", "trucks", at,
                                           "--" + name.replace("_", "-"), values[name]), values))
    assert fleet(server).fleet_config == pb.VehicleConfig(delay_s=0.3, max_brake_mps2=4, **values)


def test_a_fleet_is_made_only_when_told_to(at):
    for more in ([], ["--replace"], ["--vehicle", "own"]):
        done = safegap("fleet", "configure", "turcks", "--delay-s", 1, *more, at, code=2)
        assert "turcks" in done.stderr and "--create" in done.stderr
    assert len(as_json("fleet", "list", at)["fleets"]) == 1
    said = as_json("fleet", "configure", "vans", "--delay-s", 1, "--create", at)
    assert declared(said) == dict(delay_s="fleet", max_grade="server")
    said = as_json("fleet", "configure", "vans", "--max-grade", 0.05, "--create", at)
    assert declared(said) == dict(delay_s="fleet", max_grade="fleet")


def test_an_old_server_takes_only_a_whole_layer(server):
    with OldServer(server) as old:
        change = ("fleet", "configure", "trucks", "--delay-s", 1, "--server", old.address)
        assert "--replace" in safegap(*change, code=3).stderr
        assert fleet(server).fleet_config.delay_s == 0.3
        for said in (as_json(*change, "--replace"),
                     as_json("fleet", "show", "trucks", "--server", old.address)):
            assert said["config"]["delay_s"] == 1
            assert said["config_layers"] is None and said["config_revision"] is None
        assert rows(safegap(*change, "--replace").stdout)["delay_s"] == ["1", "-"]
        assert not any(request.HasField("writer") for request in old.requests)


@pytest.mark.parametrize("words, cause", [
    ("", "nothing to change"), ("--vehicle own", "nothing to change"),
    ("--create", "nothing to change"), ("--unset dealy_s", "dealy_s"),
    ("--delay-s 1 --unset delay_s", "both"), ("--replace --unset delay_s", "excludes"),
    ("--delay-s -1", "delay_s"), ("--max-brake-mps2 0.1", "max_brake_mps2"),
    ("--policy all", "one policy"), ("--config absent.txt", "absent.txt")])
def test_bad_input_is_named_and_changes_nothing(server, at, words, cause):
    before = fleet(server)
    assert cause in safegap("fleet", "configure", "trucks", *words.split(), at, code=2).stderr
    assert fleet(server) == before
