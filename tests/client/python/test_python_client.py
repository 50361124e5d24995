"""The package against a real server, and against a client generated from the proto alone."""

import dataclasses
import math
import os
import pickle
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

import safegap
from safegap import columns
from safegap.v1 import columns_pb2
from support.server import SOURCE_DIR, Server, pb

STATE = dict(time_s=0, speed_mps=20, gap_m=60, lead_speed_mps=18)


def test_a_vehicle_gets_the_answer_of_a_generated_client(server, client):
    command = client.filter("truck", **STATE, nominal_accel_mps2=1)
    expected = server.stub.Filter(pb.FilterRequest(
        lead_speeds=[dict(vehicle_id="truck", time_s=0, speed_mps=18)],
        states=[dict(vehicle_id="truck", time_s=0, speed_mps=20, gap_m=60, nominal_accel_mps2=1)]
    )).commands[0]
    assert (command.accel_mps2, command.guaranteed) == (expected.accel_mps2, True)
    assert command.diagnostics.margin_m == 15
    assert command.diagnostics.observer_residual_mps is None


@pytest.mark.parametrize("gap_m", [None, math.inf])
def test_an_open_road_has_no_margin_and_no_promise(client, gap_m):
    command = client.filter("truck", time_s=0, speed_mps=20, gap_m=gap_m, nominal_accel_mps2=0.25)
    assert (command.accel_mps2, command.guaranteed) == (0.25, False)
    assert command.diagnostics.margin_m is None
    assert command.diagnostics.reasons == safegap.Reason.NO_LEAD


def test_a_named_lead_with_no_gap_is_guarded_until_the_dropout_is_too_long(client):
    client.configure(max_dropout_s=0.25)
    promises = []
    for step, gap_m in enumerate([90, None, math.inf, None]):
        state = dict(time_s=step / 10, speed_mps=20, lead_speed_mps=20, nominal_accel_mps2=0.25)
        row = client.filter("row", **state, gap_m=gap_m, lead_id="car")
        both = client.filter_columns(["named", "unnamed"], **state, gap_m=gap_m or np.inf,
                                     lead_ids=["car", ""], diagnostics=True)
        assert (row.diagnostics.margin_m is None) == (step > 0)
        assert np.isnan(both.diagnostics.margin_m[0]) == (step > 0)
        assert both.accel_mps2[0] == row.accel_mps2
        promises.append([row.guaranteed, *both.guaranteed])
    assert promises == [[True] * 3, [True, True, False], [True, True, False], [False] * 3]


def test_a_lead_inside_the_margin_leaves_the_weaker_promise(client):
    state = dict(time_s=0, speed_mps=20, lead_speed_mps=20)
    row = client.filter("row", **state, gap_m=40)
    assert (row.guaranteed, row.collision_free) == (False, True)
    commands = client.filter_columns(["far", "close", "too close"], **state, gap_m=[90, 40, 1])
    assert commands.guaranteed.tolist() == [True, False, False]
    assert commands.collision_free.tolist() == [True, True, False]


def test_the_enums_diagnostics_and_version_are_those_of_the_project():
    def values(prefix):
        return {name.removeprefix(prefix): number for name, number in vars(pb).items()
                if name.startswith(prefix)}

    assert {c.name: c.value for c in safegap.Constraint} == values("CONSTRAINT_")
    assert ({r.name: r.value for r in safegap.Reason}
            == {name: 1 << number for name, number in values("REASON_").items() if number})
    for ours, theirs in [(safegap.Diagnostics, pb.Diagnostics),
                         (safegap.DiagnosticColumns, pb.DiagnosticColumns)]:
        assert {f.name for f in dataclasses.fields(ours)} == set(theirs.DESCRIPTOR.fields_by_name)
    assert f"safegap VERSION {safegap.__version__} " in (SOURCE_DIR / "CMakeLists.txt").read_text()


