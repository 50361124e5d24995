"""The server's limits, and clients that misbehave."""

import contextlib
import subprocess
import sys

from calls import Stream, answer, columns, configure, export, refused, restore, state, tick
from churn import churn
from support.server import SOURCE_DIR, Server, pb, wait_until

SERVICE = "/safegap.v1.SafetyFilterService/"


def test_a_message_or_batch_beyond_its_limit_is_refused():
    with Server("--max-message-bytes", 20_000, "--max-batch", 3) as server:
        with refused("RESOURCE_EXHAUSTED"):
            server.stub.FilterColumns(columns(2000))
        with refused("RESOURCE_EXHAUSTED"), Stream(server.stub.StreamFilterColumns) as stream:
            stream.ask(columns(2000))
        with refused("RESOURCE_EXHAUSTED", "--max-batch"):
            server.stub.FilterColumns(columns(4))
        with refused("RESOURCE_EXHAUSTED", "states has 4"):
            server.stub.Filter(tick(*map(state, "abcd")))
        with refused("RESOURCE_EXHAUSTED", "more than 70 entries"):
            server.stub.Filter(pb.FilterRequest(states=[pb.VehicleState()] * 5000))
        assert len(server.stub.Filter(tick(*map(state, "abc"))).commands) == 3


def test_bytes_that_are_no_request_are_refused(server):
    for data in (b"\xff\xff", b"\x0a\x01\xff", b"\x0a\x03\xed\xa0\x80"):
        with refused("INVALID_ARGUMENT", "FilterRequest"):
            server.channel.unary_unary(SERVICE + "Filter")(data)
    with refused("INVALID_ARGUMENT", "without a request"):
        server.channel.stream_unary(SERVICE + "Filter")(iter([]))
    with refused("UNIMPLEMENTED"):
        server.channel.unary_unary(SERVICE + "Teleport")(b"")


def test_a_full_server_refuses_newcomers_and_goes_on_with_the_rest():
    with Server("--max-vehicles", 2, "--max-fleets", 2, "--max-waiting-lead-speeds", 1) as server:
        commands = server.stub.Filter(tick(*map(state, "abc"))).commands
        assert [c.error.code for c in commands] == [0, 0, pb.ERROR_CODE_RESOURCE_EXHAUSTED]
        assert "--max-vehicles" in answer(server, state(), fleet_id="second").error.message
        with refused("RESOURCE_EXHAUSTED", "--max-fleets"):
            configure(server, "third")
        with refused("RESOURCE_EXHAUSTED", "--max-vehicles"):
            configure(server, vehicle_ids=["c"], delay_s=1)
        early = [pb.LeadSpeed(vehicle_id="a", time_s=t, speed_mps=1) for t in (5, 6)]
        errors = server.stub.Filter(pb.FilterRequest(lead_speeds=early)).lead_speed_errors
        assert [(e.position, e.error.code) for e in errors] == [
            (1, pb.ERROR_CODE_RESOURCE_EXHAUSTED)]

        saved = export(server.stub)
        assert restore(server.stub, saved).fleet.vehicle_count == 2
        with refused("RESOURCE_EXHAUSTED", "--max-vehicles"):
            restore(server.stub, saved, "second")
        server.stub.DeleteVehicle(pb.DeleteVehicleRequest(vehicle_id="b"))
        assert answer(server, state(), fleet_id="second").guaranteed


def test_a_client_that_opens_streams_without_end_shuts_nobody_else_out():
    def open_stream(stub):
        stream = streams.enter_context(Stream(stub.StreamFilter))
        stream.ask(tick())

    with Server("--max-streams", 8, "--max-connection-streams", 5) as server:
        greedy, other = (pb.SafetyFilterServiceStub(server.connect()) for _ in range(2))
        with contextlib.ExitStack() as streams:
            for stub, count, flag in ((greedy, 5, "connection-streams"), (other, 3, "streams")):
                for _ in range(count):
                    open_stream(stub)
                with refused("RESOURCE_EXHAUSTED", "--max-" + flag):
                    open_stream(stub)
            assert answer(server, state()).guaranteed


def test_a_client_that_never_reads_is_not_read_either_and_is_then_cut_off():
    with Server("--stall-timeout-s", 1, "--threads", 1) as server:
        server.stub.FilterColumns(columns(5000, fleet_id="deaf"))
        request = columns(5000, 0.1, fleet_id="deaf", want_diagnostics=True).SerializeToString()
        channel = server.connect(options=[("grpc.http2.bdp_probe", 0)])
        unread = channel.stream_stream(SERVICE + "StreamFilterColumns")(iter([request] * 1000))
        with Stream(lambda requests: server.stub.ImportFleet.future(requests)) as unfinished:
            unfinished.send(pb.ImportFleetRequest(data=b"SAFE"))
            assert answer(server, state()).guaranteed
            wait_until(lambda: server.scrape().value("safegap_stalled_calls_total") == 2,
                       "both calls are cancelled")
        wait_until(lambda: server.scrape().value("safegap_open_streams") == 0, "they have ended")
        assert server.scrape().value("safegap_requests_total", method="StreamFilterColumns") < 20
        unread.cancel()


def test_exports_that_nobody_reads_are_cut_off_once_they_hold_too_much():
    with Server("--max-buffer-bytes", 16 << 20, "--stall-timeout-s", 3600) as server:
        server.stub.FilterColumns(columns(20_000))
        deaf = pb.SafetyFilterServiceStub(server.connect(options=[("grpc.http2.bdp_probe", 0)]))
        unread = [deaf.ExportFleet(pb.ExportFleetRequest()) for _ in range(4)]
        wait_until(lambda: server.scrape().value("safegap_stalled_calls_total") == 3,
                   "only as many are left as fit")
        for call in unread:
            call.cancel()


def test_a_client_that_is_killed_mid_stream_leaves_nothing_open(server):
    client = f"""if True:
        import grpc, os, queue
        channel = grpc.insecure_channel("{server.address}", [("grpc.enable_http_proxy", 0)])
        calls = []
        for _ in range(20):
            requests = queue.SimpleQueue()
            requests.put(b"")
            calls.append(channel.stream_stream("{SERVICE}StreamFilter")(iter(requests.get, None)))
            next(calls[-1])
        os.kill(os.getpid(), 9)"""
    assert subprocess.run([sys.executable, "-c", client], cwd=SOURCE_DIR).returncode == -9
    wait_until(lambda: server.scrape().value("safegap_open_streams") == 0, "the streams are closed")
    assert server.scrape().value("safegap_requests_total", method="StreamFilter") == 20


def test_vehicles_and_fleets_that_come_and_go_leave_memory_and_series_flat():
    _, first, _, _, last = churn([range(150)] * 5)
    assert last.seen > 2 * first.seen
    assert last.is_as_flat_as(first)
