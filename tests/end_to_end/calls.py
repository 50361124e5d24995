"""Short ways to write the requests of these tests."""

import contextlib
import queue

import grpc
import pytest
from support.server import pb


def state(vehicle_id="a", time_s=0.0, **fields):
    """A truck that follows at its ease. A field given as None is left unset."""
    return pb.VehicleState(vehicle_id=vehicle_id, time_s=time_s,
                           **{"speed_mps": 20, "gap_m": 100, "nominal_accel_mps2": 0.23, **fields})


def tick(*states, **fields):
    """A request with the states and, for each, a lead at the same speed."""
    leads = [pb.LeadSpeed(vehicle_id=s.vehicle_id, time_s=s.time_s, speed_mps=20, lead_id=s.lead_id)
             for s in states]
    return pb.FilterRequest(states=states, **{"lead_speeds": leads, **fields})


def answer(server, one_state, **fields):
    return server.stub.Filter(tick(one_state, **fields)).commands[0]


def configure(server, fleet_id="", vehicle_ids=(), **config):
    return server.stub.Configure(pb.ConfigureRequest(
        fleet_id=fleet_id, vehicle_ids=vehicle_ids, config=pb.VehicleConfig(**config)))


@contextlib.contextmanager
def refused(code, text=""):
    """Expects the call within to fail with the named status code and to mention the text."""
    with pytest.raises(grpc.RpcError) as caught:
        yield
    assert caught.value.code() == grpc.StatusCode[code], caught.value
    assert text in caught.value.details()


class Stream:
    """A two-way stream, used one request at a time."""

    def __init__(self, method, **options):
        self._requests = queue.SimpleQueue()
        self.responses = method(iter(self._requests.get, None), **options)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._requests.put(None)

    def send(self, request):
        self._requests.put(request)

    def ask(self, request):
        self.send(request)
        return next(self.responses)


def export(stub, fleet_id="", **fields):
    pieces = stub.ExportFleet(pb.ExportFleetRequest(fleet_id=fleet_id, **fields))
    return b"".join(piece.data for piece in pieces)


def restore(stub, data, fleet_id="", piece_bytes=100_000, **fields):
    pieces = [pb.ImportFleetRequest(data=data[at:at + piece_bytes])
              for at in range(0, len(data), piece_bytes)]
    return stub.ImportFleet(iter([pb.ImportFleetRequest(fleet_id=fleet_id, **fields), *pieces]))


def columns(count, time_s=0.0, **fields):
    """A column request for that many trucks, with the roster unless the time is past 0."""
    ids = [f"truck-{n}" for n in range(count)] if time_s == 0 else []
    return pb.FilterColumnsRequest(**{
        "vehicle_ids": ids, "time_s": [time_s], "speed_mps": [20] * count, "gap_m": [100] * count,
        "lead_speed_mps": [20] * count, "nominal_accel_mps2": [0.23] * count, **fields})


def system(system_id="robot", time_s=0.0, **fields):
    return pb.SystemState(system_id=system_id, time_s=time_s, **{
        "margin": 1, "lf_h": 0, "lg_h": [1, 0], "nominal_input": [-5, 2], **fields})


def vehicle_ids(server, fleet_id=""):
    page = server.stub.ListVehicles(pb.ListVehiclesRequest(fleet_id=fleet_id, page_size=1000))
    return [vehicle.vehicle_id for vehicle in page.vehicles]