def test_columns_agree_with_rows_while_vehicles_and_leads_change(server, client):
    random = np.random.default_rng(1)
    reasons = set()
    with safegap.Client(server.address, "rows") as rows:
        for step in range(30):
            ids = [f"v{n}" for n in range(step // 10, 20)]
            leads = None if step % 7 == 6 else [f"lead{step // 3}"] * len(ids)
            tick = dict(speed_mps=random.uniform(0, 30, len(ids)),
                        gap_m=random.choice([30, 90, np.inf], len(ids)),
                        lead_speed_mps=random.uniform(0, 30, len(ids)),
                        applied_accel_mps2=random.uniform(-1, 1, len(ids)))
            got = client.filter_columns(ids, time_s=step / 10, lead_ids=leads, diagnostics=True,
                                        true_grade=0.01, **tick)
            for n, vehicle_id in enumerate(ids):
                want = rows.filter(vehicle_id, time_s=step / 10, lead_id=leads[n] if leads else "",
                                   true_grade=0.01, **{name: tick[name][n] for name in tick})
                assert (got.accel_mps2[n], got.guaranteed[n]) == (want.accel_mps2, want.guaranteed)
                assert got.collision_free[n] == want.collision_free
                for name, value in vars(want.diagnostics).items():
                    column = getattr(got.diagnostics, name)
                    assert np.isnan(column[n]) if value is None else column[n] == value, name
                reasons.add(want.diagnostics.reasons)
    assert min(reasons) < 128 < max(reasons), "numbers of one byte and of two were both read"


def test_arrays_of_any_layout_are_written_as_protobuf_reads_them():
    table = np.arange(600.0).reshape(200, 3)
    request = pb.FilterColumnsRequest.FromString(columns.encode(dict(
        time_s=7, speed_mps=table[:, 1], gap_m=table[::-1, 0].astype(">f4"),
        nominal_accel_mps2=range(200), true_grade=0.5,
        lead_speed_mps=np.ma.masked_less(np.arange(200), 1)), 200))
    assert list(request.time_s) == [7]
    assert list(request.speed_mps) == list(range(1, 600, 3))
    assert list(request.gap_m) == list(range(597, -1, -3))
    assert list(request.nominal_accel_mps2) == list(range(200))
    assert list(request.true_grade) == [0.5] * 200
    assert math.isnan(request.lead_speed_mps[0]) and request.lead_speed_mps[1] == 1


def test_an_answer_in_pieces_and_with_unknown_fields_is_read():
    piece = pb.FilterColumnsResponse(accel_mps2=[1.5], guaranteed=[True]).SerializeToString()
    unknown = b"\xa0\x06\x81\x01" + b"\xad\x06abcd"
    unpacked = b"\x09" + np.float64(-2).tobytes() + b"\x10\x00"
    commands = columns.decode(piece + unknown + unpacked, ["a", "b"])
    assert commands.accel_mps2.tolist() == [1.5, -2]
    assert commands.guaranteed.tolist() == [True, False]
    with pytest.raises(safegap.Error, match="1 of accel_mps2 for 2"):
        columns.decode(piece, ["a", "b"])


def test_the_weaker_promise_is_read_and_without_it_is_as_the_guarantee():
    def in_columns(**sent):
        response = pb.FilterColumnsResponse(accel_mps2=[0, 0], guaranteed=[True, False], **sent)
        return columns.decode(response.SerializeToString(), ["a", "b"]).collision_free.tolist()

    assert in_columns(collision_free=[True, True]) == [True, True]
    assert in_columns() == [True, False]
    with pytest.raises(safegap.Error, match="1 of collision_free for 2"):
        in_columns(collision_free=[True])
    rows = [pb.SafeCommand(guaranteed=True), pb.SafeCommand(collision_free=True), pb.SafeCommand()]
    assert [safegap.Command.of(row).collision_free for row in rows] == [True, True, False]


def test_answers_are_made_by_position_without_the_weaker_promise(client):
    diagnostics = client.filter("truck", **STATE).diagnostics
    assert safegap.Command(0, True, diagnostics).collision_free
    assert not safegap.Command(0, False, diagnostics).collision_free
    commands = safegap.Commands(np.zeros(2), np.array([True, False]), None, ())
    assert commands.collision_free.tolist() == [True, False]


def test_a_tick_may_be_empty_or_larger_than_grpcs_default_limit(client):
    assert len(client.filter_columns([], **STATE, diagnostics=True).diagnostics.margin_m) == 0
    ids = np.char.add("v", np.arange(80_000).astype(str))
    commands = client.filter_columns(ids, **STATE, diagnostics=True)
    assert commands.guaranteed.all() and (commands.diagnostics.margin_m == 15).all()


def test_a_list_of_ids_may_be_changed_in_place(client):
    ids = ["a", "b"]
    client.filter_columns(ids, **STATE)
    ids[1] = "c"
    client.filter_columns(ids, **STATE)
    assert [v.vehicle_id for v in client.list_vehicles()] == ["a", "b", "c"]


def test_a_roster_that_the_server_has_dropped_is_sent_again(server):
    with safegap.Client(server.address, recovery=None) as client:
        client.filter_columns(["a"], **STATE)
        server.stub.DeleteFleet(pb.DeleteFleetRequest())
        assert client.filter_columns(["a"], **STATE, diagnostics=True).diagnostics.cold_start[0]


@pytest.mark.parametrize("field, value", [
    ("speed_mps", math.nan), ("speed_mps", None), ("gap_m", math.nan), ("time_s", math.inf),
    ("nominal_accel_mps2", math.nan), ("true_grade", 3)])
def test_a_refused_state_names_its_field_and_offers_full_braking(client, field, value):
    with pytest.raises(safegap.StateError, match=f"'truck': {field}") as caught:
        client.filter("truck", **STATE | {field: value})
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.field, error.fallback_accel_mps2) == (field, -5)
    assert client.filter("truck", **STATE).guaranteed


def test_a_refused_lead_speed_is_not_blamed_on_the_vehicles_own(client):
    with pytest.raises(safegap.StateError, match="lead_speed_mps is 900") as caught:
        client.filter("truck", **STATE | dict(lead_speed_mps=900))
    assert caught.value.field == "lead_speed_mps"
    assert caught.value.fallback_accel_mps2 == client.get_vehicle("truck").command.accel_mps2


def test_refused_columns_raise_or_brake(client):
    tick = STATE | dict(gap_m=[60, math.nan, 60], lead_speed_mps=[18, 18, 900])
    with pytest.raises(safegap.StateError, match=r"'b': gap_m .*\(and 1 more\)"):
        client.filter_columns(["a", "b", "c"], **tick)
    commands = client.filter_columns(["a", "b", "c"], **tick, on_refusal="brake")
    assert commands.guaranteed[0] and not commands.guaranteed[1] and commands.accel_mps2[1] == -5
    assert [(r.position, r.field, r.code) for r in commands.refusals] == [
        (1, "gap_m", "NOT_FINITE"), (2, "lead_speed_mps", "OUT_OF_RANGE")]


def test_a_wrong_name_is_told_the_right_ones(client):
    with pytest.raises(safegap.InvalidArgumentError, match='must be one of "truck", "car"$'):
        client.configure(preset="bus")


@pytest.mark.parametrize("field, call", [
    ("delay_s", lambda c: c.configure(delay_s=-1)),
    ("delay_s", lambda c: c.configure(delay_s="long")),
    ("dealy_s", lambda c: c.configure(dealy_s=1)),
    ("policy", lambda c: c.configure(policy="brave")),
    ("integrator", lambda c: c.configure(integrator=True)),
    ("integrator", lambda c: c.configure(integrator=7)),
    ("preset", lambda c: c.configure(preset=9)),
    ("max_brake_mps2", lambda c: c.configure(max_brake_mps2=0.1)),
    ("vehicle_ids", lambda c: c.configure(vehicle_ids="truck")),
    ("vehicle_ids", lambda c: c.configure(vehicle_ids=[])),
    ("vehicle_id", lambda c: c.filter(7.0, **STATE)),
    ("lead_speed_mps", lambda c: c.filter("a", **STATE | dict(lead_speed_mps="fast"))),
    ("vehicle_ids", lambda c: c.filter_columns("ab", **STATE)),
    ("vehicle_ids", lambda c: c.filter_columns([1, 2.0], **STATE)),
    ("vehicle_ids", lambda c: c.filter_columns(["my_car", "my_car"], **STATE)),
    ("lead_ids", lambda c: c.filter_columns(["a"], **STATE, lead_ids=[])),
    ("gap_m", lambda c: c.filter_columns(["a", "b"], **STATE | dict(gap_m=[1]))),
    ("gap_m", lambda c: c.filter_columns(["a"], **STATE | dict(gap_m=[None]))),
    ("gap_m", lambda c: c.filter_columns(["a"], **STATE | dict(gap_m=None))),
    ("speed_mps", lambda c: c.filter_columns(["a"], **STATE | dict(speed_mps=[1j]))),
])
def test_a_bad_request_names_its_field_and_loses_nothing(client, field, call):
    client.configure(standstill_gap_m=7)
    with pytest.raises(safegap.InvalidArgumentError, match=field) as caught:
        call(client)
    assert caught.value.field == field
    assert client.filter_columns(["z"], **STATE, diagnostics=True).diagnostics.margin_m == [13]
    assert client.recoveries == 0


def test_a_config_comes_back_whole_and_a_doubtful_one_warns(client):
    base = safegap.VehicleConfig(delay_s=0.5, time_headway_s=1)
    config = client.configure(base, time_headway_s=3)
    assert (config.delay_s, config.time_headway_s, config.max_brake_mps2) == (0.5, 3, 5)
    config = client.configure(base, max_dropout_s=0.25, cut_in_grace_s=1)
    assert (config.max_dropout_s, config.cut_in_grace_s) == (0.25, 1)
    with pytest.warns(safegap.ConfigWarning, match="delay"):
        assert client.configure(vehicle_ids=["a"], policy="dob_cbf").policy == pb.POLICY_DOB_CBF


def test_vehicles_and_fleets_are_listed_reset_and_deleted(client):
    ids = sorted(f"v{n}" for n in range(1100))
    client.filter_columns(ids, **STATE)
    assert [v.vehicle_id for v in client.list_vehicles()] == ids
    assert client.get_vehicle("v1").state.gap_m == 60
    client.reset_vehicle("v1")
    assert client.filter("v1", **STATE | dict(time_s=-1)).diagnostics.cold_start
    client.delete_vehicle("v2")
    with pytest.raises(safegap.NotFoundError, match="v2"):
        client.get_vehicle("v2")
    assert [(f.fleet_id, f.vehicle_count) for f in client.list_fleets()] == [("depot", 1099)]
    client.delete_fleet()
    for call in (client.get_fleet, client.delete_fleet, client.export_fleet):
        with pytest.raises(safegap.NotFoundError):
            call()
    client.filter("v1", **STATE)
    assert client.get_fleet().vehicle_count == 1


@pytest.mark.parametrize("fleet_exists", [False, True])
def test_what_is_missing_may_be_reset_or_deleted_on_request(client, fleet_exists):
    if fleet_exists:
        client.filter("other", **STATE)
    for call in (client.reset_vehicle, client.delete_vehicle):
        call("truck", missing_ok=True)
        with pytest.raises(safegap.NotFoundError):
            call("truck")
    client.filter("truck", **STATE)
    client.delete_vehicle("truck", missing_ok=True)
    assert client.get_fleet().vehicle_count == fleet_exists
    for _ in range(2):
        client.delete_fleet(missing_ok=True)
        assert list(client.list_fleets()) == []


def test_a_fleet_that_is_reset_starts_cold_at_any_time_with_its_configs(client):
    client.reset_fleet(missing_ok=True)
    with pytest.raises(safegap.NotFoundError):
        client.reset_fleet()
    client.configure(standstill_gap_m=7)
    client.configure(vehicle_ids=[1], standstill_gap_m=9)
    for time_s in (50, 0):
        said = client.filter_columns((0, 1), **STATE | dict(time_s=time_s),
                                     diagnostics=True).diagnostics
        assert said.cold_start.all() and said.margin_m.tolist() == [13, 11]
        client.reset_fleet()


def test_reasons_are_named_flags_in_rows_and_in_columns(client):
    late, close = safegap.Reason.LATE_SAMPLE, safegap.Reason.INSUFFICIENT_MARGIN
    for time_s in (0, 1):
        state = dict(time_s=time_s, speed_mps=20, lead_speed_mps=20, applied_accel_mps2=0.23)
        row = client.filter("row", **state, gap_m=20).diagnostics.reasons
        column = client.filter_columns(["close", "alone"], **state, gap_m=[20, np.inf],
                                       diagnostics=True).diagnostics.reasons
    assert late in row and close in row and safegap.Reason.NO_LEAD not in row
    assert {"LATE_SAMPLE", "INSUFFICIENT_MARGIN"} <= set(row.names)
    assert safegap.Reason(0).names == ()
    assert safegap.Reason(column[0]) == row
    assert late in column and late | close in column and safegap.Reason.POLICY not in column
    mask = column & close != 0
    assert mask.tolist() == [True, False] and type(mask) is np.ndarray
    assert isinstance(column[0], np.uint32) and isinstance(column.max(), np.uint32)
    assert int(row) in column
    assert late in pickle.loads(pickle.dumps(column))


def test_a_corrupt_import_changes_nothing(client):
    client.filter("truck", **STATE)
    with pytest.raises(safegap.RpcError) as caught:
        client.import_fleet(client.export_fleet()[:-3])
    assert caught.value.code == "DATA_LOSS"
    assert client.get_vehicle("truck").state.speed_mps == 20


def test_a_general_system_gets_the_nearest_safe_input(client):
    client.configure(policy="cbf", alpha_per_s=2)
    (command,) = client.filter_systems([safegap.SystemState(
        system_id="robot", time_s=0, margin=1, lf_h=0, lg_h=[-1, 0], nominal_input=[5, 3])])
    assert list(command.input) == pytest.approx([2, 3])


def test_a_request_beyond_a_limit_names_the_flag():
    with Server("--max-batch", 2) as server, safegap.Client(server.address) as client:
        with pytest.raises(safegap.LimitError, match="--max-batch"):
            client.filter_columns(["a", "b", "c"], **STATE)
        assert client.filter_columns(["a", "b"], **STATE).guaranteed.all()


def test_threads_that_share_a_client_get_their_own_answers(client):
    def margins(n):
        return {client.filter_columns([f"v{n}"], time_s=step, speed_mps=0, gap_m=n + 5,
                                      diagnostics=True).diagnostics.margin_m[0]
                for step in range(30)}

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(margins, range(4))) == [{n} for n in range(4)]


