"""What the proxy's HTTP/2 window does for ticks of 100,000 columns, on networks of three delays."""

import contextlib
import queue
import socket
import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path

import grpc

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from deploy.proxy import CONFIG, Proxy, routed  # noqa: E402
from support.server import Server, pb  # noqa: E402

VEHICLES, TICKS, TICKS_TO_SETTLE, STEP_S = 100_000, 15, 5, 0.1
ROUND_TRIPS_MS = (0, 2, 10)
WINDOW_SETTING = "tune.h2.initial-window-size"


def carry(source, sink, delay_s):
    """Passes on each piece `delay_s` after it came, however many are under way."""
    pieces = queue.SimpleQueue()

    def receive():
        with contextlib.suppress(OSError):
            while piece := source.recv(1 << 22):
                pieces.put((time.monotonic() + delay_s, piece))
        pieces.put(None)

    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    threading.Thread(target=receive, daemon=True).start()
    with sink, contextlib.suppress(OSError):
        for due_s, piece in iter(pieces.get, None):
            time.sleep(max(0, due_s - time.monotonic()))
            sink.sendall(piece)


def delayed(address, round_trip_s):
    """The address of a relay that takes one connection there."""
    listener = socket.create_server(("127.0.0.1", 0))

    def relay():
        with listener:
            near, far = listener.accept()[0], socket.create_connection(address.split(":"))
        for ends in ((near, far), (far, near)):
            threading.Thread(target=carry, args=(*ends, round_trip_s / 2), daemon=True).start()

    relay_address = "%s:%d" % listener.getsockname()
    threading.Thread(target=relay, daemon=True).start()
    return relay_address


def encoded_ticks():
    steady = dict(roster_id="all", speed_mps=[20] * VEHICLES, gap_m=[80] * VEHICLES,
                  nominal_accel_mps2=[0.23] * VEHICLES, lead_speed_mps=[20] * VEHICLES)
    roster = [f"t{n}" for n in range(VEHICLES)]
    return [pb.FilterColumnsRequest(time_s=[tick * STEP_S], vehicle_ids=[] if tick else roster,
                                    **steady).SerializeToString()
            for tick in range(TICKS_TO_SETTLE + TICKS)]


def median_ms(address, ticks):
    """Leaves out the first ticks, which make the vehicles and let gRPC's own window grow."""
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        requests, times_s = queue.SimpleQueue(), []
        call = channel.stream_stream("/safegap.v1.SafetyFilterService/StreamFilterColumns")
        answers = call(iter(requests.get, None), **routed(""))
        for tick in ticks:
            start_s = time.perf_counter()
            requests.put(tick)
            answer = next(answers)
            times_s.append(time.perf_counter() - start_s)
        requests.put(None)
    assert len(pb.FilterColumnsResponse.FromString(answer).accel_mps2) == VEHICLES
    return 1000 * statistics.median(times_s[TICKS_TO_SETTLE:])


def measure(config, round_trip_ms, ticks):
    with contextlib.ExitStack() as running:
        address = running.enter_context(Server()).address
        if config:
            running.enter_context(contextlib.redirect_stdout(None))  # the proxy's log
            proxy = running.enter_context(Proxy([address], config=config))
            proxy.wait_for([0])
            address = proxy.address
        if round_trip_ms:
            address = delayed(address, round_trip_ms / 1000)
        return median_ms(address, ticks)


def main():
    ticks = encoded_ticks()
    print(f"a tick has {len(ticks[-1]) / 1e6:.1f} MB")
    shipped = CONFIG.read_text()
    assert WINDOW_SETTING in shipped
    with tempfile.NamedTemporaryFile("w") as narrow:
        narrow.write(shipped.replace(WINDOW_SETTING, f"# {WINDOW_SETTING}"))
        narrow.flush()
        ways = {"no proxy": None, "this file": CONFIG, "the default window": narrow.name}
        for round_trip_ms in ROUND_TRIPS_MS:
            print(f"{round_trip_ms} ms added:", ", ".join(
                f"{way} {measure(config, round_trip_ms, ticks):.0f} ms"
                for way, config in ways.items()))


if __name__ == "__main__":
    main()
