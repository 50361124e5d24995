"""`safegap fleet`, against a real server."""

import os
import resource
import signal

import pytest
from support.command import as_json, safegap
from support.server import Server, pb


def drive(server, fleet_id, times_s, vehicles=("a", "b")):
    """The answers to some ticks of trucks that close in on their leads."""
    return [server.stub.Filter(pb.FilterRequest(
        fleet_id=fleet_id,
        lead_speeds=[pb.LeadSpeed(vehicle_id=v, time_s=t, speed_mps=18) for v in vehicles],
        states=[pb.VehicleState(vehicle_id=v, time_s=t, speed_mps=20, gap_m=70 - 2 * t,
                                nominal_accel_mps2=1) for v in vehicles])) for t in times_s]


@pytest.fixture
def at(server):
    """The flag for a server that has one fleet, "trucks"."""
    server.stub.Configure(pb.ConfigureRequest(fleet_id="trucks",
                                              config=pb.VehicleConfig(delay_s=0.3)))
    drive(server, "trucks", [0, 0.1, 0.2])
    return f"--server={server.address}"


def fleet_ids(at):
    return [fleet["fleet_id"] for fleet in as_json("fleet", "list", at)["fleets"]]


def test_list_has_every_fleet_of_every_page(server, at):
    names = [f"idle-{i:04}" for i in range(1001)]
    for name in names:
        server.stub.Configure(pb.ConfigureRequest(fleet_id=name))
    *idle, trucks = as_json("fleet", "list", at)["fleets"]
    assert [(f["fleet_id"], f["vehicle_count"], f["time_s"]) for f in idle] == [
        (name, 0, None) for name in names]
    assert (trucks["vehicle_count"], trucks["time_s"], trucks["config"]["delay_s"]) == (2, 0.2, 0.3)
    assert safegap("fleet", "list", at).stdout.splitlines()[-1].split() == [
        "trucks", "guarded", "2", "0.2"]


def test_a_server_without_fleets_lists_none(server):
    assert fleet_ids(f"--server={server.address}") == []


def test_show_has_the_latest_answer_of_each_vehicle(server, at):
    answer = drive(server, "trucks", [0.3])[0].commands[1]
    shown = as_json("fleet", "show", "trucks", at)["vehicles"]
    assert [vehicle["vehicle_id"] for vehicle in shown] == ["a", "b"]
    assert shown[1]["command"]["accel_mps2"] == answer.accel_mps2
    assert shown[1]["command"]["guaranteed"] is answer.guaranteed
    assert shown[1]["command"]["collision_free"] is answer.collision_free
    assert as_json("fleet", "show", "trucks", "--vehicle", "b", at)["vehicles"] == shown[1:]
    last = safegap("fleet", "show", "trucks", at).stdout.splitlines()[-1].split()
    assert last[0] == "b" and last[-5:] == ["0.3", "20.0", "69.4", "24.4",
                                            f"{answer.accel_mps2:.2f}"]


def test_show_says_why_an_answer_is_not_guaranteed(server, at):
    server.stub.Filter(pb.FilterRequest(states=[
        pb.VehicleState(vehicle_id="alone", time_s=0, speed_mps=5, nominal_accel_mps2=0)]))
    command = as_json("fleet", "show", "", at)["vehicles"][0]["command"]
    assert command["guaranteed"] is False and command["collision_free"] is False
    assert "no_lead" in safegap("fleet", "show", "", at).stdout.lower()


def test_an_import_on_another_server_goes_on_with_the_same_answers(server, at, tmp_path):
    file = tmp_path / "trucks.fleet"
    assert as_json("fleet", "export", "trucks", file, at)["bytes"] == file.stat().st_size
    assert os.listdir(tmp_path) == [file.name]
    with Server() as other:
        imported = as_json("fleet", "import", "branch", file, "--server", other.address)
        assert (imported["fleet_id"], imported["vehicle_count"]) == ("branch", 2)
        assert drive(other, "branch", [0.3, 0.4]) == drive(server, "trucks", [0.3, 0.4])


def test_a_fleet_goes_through_a_pipe(at):
    exported = safegap("fleet", "export", "trucks", "-", at, text=False).stdout
    safegap("fleet", "import", "copy", "-", at, input=exported, text=False)
    assert fleet_ids(at) == ["copy", "trucks"]
    safegap("fleet", "export", "trucks", "-", "--format", "json", at, code=2)


def test_an_import_replaces_a_fleet_only_when_told_to(server, at, tmp_path):
    safegap("fleet", "export", "trucks", tmp_path / "f", at)
    drive(server, "trucks", [0.3])
    assert "--replace" in safegap("fleet", "import", "trucks", tmp_path / "f", at, code=2).stderr
    assert as_json("fleet", "show", "trucks", at)["time_s"] == 0.3
    assert as_json("fleet", "import", "trucks", tmp_path / "f", "--replace", at)["time_s"] == 0.2


@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: b"", lambda data: b"a,b\n",
                                    lambda data: data[:99] + bytes([data[99] ^ 1]) + data[100:]])
def test_a_damaged_export_is_bad_input_and_changes_nothing(at, tmp_path, damage):
    file = tmp_path / "damaged.fleet"
    safegap("fleet", "export", "trucks", file, at)
    file.write_bytes(damage(file.read_bytes()))
    before = as_json("fleet", "show", "trucks", at)
    assert file.name in safegap("fleet", "import", "trucks", file, "--replace", at, code=2).stderr
    assert as_json("fleet", "show", "trucks", at) == before


def test_a_failed_export_leaves_the_old_file_and_nothing_else(at, tmp_path):
    def fill_the_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    file = tmp_path / "kept"
    file.write_text("the old export")
    safegap("fleet", "export", "absent", file, at, code=2)
    safegap("fleet", "export", "trucks", file, at, code=3, preexec_fn=fill_the_disk)
    assert file.read_text() == "the old export" and os.listdir(tmp_path) == ["kept"]


def test_reset_lets_time_start_again_under_the_same_config(server, at):
    assert as_json("fleet", "reset", "trucks", at) == {"fleet_id": "trucks", "reset": True}
    shown = as_json("fleet", "show", "trucks", at)
    assert (shown["vehicles"], shown["time_s"], shown["config"]["delay_s"]) == ([], None, 0.3)
    assert drive(server, "trucks", [0])[0].commands[0].diagnostics.cold_start
    assert safegap("fleet", "reset", "trucks", at).stdout == "reset trucks\n"


def test_delete_removes_that_fleet_alone(server, at):
    drive(server, "", [0])
    assert as_json("fleet", "delete", "trucks", at) == {"fleet_id": "trucks", "deleted": True}
    assert fleet_ids(at) == [""]
    assert safegap("fleet", "list", at).stdout.splitlines()[1].startswith("''")


@pytest.mark.parametrize("words, cause", [
    ("", "subcommand"), ("delete", "fleet is required"), ("show absent", "absent"),
    ("show trucks --vehicle nobody", "nobody"), ("delete absent", "absent"),
    ("import new absent.fleet", "No such file"), ("import new .", "directory"),
    ("export trucks absent/f", "absent/f"), ("reset absent", "absent")])
def test_bad_input_is_named(at, tmp_path, words, cause):
    arguments = [*words.split(), at] if words else []
    assert cause in safegap("fleet", *arguments, code=2, cwd=tmp_path).stderr
    assert fleet_ids(at) == ["trucks"]