def test_the_fleet_header_is_percent_encoded():
    seen = []

    class Recorder(grpc.GenericRpcHandler):
        def service(self, details):
            seen.append(dict(details.invocation_metadata)["safegap-fleet"])

    recorder = grpc.server(ThreadPoolExecutor(1), handlers=[Recorder()])
    port = recorder.add_insecure_port("127.0.0.1:0")
    recorder.start()
    with safegap.Client(f"127.0.0.1:{port}", "a/ä ~._-\n", recovery=None) as client:
        for call in (client.get_fleet, client.export_fleet, lambda: client.import_fleet(b""),
                     lambda: client.filter("truck", **STATE)):
            with pytest.raises(safegap.RpcError):
                call()
    recorder.stop(None)
    assert seen == ["f-a%2F%C3%A4%20~._-%0A"] * 4


def test_an_address_with_no_server_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with safegap.Client(address, timeout_s=0.2) as client:
            with pytest.raises(safegap.UnavailableError, match=re.escape(address)):
                client.filter("truck", **STATE)


def test_a_closed_client_refuses_calls_and_leaves_no_thread(server):
    before = set(threading.enumerate())
    with safegap.Client(server.address) as client:
        client.filter("truck", **STATE)
        started = set(threading.enumerate()) - before
    with pytest.raises(safegap.Error, match="closed"):
        client.filter("truck", **STATE)
    for thread in started:
        thread.join(60)
    assert started and not any(thread.is_alive() for thread in started)


