"""What the server takes from a spare, for a client that follows docs/recovery.md by hand."""

import pytest
from calls import answer, configure, refused, state, tick
from support.server import Server, pb


class Writer:
    def __init__(self, writer_id):
        self.writer = pb.Writer(id=writer_id)
        self.layers, self.requests = [], []

    def keep(self, receipt):
        self.writer.bookmark.CopyFrom(receipt.bookmark)
        self.layers = [*([] if receipt.all_layers else self.layers), *receipt.layers]
        return receipt

    def send(self, server, method, request):
        request.writer.CopyFrom(self.writer)
        response = getattr(server.stub, method)(request)
        self.requests.append(pb.RestoreFleetRequest(method=method,
                                                    request=request.SerializeToString()))
        self.keep(response.receipt)
        return response

    def drive(self, server, steps, vehicle="a", **fields):
        return [self.send(server, "Filter", tick(state(vehicle, step / 10, gap_m=62), **fields))
                .commands[0] for step in steps]

    def configure(self, server, vehicle_ids=(), **config):
        return self.send(server, "Configure",
                         pb.ConfigureRequest(vehicle_ids=vehicle_ids, config=config)).receipt

    def restore(self, server, history=True):
        return self.keep(server.stub.RestoreFleet(iter([
            pb.RestoreFleetRequest(writer=self.writer),
            *(pb.RestoreFleetRequest(layers=self.layers[at:at + 1000])
              for at in range(0, len(self.layers), 1000)),
            *(self.requests if history else [])])).receipt).history


def config_of(server, vehicle="a"):
    return server.stub.GetVehicle(pb.GetVehicleRequest(vehicle_id=vehicle)).vehicle.config


@pytest.fixture
def other():
    with Server() as running:
        yield running


def test_a_spare_restores_its_fleet_and_its_replay_counts_in_no_metric(server, other):
    writer = Writer(1)
    assert writer.configure(server, delay_s=0.8).history == pb.HISTORY_STARTS
    writer.drive(server, range(20))
    with refused("ABORTED", "RestoreFleet"):
        writer.drive(other, [20])
    assert writer.restore(other) == pb.HISTORY_CONTINUES
    assert other.scrape().value("safegap_samples_total") == 0
    assert writer.drive(other, [20]) == [answer(server, state(time_s=2, gap_m=62))]


@pytest.mark.parametrize("fault", ["a request is missing", "a request is damaged"])
def test_a_history_that_does_not_give_the_same_commands_brings_back_only_the_configs(
        server, other, fault):
    writer = Writer(1)
    writer.configure(server, delay_s=0.8)
    writer.drive(server, range(20))
    if fault == "a request is missing":
        del writer.requests[15]
    else:
        writer.requests[15].request = b"\xff"
    assert writer.restore(other) == pb.HISTORY_BROKEN and "spare of fleet" in other.log
    assert writer.drive(other, [20])[0].diagnostics.cold_start and config_of(other).delay_s == 0.8


def test_a_spare_is_trusted_only_for_its_own_drivers_vehicles(server, other):
    writer = Writer(1)
    writer.configure(server, delay_s=0.8)
    writer.drive(server, range(20))
    writer.restore(other)
    # Someone else drove it on the first server meanwhile, with commands that the spare lacks.
    assert answer(other, state(time_s=2.5)).diagnostics.cold_start


def test_a_stale_copy_that_others_have_driven_stays_and_the_writers_vehicle_starts_cold(
        server, other):
    writer = Writer(1)
    writer.configure(server, delay_s=0.8)
    writer.drive(server, range(100, 120))
    writer.restore(other)
    writer.send(other, "ResetVehicle", pb.ResetVehicleRequest(vehicle_id="a"))
    writer.drive(other, range(5))
    answer(server, state("b"))
    assert writer.restore(server) == pb.HISTORY_BROKEN
    assert writer.drive(server, [5])[0].diagnostics.cold_start
    assert not answer(server, state("b", 0.1)).diagnostics.cold_start


def test_a_spare_replays_a_reset_of_its_fleet(server, other):
    writer = Writer(1)
    writer.configure(server, ["a"], delay_s=0.8)
    writer.drive(server, range(100, 120))
    assert writer.send(server, "ResetFleet",
                       pb.ResetFleetRequest()).receipt.history == pb.HISTORY_CONTINUES
    writer.drive(server, range(5))
    assert writer.restore(other) == pb.HISTORY_CONTINUES
    assert writer.drive(other, [5]) == [answer(server, state(time_s=0.5, gap_m=62))]


def test_a_stale_spare_brings_back_none_of_very_many_layers_that_one_call_removed(server):
    writer = Writer(1)
    ids = [f"v{number}" for number in range(20_000)]
    writer.configure(server, ids, delay_s=0.8)
    configure(server, vehicle_ids=ids)
    revision = server.stub.GetFleet(pb.GetFleetRequest()).fleet.config_revision
    writer.restore(server, history=False)
    assert server.stub.GetFleet(pb.GetFleetRequest()).fleet.config_revision == revision


def test_each_layer_is_the_later_of_the_two_and_a_removal_counts_as_one(server, other):
    writer = Writer(1)
    configure(other, vehicle_ids=["older", "removed"], delay_s=1)
    writer.configure(server, max_brake_mps2=4)
    writer.configure(server, ["older", "newer", "removed", "emptied"], delay_s=2)
    writer.send(server, "DeleteVehicle", pb.DeleteVehicleRequest(vehicle_id="removed"))
    configure(other, vehicle_ids=["newer"], delay_s=3)
    configure(other, vehicle_ids=["emptied"])
    writer.restore(other, history=False)
    for name, delay_s in (("older", 2), ("newer", 3), ("removed", 0), ("emptied", 0)):
        answer(other, state(name))
        assert (config_of(other, name).delay_s, config_of(other, name).max_brake_mps2) == \
            (delay_s, 4)


