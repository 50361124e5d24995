"""With --journal, a kill changes nothing for a client of plain generated stubs."""

import os
import random
import resource
import struct
import threading
import zlib

import grpc
import pytest
from calls import answer, columns, configure, export, refused, restore, state
from mixed_requests import traffic
from support.server import SOURCE_DIR, Server, StartError, pb, wait_until

KILLS = 1000
FIXTURE = SOURCE_DIR / "tests" / "end_to_end" / "format-1.journal"


def journalled(folder, *flags, **options):
    return Server("--state-dir", folder, "--journal", *flags, **options)


def test_a_thousand_kills_at_random_moments_change_no_answer(tmp_path):
    # Vehicles expire, the server fills up, and checkpoints are being written, all the while.
    limits = ["--vehicle-expiry-s", 10, "--max-vehicles", 18]
    moments = random.Random(1)
    requests = traffic(1)
    pending = next(requests)
    seen = []
    for _ in range(KILLS):
        server = journalled(tmp_path, *limits, "--checkpoint-interval-s", 0.01)
        killer = threading.Timer(moments.uniform(0, moments.choice([0.02] * 7 + [0.15])),
                                 server.process.kill)
        killer.start()
        try:
            while True:
                seen.append((pending, getattr(server.stub, pending[0])(pending[1])))
                pending = requests.send(seen[-1][1])
        except grpc.RpcError as error:
            assert error.code() == grpc.StatusCode.UNAVAILABLE, error
        finally:
            killer.join()
            server.kill()
        assert "start cold" not in server.log
    assert len(seen) > KILLS
    with Server(*limits) as undisturbed:
        for (method, request), response in seen:
            again = getattr(undisturbed.stub, method)(request)
            assert again.SerializeToString() == response.SerializeToString()
        assert undisturbed.scrape().value("safegap_rejections_total", fleet="depot",
                                          reason="resource_exhausted") > 0


def run(server, steps):
    return [answer(server, state(time_s=step / 10, gap_m=62)) for step in steps]


def killed_after_some_ticks(folder):
    """Returns the journal's file, and the answers that the next ticks should get."""
    with journalled(folder) as server:
        configure(server, delay_s=0.8)
        run(server, range(20))
        server.kill()
    with Server() as undisturbed:
        configure(undisturbed, delay_s=0.8)
        [file] = folder.glob("*.journal")
        return file, run(undisturbed, range(30))[19:]


def chunks(data):
    """The (start, end) of each chunk of an MCAP file, by its specification."""
    assert data[:8] == b"\x89MCAP0\r\n"
    at, found = 8, []
    while at < len(data):
        opcode, length = struct.unpack_from("<BQ", data, at)
        if opcode == 6:
            found.append((at, at + 9 + length))
        at += 9 + length
    return found


def rewrite(file, change):
    """Changes each record in place, to the same size, and makes its checksum right."""
    data = bytearray(file.read_bytes())
    for start, end in chunks(data):
        record = pb.JournalRecord.FromString(bytes(data[start + 80:end]))
        change(record)
        assert record.ByteSize() == end - start - 80
        data[start + 80:end] = record.SerializeToString()
        struct.pack_into("<I", data, start + 33, zlib.crc32(data[start + 49:end]))
    file.write_bytes(data)


@pytest.mark.parametrize("lost_bytes", [1, 50, 150])
def test_a_torn_tail_is_dropped_aloud(tmp_path, lost_bytes):
    file, future = killed_after_some_ticks(tmp_path)
    os.truncate(file, file.stat().st_size - lost_bytes)
    with journalled(tmp_path) as server:
        assert "dropped a torn tail" in server.log and file.name in server.log
        assert run(server, range(19, 25)) == future[:6]
        server.kill()
    with journalled(tmp_path) as server:
        assert "torn tail" not in server.log and run(server, range(25, 30)) == future[6:]


@pytest.mark.parametrize("place", [
    "magic", "header", "schema", "length", "checksum", "content", "last record"])