def test_a_local_server_lives_as_long_as_its_client_and_says_why_it_cannot_start():
    with safegap.LocalServer().client() as client:
        assert client.filter("truck", **STATE).guaranteed
    with safegap.LocalServer() as server:
        pid = server._process.pid
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
    with pytest.raises(safegap.Error, match="--no-such-flag"):
        safegap.LocalServer("--no-such-flag")
    with pytest.raises(safegap.Error, match="cannot find"):
        safegap.LocalServer(program="no-such-server")


def test_a_local_server_with_a_state_folder_saves_its_fleets(tmp_path):
    with safegap.LocalServer("--state-dir", tmp_path) as server, server.client() as client:
        client.filter("truck", **STATE)
    with safegap.LocalServer("--state-dir", tmp_path) as server, server.client() as client:
        assert client.get_vehicle("truck").state.gap_m == 60


def test_an_answer_that_was_pickled_without_the_weaker_promise_gains_it():
    for answer in (safegap.Command(1.0, True, safegap.Diagnostics()),
                   safegap.Commands(np.ones(2), np.array([True, False]))):
        del vars(answer)["collision_free"]
        loaded = pickle.loads(pickle.dumps(answer))
        assert np.array_equal(loaded.collision_free, answer.guaranteed)


def test_an_answer_that_was_pickled_without_the_revision_or_default_config_gains_them():
    for answer in (safegap.Command(1.0, True, safegap.Diagnostics()),
                   safegap.Commands(np.ones(0), np.ones(0, bool), safegap.DiagnosticColumns())):
        del vars(answer)["config_revision"], vars(answer.diagnostics)["default_config"]
        loaded = pickle.loads(pickle.dumps(answer))
        assert loaded.config_revision == 0 and not np.any(loaded.diagnostics.default_config)