def test_a_ticks_config_on_an_empty_server_does_not_outrank_the_operators_in_a_spare(server, other):
    writer = Writer(1)
    usual = dict(max_brake_mps2=4)
    writer.drive(server, [0], config=usual)
    configure(server, max_brake_mps2=2)
    writer.drive(server, [1], config=usual)
    answer(other, state("b"), config=usual)
    writer.restore(other, history=False)
    answer(other, state("b", 0.1), config=usual)
    assert config_of(other, "b").max_brake_mps2 == 2


def test_a_spare_does_not_vouch_for_a_driver_that_has_gone_on_since(server, other):
    driver, operator = Writer(1), Writer(2)
    driver.configure(server, delay_s=0.8)
    driver.drive(server, range(10))
    operator.configure(server, ["b"], delay_s=1)
    request = pb.ExportFleetRequest(writer=operator.writer, spare=True)
    pieces = list(server.stub.ExportFleet(request))
    operator.keep(pieces[0].receipt)
    operator.requests = [pb.RestoreFleetRequest(data=piece.data) for piece in pieces]
    driver.drive(server, range(10, 15))
    driver.restore(other, history=False)
    assert operator.restore(other) == pb.HISTORY_CONTINUES
    driver.restore(other, history=False)
    assert driver.drive(other, [15])[0].diagnostics.cold_start


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_server_with_no_file_inherits_the_latest_whoever_restores_first(other, tmp_path, order):
    writers = [Writer(1), Writer(2)]
    for limit, present in ((4, writers), (2, writers[1:])):
        (tmp_path / "config").write_text(f"max_brake_mps2: {limit}")
        with Server("--config", tmp_path / "config") as server:
            for writer in present:
                writer.restore(server)
                writer.drive(server, [10 - limit], str(writer.writer.id))
    for number in order:
        writers[number].restore(other)
    assert other.stub.GetFleet(pb.GetFleetRequest()).fleet.config.max_brake_mps2 == 2


def test_a_spare_that_holds_only_a_removal_still_counts(server, other):
    stale, current = Writer(1), Writer(2)
    stale.configure(server, max_brake_mps2=8)
    current.configure(server)
    current.restore(other, history=False)
    stale.restore(other)
    assert stale.drive(other, [0])[0].diagnostics.default_config


def test_changing_one_field_on_a_server_that_has_lost_the_rest_keeps_them(server, other):
    writer = Writer(1)
    writer.configure(server, max_brake_mps2=2, gap_noise_m=0)
    other.stub.Configure(pb.ConfigureRequest(config=dict(gap_noise_m=0.1), expected_config={}))
    writer.restore(other)
    assert other.stub.GetFleet(pb.GetFleetRequest()).fleet.fleet_config == \
        pb.VehicleConfig(max_brake_mps2=2, gap_noise_m=0.1)


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_deletion_outlasts_a_restart_and_no_spare_undoes_it(tmp_path, end):
    writer = Writer(1)
    with Server("--state-dir", tmp_path) as server:
        writer.configure(server, ["a"], max_brake_mps2=8)
        server.stub.DeleteFleet(pb.DeleteFleetRequest())
        getattr(server, end)()
    with Server("--state-dir", tmp_path) as server:
        configure(server, max_brake_mps2=2)
        writer.restore(server)
        writer.drive(server, [0])
        assert config_of(server).max_brake_mps2 == 2


def test_a_receipt_has_only_what_is_new_and_what_a_writer_keeps_stays_bounded(server):
    writer = Writer(1)
    writer.configure(server, [str(n) for n in range(500)], delay_s=1)
    configure(server, vehicle_ids=["7"], delay_s=2)
    receipt = writer.send(server, "Filter", tick()).receipt
    assert [(layer.vehicle_id, layer.config.delay_s) for layer in receipt.layers] == [("7", 2)]
    assert not writer.send(server, "Filter", tick()).receipt.layers
    for step in range(40):
        writer.configure(server, [str(n) for n in range(500)], delay_s=step / 10)
    assert len(writer.layers) < 3000


def test_layers_that_cannot_be_kept_are_refused_by_name(server, other):
    writer = Writer(1)
    writer.configure(server, ["a"], max_grade=0.3)
    configure(other, max_brake_mps2=2)
    with refused("FAILED_PRECONDITION", 'vehicle "a"'):
        writer.restore(other)
    writer.layers.append(pb.ConfigLayer(kind=99, stamp=1))
    with refused("INVALID_ARGUMENT", "kind"):
        writer.restore(other)
    with refused("INVALID_ARGUMENT", "writer has no id"):
        other.stub.Filter(tick(writer=dict(bookmark=dict(digest=1))))


def test_a_stamp_from_the_far_future_does_not_outrank_later_changes(server):
    writer = Writer(1)
    writer.layers = [pb.ConfigLayer(kind=pb.LAYER_KIND_FLEET, config=dict(delay_s=1),
                                    stamp=2**64 - 1)]
    writer.restore(server)
    configure(server, delay_s=2)
    writer.restore(server)
    assert server.stub.GetFleet(pb.GetFleetRequest()).fleet.config.delay_s == 2