def test_damage_that_no_kill_can_leave_stops_the_start_and_changes_nothing(tmp_path, place):
    file, _ = killed_after_some_ticks(tmp_path)
    data = bytearray(file.read_bytes())
    start, end = chunks(data)[5]
    data[{"magic": 1, "header": 35, "schema": 500, "length": start + 4, "checksum": start + 34,
          "content": end - 3, "last record": -3}[place]] ^= 0x40
    file.write_bytes(data)
    with pytest.raises(StartError, match=f"{file.name}.*damaged") as refusal:
        journalled(tmp_path)
    assert refusal.value.exit_code == 3
    assert file.read_bytes() == data and len(list(tmp_path.glob("*.journal"))) == 1


def another_boot(record):
    if record.HasField("start"):
        record.start.boot_id = record.start.boot_id[::-1]


@pytest.mark.parametrize("loss", ["another boot", "zeros", "a run without the journal"])
def test_where_states_may_be_missing_a_vehicle_that_went_on_starts_cold(tmp_path, loss):
    file, _ = killed_after_some_ticks(tmp_path)
    if loss == "another boot":
        rewrite(file, another_boot)
    elif loss == "zeros":
        file.write_bytes(file.read_bytes() + bytes(4096))
    else:
        with Server("--state-dir", tmp_path) as server:
            run(server, range(20, 25))
            server.kill()
    with journalled(tmp_path) as server:
        assert "did not stop cleanly" in server.log
        assert answer(server, state(time_s=4)).diagnostics.cold_start
        assert server.stub.GetFleet(pb.GetFleetRequest()).fleet.config.delay_s == 0.8


def test_a_replay_that_gives_other_commands_keeps_the_configs_and_starts_cold(tmp_path):
    def as_another_release_would(record):
        if record.change.digest:
            record.change.digest ^= 2

    file, _ = killed_after_some_ticks(tmp_path)
    rewrite(file, as_another_release_would)
    with journalled(tmp_path) as server:
        assert "gives other commands than were answered" in server.log
        resumed = answer(server, state(time_s=2)).diagnostics
        assert resumed.cold_start and not resumed.default_config


def test_a_journal_of_a_newer_format_is_refused(tmp_path):
    file, _ = killed_after_some_ticks(tmp_path)
    rewrite(file, lambda record: record.HasField("start") and setattr(record.start, "format", 99))
    with pytest.raises(StartError, match="format 99, from a newer release"):
        journalled(tmp_path)


def test_a_fleet_whose_checkpoint_was_moved_away_is_not_rebuilt_from_half_its_changes(tmp_path):
    with journalled(tmp_path) as server:
        configure(server, delay_s=0.8)
    with journalled(tmp_path) as server:
        configure(server, vehicle_ids=["a"], time_headway_s=1)
        server.kill()
    next(tmp_path.glob("*.checkpoint")).unlink()
    with journalled(tmp_path) as server:
        assert "whose checkpoint is missing" in server.log
        assert answer(server, state()).diagnostics.default_config


def test_imports_and_deletions_outlive_a_kill(tmp_path):
    with journalled(tmp_path) as server:
        server.stub.FilterColumns(columns(3000, fleet_id="gone"))
    with journalled(tmp_path) as server:
        saved = export(server.stub, "gone")
        restore(server.stub, saved, "copy")
        server.stub.FilterColumns(columns(3000, 0.1, fleet_id="copy"))
        server.stub.DeleteFleet(pb.DeleteFleetRequest(fleet_id="gone"))
        answer(server, state(), fleet_id="gone")
        before = [export(server.stub, name) for name in ("gone", "copy")]
        server.kill()
    with journalled(tmp_path) as server:
        assert [export(server.stub, name) for name in ("gone", "copy")] == before


def test_an_export_that_is_put_in_the_folder_is_not_lost_to_a_deletion_in_the_journal(tmp_path):
    with journalled(tmp_path) as server:
        answer(server, state())
        saved = export(server.stub)
        server.stub.DeleteFleet(pb.DeleteFleetRequest())
        server.kill()
    (tmp_path / "backup.checkpoint").write_bytes(saved)
    with pytest.raises(StartError, match="backup.checkpoint: the journal deletes its fleet"):
        journalled(tmp_path)
    assert (tmp_path / "backup.checkpoint").read_bytes() == saved