def test_each_kind_of_tick_carries_a_config_and_reports_its_revision(client):
    command = client.filter("row", **STATE)
    commands = client.filter_columns(["column"], **STATE, diagnostics=True)
    assert command.diagnostics.default_config and commands.diagnostics.default_config[0]
    assert command.config_revision == commands.config_revision == 0

    def gap(metres):
        return dict(config=safegap.VehicleConfig(standstill_gap_m=metres))

    command = client.filter("a", **STATE, **gap(6))
    assert (command.diagnostics.margin_m, command.diagnostics.default_config) == (14, False)
    assert command.config_revision == client.get_fleet().config_revision
    commands = client.filter_columns(["b"], **STATE, diagnostics=True, **gap(7))
    assert commands.diagnostics.margin_m[0] == 13 and not commands.diagnostics.default_config[0]
    assert commands.config_revision == client.get_fleet().config_revision > command.config_revision
    for metres, tick in ((8, client.filter_rows), (9, client.filter_systems)):
        tick([], **gap(metres))
        assert client.get_fleet().config.standstill_gap_m == metres


def test_diagnostics_that_an_older_server_lacks_are_unset():
    response = columns_pb2.FilterColumnsResponse(
        accel_mps2=[1], guaranteed=[True], diagnostics={"margin_m": [3]})
    said = columns.decode(response.SerializeToString(), ["truck"]).diagnostics
    assert said.margin_m[0] == 3 and np.isnan(said.observer_error_mps[0])
    assert said.saturated.tolist() == [False] and said.reasons.tolist() == [0]
