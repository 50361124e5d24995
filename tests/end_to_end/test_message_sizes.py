"""Requests beyond the server's limit, and answers beyond a client's."""

import grpc
import pytest
from calls import Stream, columns, export, refused, restore, state, tick
from support.server import Server, pb, wait_until

LIMIT = 20_000


def padded(size):
    """A message of that size, between 17 kB and 2 MB, whose one field no request has."""
    length = size - 5
    varint = bytes([length & 127 | 128, length >> 7 & 127 | 128, length >> 14])
    return b"\xfa\x7f" + varint + bytes(length)


def test_an_oversized_request_counts_once_as_resource_exhausted():
    with Server("--max-message-bytes", LIMIT) as server:
        server.stub.FilterColumns(columns(3))
        saved = export(server.stub)
        with refused("RESOURCE_EXHAUSTED", "--max-message-bytes"):
            server.stub.FilterColumns(columns(2000))
        with Stream(server.stub.StreamFilterColumns) as stream:
            stream.ask(columns(3))
            with refused("RESOURCE_EXHAUSTED", "--max-message-bytes"):
                stream.ask(columns(2000))
        with refused("RESOURCE_EXHAUSTED", "--max-message-bytes"):
            restore(server.stub, saved + bytes(2 * LIMIT), "copy")
        # What came before the oversized piece is a whole export, and must not be installed.
        with refused("RESOURCE_EXHAUSTED", "--max-message-bytes"):
            server.stub.ImportFleet(iter([pb.ImportFleetRequest(fleet_id="copy", data=saved),
                                          pb.ImportFleetRequest(data=bytes(LIMIT))]))
        wait_until(lambda: server.scrape().value("safegap_open_streams") == 0, "all have ended")
        metrics = server.scrape()
        assert metrics.value("safegap_fleets") == 1
        assert {(labels["method"], labels["code"]): count
                for labels, count in metrics.series("safegap_requests_total") if count} == {
            ("FilterColumns", "OK"): 1, ("FilterColumns", "RESOURCE_EXHAUSTED"): 1,
            ("StreamFilterColumns", "OK"): 1, ("StreamFilterColumns", "RESOURCE_EXHAUSTED"): 1,
            ("ExportFleet", "OK"): 1, ("ImportFleet", "RESOURCE_EXHAUSTED"): 2}


@pytest.mark.parametrize("path, code", [
    ("/safegap.v1.SafetyFilterService/Filter", "RESOURCE_EXHAUSTED"),
    ("/grpc.health.v1.Health/Check", "INVALID_ARGUMENT"),
    ("/grpc.health.v1.Health/Watch", "INTERNAL")])
def test_the_limit_is_exact_and_holds_for_health_too(path, code):
    with Server("--max-message-bytes", LIMIT) as server:
        call = server.channel.unary_stream(path)
        next(call(padded(LIMIT)))
        with refused(code):
            next(call(padded(LIMIT + 1)))


def test_a_compressed_request_cannot_get_round_the_limit():
    with Server("--max-message-bytes", LIMIT) as server, refused("UNIMPLEMENTED"):
        server.channel.unary_unary("/safegap.v1.SafetyFilterService/Filter")(
            padded(50 * LIMIT), compression=grpc.Compression.Gzip)


@pytest.mark.parametrize("streamed", [False, True])
def test_an_answer_beyond_the_clients_default_limit_is_taken_and_a_repeat_gets_it(server, streamed):
    count = 16_000
    request = tick(*(state(f"{n:0256}") for n in range(count)))
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        plain = pb.SafetyFilterServiceStub(channel)
        with refused("RESOURCE_EXHAUSTED", "4194304"):
            next(plain.StreamFilter(iter([request]))) if streamed else plain.Filter(request)
    metrics = server.scrape()
    assert metrics.value("safegap_samples_total") == count
    assert not metrics.series("safegap_requests_total", code="RESOURCE_EXHAUSTED")

    commands = server.stub.Filter(request).commands
    assert sum(c.guaranteed and c.diagnostics.cold_start for c in commands) == count
    assert server.scrape().value("safegap_samples_total") == count