def test_the_journal_is_cut_once_it_has_grown_and_a_clean_stop_leaves_none(tmp_path):
    with journalled(tmp_path, "--journal-bytes", 100_000, "--checkpoint-interval-s", 1e6) as server:
        [first] = tmp_path.glob("*.journal")
        for step in range(40):
            server.stub.FilterColumns(columns(100, step / 10))
        wait_until(lambda: not first.exists(), "the journal is cut")
        assert list(tmp_path.glob("*.checkpoint"))
    assert not list(tmp_path.glob("*.journal"))


def test_a_full_disk_refuses_requests_and_loses_nothing_that_was_answered(tmp_path):
    def set_room(server, size):
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def step(server, number):
        return server.stub.FilterColumns(columns(2000, number / 10)).SerializeToString()

    with Server() as undisturbed:
        expected = [step(undisturbed, number) for number in range(12)]
    with journalled(tmp_path) as server:
        assert [step(server, number) for number in range(4)] == expected[:4]
        set_room(server, 30_000)  # The log still fits, but no tick and no checkpoint.
        for _ in range(3):
            with refused("RESOURCE_EXHAUSTED", "was not taken"):
                step(server, 4)
        assert server.stub.GetFleet(pb.GetFleetRequest()).fleet.time_s == 0.3
        assert server.scrape().value("safegap_journal_failures_total") == 3
        set_room(server, resource.RLIM_INFINITY)
        assert [step(server, number) for number in range(4, 8)] == expected[4:8]
        set_room(server, 30_000)
        with refused("RESOURCE_EXHAUSTED", "was not taken"):
            step(server, 8)
        server.kill()
    with journalled(tmp_path) as server:
        assert [step(server, number) for number in range(8, 12)] == expected[8:]


def test_a_disk_that_the_journal_alone_fills_is_freed_without_help(small_disk):
    def step(server, number):
        try:
            return server.stub.FilterColumns(columns(1000, number / 10))
        except grpc.RpcError as error:
            assert error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED, error

    with journalled(small_disk, "--checkpoint-interval-s", 1e6) as server, Server() as undisturbed:
        for number in range(600):  # 19 MB of requests
            assert wait_until(lambda: step(server, number), "there is room") == \
                step(undisturbed, number)


def test_a_configure_that_cannot_be_stored_is_refused_and_ticks_go_on(tmp_path):
    with Server("--state-dir", tmp_path) as server:
        configure(server, delay_s=0.8)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))
        with refused("RESOURCE_EXHAUSTED", "was not taken"):
            configure(server, delay_s=2)
        assert answer(server, state()).guaranteed
        assert server.stub.GetFleet(pb.GetFleetRequest()).fleet.config.delay_s == 0.8
        server.kill()


@pytest.mark.parametrize("journal", [[], ["--journal"]])
def test_a_server_starts_on_a_full_disk(tmp_path, journal):
    with Server("--state-dir", tmp_path, *journal) as server:
        configure(server, delay_s=0.8)
        server.kill()
    with Server("--state-dir", tmp_path, *journal, preexec_fn=lambda: resource.setrlimit(
            resource.RLIMIT_FSIZE, (1500, 1500))) as server:
        assert server.stub.GetFleet(pb.GetFleetRequest()).fleet.config.delay_s == 0.8
        server.kill()


def test_the_journal_needs_a_folder():
    with pytest.raises(StartError, match="--journal: it needs --state-dir"):
        Server("--journal")


def test_a_journal_of_the_first_format_opens_whole(tmp_path):
    """The file is what killed_after_some_ticks() leaves, with another boot's ID."""
    (tmp_path / "000000000001.journal").write_bytes(FIXTURE.read_bytes())
    with journalled(tmp_path) as server:
        vehicle = server.stub.GetVehicle(pb.GetVehicleRequest(vehicle_id="a")).vehicle
        assert vehicle.config.delay_s == 0.8
        # Under a release whose commands differ, it must say so and keep no past.
        assert (vehicle.state.time_s == 1.9) != ("gives other commands" in server.log)
